package sim

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

func oauthError(status int, code, description string) *reply {
	return jsonReply(status, object{"error": code, "error_description": description})
}

func badClient() *reply {
	return oauthError(http.StatusUnauthorized, "invalid_client", "Client authentication failed")
}

func requireParams(form url.Values, names ...string) *reply {
	for _, name := range names {
		if form.Get(name) == "" {
			return oauthError(http.StatusBadRequest, "invalid_request", fmt.Sprintf("A required parameter %q is missing", name))
		}
	}
	return nil
}

// form reads a form body. Any other body, and Basic credentials, count for
// nothing, so the caller is told that parameters are missing.
func (c *call) form() url.Values {
	form, err := url.ParseQuery(string(c.body))
	if err != nil || c.contentType != formType {
		return url.Values{}
	}
	return form
}

func (s *Sim) serveOAuth(c *call) *reply {
	switch c.method + " " + c.path {
	case "GET /oauth/v2/authorization":
		return s.authorize(c)
	case "POST /oauth/v2/authorization":
		return s.decide(c.form())
	case "POST /oauth/v2/accessToken":
		return s.token(c.form())
	case "POST /oauth/v2/introspectToken":
		return s.introspect(c.form())
	case "POST /oauth/v2/revoke":
		return s.revoke(c.form())
	}
	return notFound()
}

func (s *Sim) client(form url.Values, required ...string) (*App, *reply) {
	if refusal := requireParams(form, append(required, "client_id", "client_secret")...); refusal != nil {
		return nil, refusal
	}
	app := s.apps[form.Get("client_id")]
	if app == nil {
		return nil, oauthError(http.StatusBadRequest, "invalid_client_id", "The passed in client_id is invalid")
	}
	if app.ClientSecret != form.Get("client_secret") {
		return nil, badClient()
	}
	return app, nil
}

func (s *Sim) token(form url.Values) *reply {
	app, refusal := s.client(form, "grant_type")
	if refusal != nil {
		return refusal
	}
	switch form.Get("grant_type") {
	case "authorization_code":
		return s.exchange(app, form)
	case "refresh_token":
		return s.renew(app, form)
	case "client_credentials":
		return s.appToken(app, form.Get("li_system_user_id"))
	}
	return oauthError(http.StatusBadRequest, "unsupported_grant_type", "The grant type is not supported")
}

func (s *Sim) exchange(app *App, form url.Values) *reply {
	if form.Has("code_verifier") {
		return badClient() // how the web flow refuses PKCE
	}
	if refusal := requireParams(form, "code", "redirect_uri"); refusal != nil {
		return refusal
	}
	code := s.codes[form.Get("code")]
	if code == nil {
		return oauthError(http.StatusUnauthorized, "invalid_request", "Unable to retrieve access token: authorization code not found")
	}
	delete(s.codes, form.Get("code"))
	if code.app != app || code.redirect != form.Get("redirect_uri") || !s.now().Before(code.expires) {
		return oauthError(http.StatusBadRequest, "invalid_redirect_uri",
			"Unable to retrieve access token: appid/redirect uri does not match authorization code, or authorization code expired")
	}
	for _, g := range s.grants {
		if g.app == app && g.member == code.member && !slices.Equal(g.scopes, code.scopes) {
			g.revoked = true
		}
	}
	return s.tokenReply(s.newGrant(app, code.member, code.scopes))
}

func (s *Sim) renew(app *App, form url.Values) *reply {
	if refusal := requireParams(form, "refresh_token"); refusal != nil {
		return refusal
	}
	g := s.refresh[form.Get("refresh_token")]
	if g == nil || g.revoked || !s.now().Before(g.refreshEnd) {
		return oauthError(http.StatusBadRequest, "invalid_request",
			"The provided authorization grant or refresh token is invalid, expired or revoked")
	}
	if g.app != app {
		return oauthError(http.StatusBadRequest, "refresh_token_client_mismatch", "The refresh token was issued to another client")
	}
	if app.SingleUseRefresh {
		s.rotate(g)
	}
	return s.tokenReply(g)
}

func (s *Sim) tokenReply(g *grant) *reply {
	t := s.issue(g, accessLife)
	left := func(end time.Time) int64 { return int64(end.Sub(s.now()).Seconds()) }
	body := object{"access_token": t.AccessToken, "expires_in": left(t.ExpiresAt), "scope": strings.Join(g.scopes, ",")}
	if g.has("openid") {
		body["token_type"] = "Bearer"
	}
	if t.RefreshToken != "" {
		body["refresh_token"], body["refresh_token_expires_in"] = t.RefreshToken, left(t.RefreshExpiresAt)
	}
	return ok(body)
}

func (s *Sim) appToken(app *App, systemUser string) *reply {
	if !app.ClientCredentials {
		return oauthError(http.StatusUnauthorized, "access_denied", "This application is not allowed to create application tokens")
	}
	g := &grant{app: app, authType: "2L", at: s.now()}
	if systemUser != "" {
		if systemUser != app.SystemUserID {
			return oauthError(http.StatusBadRequest, "invalid_request", "The passed in li_system_user_id is invalid")
		}
		g.authType = "Enterprise_User"
	}
	return ok(object{"access_token": s.issue(g, shortLife).AccessToken, "expires_in": "1800"})
}

func (s *Sim) introspect(form url.Values) *reply {
	app, refusal := s.client(form, "token")
	if refusal != nil {
		return refusal
	}
	t := s.access[form.Get("token")]
	if g := s.refresh[form.Get("token")]; g != nil {
		t = &accessToken{grant: g, created: g.at, expires: g.refreshEnd}
	}
	if t == nil {
		return oauthError(http.StatusBadRequest, "invalid_request", "The passed in token is invalid")
	}
	if t.app != app {
		return ok(object{"active": false})
	}
	status := s.tokenStatus(t)
	body := object{
		"active": status == "active", "status": status, "client_id": app.ClientID, "auth_type": t.authType,
		"authorized_at": t.at.Unix(), "created_at": t.created.Unix(), "expires_at": t.expires.Unix(),
	}
	if len(t.scopes) > 0 {
		body["scope"] = strings.Join(t.scopes, ",")
	}
	return ok(body)
}

func (s *Sim) revoke(form url.Values) *reply {
	app, refusal := s.client(form, "token")
	if refusal != nil {
		return refusal
	}
	g := s.refresh[form.Get("token")]
	if t := s.access[form.Get("token")]; t != nil {
		g = t.grant
	}
	if g == nil || g.app != app || g.revoked {
		return oauthError(http.StatusBadRequest, "invalid_request", "The passed in token is invalid")
	}
	g.revoked = true
	return &reply{status: http.StatusOK}
}

func (s *Sim) userinfo(c *call) *reply {
	if !c.token.has("profile") {
		return c.denied()
	}
	m := s.member(c.token.member)
	body := object{
		"sub": m.ID, "name": m.Name(), "given_name": m.FirstName, "family_name": m.LastName,
		"locale": object{"country": "US", "language": "en"},
	}
	if c.token.has("email") && m.Email != "" {
		body["email"], body["email_verified"] = m.Email, true
	}
	return ok(body)
}

func (s *Sim) me(c *call) *reply {
	m := s.member(c.token.member)
	return ok(object{
		"id": m.ID, "localizedFirstName": m.FirstName, "localizedLastName": m.LastName,
		"vanityName": strings.ToLower(strings.ReplaceAll(m.Name(), " ", "-")), "localizedHeadline": "Simulated member",
	})
}
