package mastodon

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/postern/postern/connector"
)

// consent plays the browser, and returns the request that the host would make.
func (f *fixture) consent(extra string) connector.ExchangeRequest {
	req := connector.ExchangeRequest{
		App: session.App, Grant: connector.GrantCode,
		RedirectURL: "https://postern.example/oauth/callback", CodeVerifier: oauth2.GenerateVerifier(),
	}
	page, err := f.AuthorizeURL(f.t.Context(), connector.AuthorizeURLRequest{
		App: req.App, RedirectURL: req.RedirectURL, State: "state", CodeChallenge: oauth2.S256ChallengeFromVerifier(req.CodeVerifier),
	})
	must(f.t, err)
	resp, err := f.client.Get(page.URL + extra)
	must(f.t, err)
	resp.Body.Close()
	back, err := url.Parse(resp.Header.Get("Location"))
	must(f.t, err)
	req.Callback = back.Query()
	return req
}

func TestConnectCheckRevoke(t *testing.T) {
	f := newFixture(t)
	got, err := f.Exchange(t.Context(), f.consent(""))
	must(t, err)
	want := connector.Account{ID: session.Account, Kind: "account", Name: "@example@mastodon.example"}
	if got.Account != want || !slices.Equal(got.Token.Scopes, session.App.Scopes) || !got.Token.ExpiresAt.IsZero() {
		t.Fatalf("got %+v", got)
	}

	s := connector.Session{App: session.App, Token: got.Token, Account: got.Account.ID}
	health, err := f.Check(t.Context(), connector.CheckRequest{Session: s})
	must(t, err)
	if len(health.Warnings) != 1 || !strings.Contains(health.Warnings[0], "write:media") {
		t.Errorf("warnings are %q, want one about write:media", health.Warnings)
	}

	for range 2 {
		_, err = f.Revoke(t.Context(), connector.RevokeRequest{Session: s})
		must(t, err)
	}
	_, err = f.Check(t.Context(), connector.CheckRequest{Session: s})
	wantClass(t, err, connector.ClassAuth, "401")
}

func TestExchangeFailures(t *testing.T) {
	f := newFixture(t)
	_, err := f.Exchange(t.Context(), f.consent("&deny=1"))
	wantClass(t, err, connector.ClassInvalid, "access_denied")

	req := f.consent("")
	req.CodeVerifier = oauth2.GenerateVerifier()
	_, err = f.Exchange(t.Context(), req)
	wantClass(t, err, connector.ClassInvalid, "invalid_grant")

	req = f.consent("")
	req.App.ClientSecret = "another-secret"
	_, err = f.Exchange(t.Context(), req)
	wantClass(t, err, connector.ClassBadClient, "invalid_client")

	_, err = f.Exchange(t.Context(), connector.ExchangeRequest{Grant: connector.GrantToken, Token: connector.Token{Access: "unknown"}})
	wantClass(t, err, connector.ClassAuth, "401")
}
