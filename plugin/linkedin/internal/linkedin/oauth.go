package linkedin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/postern/postern/connector"
)

// config has no PKCE: LinkedIn's web flow answers a verifier with invalid_client.
func (c *client) config(redirectURL string) *oauth2.Config {
	return &oauth2.Config{
		ClientID:     c.session.App.ClientID,
		ClientSecret: c.session.App.ClientSecret,
		RedirectURL:  redirectURL,
		Scopes:       wantedScopes(c.session.App),
		Endpoint: oauth2.Endpoint{
			AuthURL:  c.authURL + "/oauth/v2/authorization",
			TokenURL: c.authURL + "/oauth/v2/accessToken",
			// Left to guess, x/oauth2 would send a failed exchange twice.
			AuthStyle: oauth2.AuthStyleInParams,
		},
	}
}

// oauthContext makes x/oauth2 send its requests through [connector.Do].
func (c *client) oauthContext(ctx context.Context) context.Context {
	return context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: classifying{c.http}, CheckRedirect: refuseRedirect})
}

type classifying struct{ client *http.Client }

func (t classifying) RoundTrip(req *http.Request) (*http.Response, error) {
	return connector.Do(t.client, req)
}

// AuthorizeURL gives LinkedIn's consent page.
func (c *Connector) AuthorizeURL(_ context.Context, req connector.AuthorizeURLRequest) (connector.AuthorizeURLResult, error) {
	link := c.client(connector.Session{App: req.App}).config(req.RedirectURL).AuthCodeURL(req.State)
	// LinkedIn documents %20 between scopes. A literal plus is already %2B.
	address, query, _ := strings.Cut(link, "?")
	return connector.AuthorizeURLResult{URL: address + "?" + strings.ReplaceAll(query, "+", "%20")}, nil
}

// Refresh renews a token. LinkedIn gives refresh tokens only to its partners.
func (c *Connector) Refresh(ctx context.Context, req connector.RefreshRequest) (connector.RefreshResult, error) {
	token, err := c.client(req.Session).refresh(ctx)
	return connector.RefreshResult{Token: token}, err
}

func (c *client) refresh(ctx context.Context) (connector.Token, error) {
	old := c.session.Token
	if old.Refresh == "" {
		return connector.Token{}, connector.Errorf(connector.ClassUnsupported,
			"LinkedIn gave this connection no refresh token, as it does for all but its partners; reconnect it")
	}
	issued, err := c.config("").TokenSource(c.oauthContext(ctx), &oauth2.Token{RefreshToken: old.Refresh}).Token()
	if err != nil {
		e, r := c.oauthError(err)
		// A dead refresh token shares its status and code with a missing parameter.
		dead := r.says("invalid_grant", "expired", "revoked", "refresh_token_client_mismatch")
		if e.Class == connector.ClassAuth || e.Class == connector.ClassForbidden || e.Class == connector.ClassInvalid && dead {
			refine(e, connector.ClassAuth, "the refresh token is dead")
		}
		return connector.Token{}, e
	}
	token := tokenOf(issued)
	if token.RefreshExpiresAt.IsZero() { // refreshing never extends it
		token.RefreshExpiresAt = old.RefreshExpiresAt
	}
	return token, nil
}

func tokenOf(t *oauth2.Token) connector.Token {
	token := connector.Token{Access: t.AccessToken, Refresh: t.RefreshToken, IssuedAt: time.Now(), ExpiresAt: t.Expiry}
	if scope, ok := t.Extra("scope").(string); ok {
		token.Scopes = splitScopes(scope)
	}
	// It may be a number or a string.
	if seconds, err := strconv.ParseFloat(fmt.Sprint(t.Extra("refresh_token_expires_in")), 64); err == nil && seconds > 0 {
		token.RefreshExpiresAt = token.IssuedAt.Add(time.Duration(seconds) * time.Second)
	}
	return token
}

// oauthError classifies an error from x/oauth2, whose own text holds the body.
func (c *client) oauthError(err error) (*connector.Error, refusal) {
	refused, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		e := connector.Classify(err)
		e.Message = c.quote(e.Message)
		return e, refusal{}
	}
	r := readRefusal(refused.Body)
	r.OAuthError = cmp.Or(r.OAuthError, refused.ErrorCode)
	r.OAuthDescription = cmp.Or(r.OAuthDescription, refused.ErrorDescription)
	return c.statusError(answer{Response: refused.Response}, r, time.Now()), r
}

// postToken sends a token, with the app's credentials, to an OAuth endpoint.
func (c *client) postToken(ctx context.Context, endpoint, token string) (answer, error) {
	form := url.Values{"client_id": {c.session.App.ClientID}, "client_secret": {c.session.App.ClientSecret}, "token": {token}}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.authURL+"/oauth/v2/"+endpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return answer{}, connector.Errorf(connector.ClassMisconfigured, "setting auth_url: %v", err)
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	a, err := c.roundTrip(req)
	if err != nil || a.ok() {
		return a, err
	}
	e := c.statusError(a, readRefusal(a.body), time.Now())
	if e.Class == connector.ClassAuth { // here it is the app that authenticates
		refine(e, connector.ClassBadClient, adviceBadClient)
	}
	return a, e
}

// introspection has its times in epoch seconds. Only Active is always there.
type introspection struct {
	Active    bool   `json:"active"`
	Status    string `json:"status"`
	Scope     string `json:"scope"`
	AuthType  string `json:"auth_type"`
	CreatedAt scalar `json:"created_at"`
	ExpiresAt scalar `json:"expires_at"`
}

// introspect gives [connector.ClassAuth] for a token that is not active.
func (c *client) introspect(ctx context.Context) (introspection, error) {
	a, err := c.postToken(ctx, "introspectToken", c.session.Token.Access)
	if isClass(err, connector.ClassInvalid) {
		refine(connector.Classify(err), connector.ClassAuth, "LinkedIn does not know the token, or the app's client id")
	}
	if err != nil {
		return introspection{}, err
	}
	facts, err := decode[introspection](c, a)
	if err == nil && !facts.Active {
		err = connector.Errorf(connector.ClassAuth, "LinkedIn says that the token is %s; get a new one",
			cmp.Or(c.quote(facts.Status), "not active, or belongs to another app"))
	}
	return facts, err
}

// Revoke ends both tokens, since LinkedIn does not say whether ending one ends
// the other. The endpoint is undocumented, and a dead token may get 400 or 404.
func (c *Connector) Revoke(ctx context.Context, req connector.RevokeRequest) (connector.RevokeResult, error) {
	var failure error
	for _, token := range []string{req.Session.Token.Access, req.Session.Token.Refresh} {
		if token == "" {
			continue
		}
		_, err := c.client(req.Session).postToken(ctx, "revoke", token)
		if !isClass(err, connector.ClassInvalid, connector.ClassNotFound) {
			failure = cmp.Or(failure, err)
		}
	}
	return connector.RevokeResult{}, failure
}
