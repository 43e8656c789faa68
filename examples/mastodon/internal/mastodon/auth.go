package mastodon

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

// AuthorizeURL implements [connector.Connector].
func (c *Connector) AuthorizeURL(_ context.Context, req connector.AuthorizeURLRequest) (connector.AuthorizeURLResult, error) {
	query := url.Values{
		"response_type":         {"code"},
		"client_id":             {req.App.ClientID},
		"redirect_uri":          {req.RedirectURL},
		"scope":                 {strings.Join(req.App.Scopes, " ")},
		"state":                 {req.State},
		"code_challenge":        {req.CodeChallenge},
		"code_challenge_method": {"S256"},
	}
	return connector.AuthorizeURLResult{URL: c.server + "/oauth/authorize?" + query.Encode()}, nil
}

// Exchange takes a code or a token. Mastodon's tokens last until they are
// revoked, so there is nothing to refresh.
func (c *Connector) Exchange(ctx context.Context, req connector.ExchangeRequest) (connector.ExchangeResult, error) {
	token := req.Token
	switch req.Grant {
	case connector.GrantToken:
	case connector.GrantCode:
		var err error
		if token, err = c.redeem(ctx, req); err != nil {
			return connector.ExchangeResult{}, err
		}
	default:
		return connector.ExchangeResult{}, connector.Errorf(connector.ClassUnsupported,
			"Mastodon cannot post with the grant %q; connect in a browser, or with an account's access token", req.Grant)
	}
	account, err := c.whoami(ctx, connector.Session{App: req.App, Token: token})
	if err != nil {
		return connector.ExchangeResult{}, err
	}
	return connector.ExchangeResult{Token: token, Account: account}, nil
}

func (c *Connector) redeem(ctx context.Context, req connector.ExchangeRequest) (connector.Token, error) {
	back := req.Callback
	if back.Get("code") == "" {
		reason := cmp.Or(back.Get("error_description"), back.Get("error"), "the browser came back with no code")
		return connector.Token{}, connector.Errorf(connector.ClassInvalid, "Mastodon did not grant access: %.*s", maxMessageRunes, reason)
	}
	a, err := c.send(ctx, request{method: http.MethodPost, path: "/oauth/token", session: connector.Session{App: req.App}, form: url.Values{
		"grant_type":    {"authorization_code"},
		"code":          {back.Get("code")},
		"code_verifier": {req.CodeVerifier},
		"redirect_uri":  {req.RedirectURL},
		"client_id":     {req.App.ClientID},
		"client_secret": {req.App.ClientSecret},
	}})
	if err != nil {
		return connector.Token{}, err
	}
	var issued struct {
		AccessToken string `json:"access_token"`
		Scope       string `json:"scope"`
	}
	if a.decode(&issued) != nil || issued.AccessToken == "" {
		return connector.Token{}, a.unreadable()
	}
	return connector.Token{Access: issued.AccessToken, Scopes: strings.Fields(issued.Scope), IssuedAt: time.Now()}, nil
}

func (c *Connector) whoami(ctx context.Context, s connector.Session) (connector.Account, error) {
	a, err := c.send(ctx, request{method: http.MethodGet, path: "/api/v1/accounts/verify_credentials", session: s})
	if err != nil {
		return connector.Account{}, err
	}
	var me struct {
		ID       string `json:"id"`
		Username string `json:"username"`
	}
	if a.decode(&me) != nil || !number.MatchString(me.ID) {
		return connector.Account{}, a.unreadable()
	}
	return connector.Account{ID: c.urn(accountKind, me.ID), Kind: string(accountKind), Name: "@" + me.Username + "@" + c.domain}, nil
}

// Check implements [connector.Connector].
func (c *Connector) Check(ctx context.Context, req connector.CheckRequest) (connector.CheckResult, error) {
	var res connector.CheckResult
	if _, err := c.Accounts(ctx, connector.AccountsRequest(req)); err != nil {
		return res, err
	}
	if lacks(req.Session, "write:statuses") {
		res.Warnings = append(res.Warnings, "the token lacks the scope write:statuses, which allows posting and deleting")
	}
	if lacks(req.Session, "write:media") {
		res.Warnings = append(res.Warnings, "the token lacks the scope write:media, which allows images")
	}
	return res, nil
}

// lacks reports whether a token is known to be without a write scope. The
// scopes of a token that a person brought in are not known.
func lacks(s connector.Session, scope string) bool {
	granted := s.Token.Scopes
	return len(granted) > 0 && !slices.Contains(granted, scope) && !slices.Contains(granted, "write")
}

// Accounts gives the token's owner, the only account that it can post as.
func (c *Connector) Accounts(ctx context.Context, req connector.AccountsRequest) (connector.AccountsResult, error) {
	if err := c.owns(req.Session); err != nil {
		return connector.AccountsResult{}, err
	}
	account, err := c.whoami(ctx, req.Session)
	if err != nil {
		return connector.AccountsResult{}, err
	}
	return connector.AccountsResult{Accounts: []connector.Account{account}}, nil
}

// Revoke implements [connector.Revoker].
func (c *Connector) Revoke(ctx context.Context, req connector.RevokeRequest) (connector.RevokeResult, error) {
	s := req.Session
	_, err := c.call(ctx, request{method: http.MethodPost, path: "/oauth/revoke", session: s, form: url.Values{
		"token":         {s.Token.Access},
		"client_id":     {s.App.ClientID},
		"client_secret": {s.App.ClientSecret},
	}})
	return connector.RevokeResult{}, err
}
