package sim

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// grant is what an authorization code stands for.
type grant struct {
	redirect, challenge string
	scopes              []string
}

// authorize consents at once, so that a script has only to follow the
// redirect. With deny=1 it refuses, as a person might.
func (s *Server) authorize(w http.ResponseWriter, r *http.Request) {
	q := r.URL.Query()
	g := grant{redirect: q.Get("redirect_uri"), challenge: q.Get("code_challenge"), scopes: strings.Fields(q.Get("scope"))}
	back, err := url.Parse(g.redirect)
	unregistered := func(scope string) bool { return !slices.Contains(appScopes, scope) }
	switch {
	case q.Get("client_id") != ClientID:
		refuse(w, http.StatusUnauthorized, "invalid_client")
	case err != nil || !back.IsAbs():
		refuse(w, http.StatusBadRequest, "invalid_redirect_uri")
	case q.Get("response_type") != "code":
		refuse(w, http.StatusBadRequest, "unsupported_response_type")
	case g.challenge == "" || q.Get("code_challenge_method") != "S256":
		refuse(w, http.StatusBadRequest, "invalid_code_challenge_method")
	case len(g.scopes) == 0 || slices.ContainsFunc(g.scopes, unregistered):
		refuse(w, http.StatusBadRequest, "invalid_scope")
	default:
		result := back.Query()
		result.Set("state", q.Get("state"))
		if q.Has("deny") {
			result.Set("error", "access_denied")
		} else {
			code := rand.Text()
			s.codes[code] = g
			result.Set("code", code)
		}
		back.RawQuery = result.Encode()
		http.Redirect(w, r, back.String(), http.StatusFound)
	}
}

func isClient(r *http.Request) bool {
	return r.PostFormValue("client_id") == ClientID && r.PostFormValue("client_secret") == ClientSecret
}

func (s *Server) token(w http.ResponseWriter, r *http.Request) {
	code := r.PostFormValue("code")
	g, known := s.codes[code]
	sum := sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	switch {
	case !isClient(r):
		refuse(w, http.StatusUnauthorized, "invalid_client")
	case r.PostFormValue("grant_type") != "authorization_code":
		refuse(w, http.StatusBadRequest, "unsupported_grant_type")
	case !known || g.redirect != r.PostFormValue("redirect_uri") || g.challenge != base64.RawURLEncoding.EncodeToString(sum[:]):
		refuse(w, http.StatusBadRequest, "invalid_grant")
	default:
		delete(s.codes, code)
		token := rand.Text()
		s.tokens[token] = g.scopes
		reply(w, http.StatusOK, struct {
			AccessToken string `json:"access_token"`
			TokenType   string `json:"token_type"`
			Scope       string `json:"scope"`
			CreatedAt   int64  `json:"created_at"`
		}{token, "Bearer", strings.Join(g.scopes, " "), s.now().Unix()})
	}
}

func (s *Server) revoke(w http.ResponseWriter, r *http.Request) {
	if !isClient(r) || r.PostFormValue("token") == "" {
		refuse(w, http.StatusForbidden, "unauthorized_client")
		return
	}
	delete(s.tokens, r.PostFormValue("token"))
	reply(w, http.StatusOK, struct{}{})
}

func whoami(w http.ResponseWriter, _ *http.Request) {
	reply(w, http.StatusOK, map[string]string{"id": AccountID, "username": Username, "acct": Username, "display_name": "Example Member"})
}
