package connectortest

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/postern/postern/connector"
)

const (
	redirectURL = "https://postern.example/oauth/callback"
	// The example pair of RFC 7636.
	codeVerifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	codeChallenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

func checkAuthorize(r *rig) error {
	req := connector.AuthorizeURLRequest{App: r.Session.App, RedirectURL: redirectURL, State: "connectortest-state"}
	if r.manifest.PKCE {
		req.CodeChallenge = codeChallenge
	}
	res, err := r.conn.AuthorizeURL(r.t.Context(), req)
	if classOf(err) == connector.ClassUnsupported {
		return nil
	}
	if err != nil {
		return fmt.Errorf("calling AuthorizeURL: %w", err)
	}
	var f findings
	if u, err := url.Parse(res.URL); err != nil || !u.IsAbs() {
		f.addf("AuthorizeURL gave %q, which is not an absolute URL", res.URL)
	}
	if !strings.Contains(res.URL, req.State) {
		f.addf("AuthorizeURL leaves out the state, so the host would refuse the callback")
	}
	if !strings.Contains(res.URL, req.CodeChallenge) {
		f.addf("the manifest sets PKCE, but AuthorizeURL leaves out the code challenge")
	}
	for _, name := range leaks(r.Session, res.URL) {
		f.addf("AuthorizeURL shows the %s to the browser", name)
	}
	return f.err()
}

func checkAccounts(r *rig) error {
	var f findings
	ctx := r.t.Context()
	if _, err := r.conn.Check(ctx, connector.CheckRequest{Session: r.Session}); err != nil {
		f.addf("calling Check with a live token: %w", err)
	}

	got, err := r.conn.Exchange(ctx, connector.ExchangeRequest{App: r.Session.App, Grant: connector.GrantToken, Token: r.Session.Token})
	switch {
	case classOf(err) == connector.ClassUnsupported:
	case err != nil:
		f.addf("calling Exchange with the session's token: %w", err)
	case got.Token.Access == "" || got.Account.ID != r.Session.Account:
		f.addf("Exchange must return the token and its owner %q; it named %q", r.Session.Account, got.Account.ID)
	}
	_, err = r.conn.Exchange(ctx, connector.ExchangeRequest{App: r.Session.App, Grant: "no_such_grant"})
	if classOf(err) != connector.ClassUnsupported {
		f.addf("Exchange with an unknown grant gave %s; want class %q", describe(err), connector.ClassUnsupported)
	}

	list, err := r.conn.Accounts(ctx, connector.AccountsRequest{Session: r.Session})
	if err != nil {
		f.addf("calling Accounts: %w", err)
		return f.err()
	}
	seen := make(map[string]bool)
	for _, a := range list.Accounts {
		if a.ID == "" || seen[a.ID] {
			f.addf("Accounts: the id %q is empty or repeated", a.ID)
		}
		seen[a.ID] = true
	}
	if !seen[r.Post.Account] {
		f.addf("Accounts leaves out %q, the post's author", r.Post.Account)
	}
	return f.err()
}
