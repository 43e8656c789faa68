package linkedin

import (
	"context"
	"fmt"
	"html"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/postern/postern/connector"
)

const paramSystemUser = "li_system_user_id"

// identityWaits are the pauses before asking again whose a new token is. LinkedIn
// can take a moment to recognise one.
var identityWaits = [...]time.Duration{0, 250 * time.Millisecond, time.Second, 2 * time.Second, 4 * time.Second}

// Exchange turns any of the three grants into a token and its owner.
func (c *Connector) Exchange(ctx context.Context, req connector.ExchangeRequest) (connector.ExchangeResult, error) {
	cl := c.client(connector.Session{App: req.App, Token: req.Token})
	var owner connector.Account
	var err error
	switch req.Grant {
	case connector.GrantCode:
		owner, err = cl.redeemCode(ctx, req.Callback, req.RedirectURL)
	case connector.GrantToken:
		owner, err = cl.completeToken(ctx)
	case connector.GrantClientCredentials:
		owner, err = cl.authenticateApp(ctx, req.Params)
	default:
		err = connector.Errorf(connector.ClassUnsupported,
			"LinkedIn has no grant %q; use authorization_code, token or client_credentials", req.Grant)
	}
	if err != nil {
		return connector.ExchangeResult{}, err
	}
	return connector.ExchangeResult{Token: cl.session.Token, Account: owner}, nil
}

// redeemCode, like the other two grants, leaves the token in the client's session.
func (c *client) redeemCode(ctx context.Context, callback url.Values, redirectURL string) (connector.Account, error) {
	code := callback.Get("code")
	if code == "" || callback.Has("error") {
		return connector.Account{}, c.callbackError(callback)
	}
	c.transient = append(c.transient, code)
	issued, err := c.config(redirectURL).Exchange(c.oauthContext(ctx), code)
	if err != nil {
		e, _ := c.oauthError(err)
		if e.Class == connector.ClassAuth || e.Class == connector.ClassInvalid {
			refine(e, connector.ClassInvalid, "check that the LinkedIn app lists the redirect URL "+redirectURL+", and connect again")
		}
		return connector.Account{}, e
	}
	c.session.Token = tokenOf(issued)
	if len(c.session.Token.Scopes) == 0 {
		c.session.Token.Scopes = wantedScopes(c.session.App)
	}

	// The code is spent, so a passing fault here would cost the person another
	// visit to the consent page.
	member, err := c.identify(ctx)
	if idToken, _ := issued.Extra("id_token").(string); err != nil && !isClass(err, connector.ClassAuth) {
		if member, ok := memberOfIDToken(idToken); ok {
			return member, nil
		}
	}
	for _, wait := range identityWaits {
		if !isClass(err, connector.ClassTransient) {
			break
		}
		select {
		case <-time.After(wait):
			member, err = c.identify(ctx)
		case <-ctx.Done():
			return member, err
		}
	}
	return member, err
}

func (c *client) callbackError(callback url.Values) error {
	code := c.quote(callback.Get("error"))
	description := c.quote(html.UnescapeString(callback.Get("error_description")))
	switch code {
	case "":
		return connector.Errorf(connector.ClassInvalid, "LinkedIn sent the browser back without a code; connect again")
	case "user_cancelled_login":
		return connector.Errorf(connector.ClassForbidden, "signing in to LinkedIn was cancelled (%s); connect again when ready", code)
	case "user_cancelled_authorize", "access_denied":
		return connector.Errorf(connector.ClassForbidden, "access was declined on LinkedIn's consent page (%s); connect again and choose Allow", code)
	case "unauthorized_scope_error", "invalid_scope", "invalid_scope_error":
		return connector.Errorf(connector.ClassForbidden, "the LinkedIn app does not hold a scope that was asked for (%s: %s); %s",
			code, description, productAdvice(description, wantedScopes(c.session.App)))
	}
	return connector.Errorf(connector.ClassInvalid, "LinkedIn refused the authorization (%s: %s)", code, description)
}

// productAdvice names the product behind the scope that LinkedIn complains of,
// or behind all that were wanted if it names none.
func productAdvice(description string, wanted []string) string {
	words := strings.FieldsFunc(description, func(r rune) bool { return strings.ContainsRune(` "',.:[]`, r) })
	refused := slices.DeleteFunc(slices.Clone(wanted), func(scope string) bool { return !slices.Contains(words, scope) })
	if len(refused) == 0 {
		refused = wanted
	}
	var products []string
	for _, scope := range refused {
		product := scopeFacts[scope].product
		if scope == scopeMemberWrite && slices.Contains(wanted, scopePageWrite) {
			product = productCommunity // which carries it too, and admits no other product
		}
		if product != "" && !slices.Contains(products, product) {
			products = append(products, product)
		}
	}
	if len(products) == 0 {
		return "no open product carries " + strings.Join(refused, ", ") + ", so take it out of the app's scopes"
	}
	advice := fmt.Sprintf(`add "%s" on the app's Products tab in LinkedIn's developer portal`, strings.Join(products, `" and "`))
	switch {
	case slices.Contains(products, productCommunity):
		advice += ` (it needs an app with no other product), or use the profile "member"`
	case slices.Contains(products, productSignIn):
		advice += `, or use the profile "pages" if the app has "` + productCommunity + `"`
	}
	return advice
}

// completeToken learns the scopes, life and owner of a token from elsewhere.
func (c *client) completeToken(ctx context.Context) (connector.Account, error) {
	token := &c.session.Token
	if token.Access == "" {
		return connector.Account{}, connector.Errorf(connector.ClassInvalid, "access_token is empty; give the token that LinkedIn issued")
	}
	facts, err := c.introspect(ctx)
	if isClass(err, connector.ClassAuth) && token.Refresh != "" {
		if *token, err = c.refresh(ctx); err == nil {
			facts, err = c.introspect(ctx)
		}
	}
	// Where there is no introspection, asking for the owner proves the token.
	if err != nil && !isClass(err, connector.ClassNotFound) {
		return connector.Account{}, err
	}
	if scopes := splitScopes(facts.Scope); len(scopes) > 0 {
		token.Scopes = scopes
	}
	if at := facts.CreatedAt.int(); at > 0 {
		token.IssuedAt = time.Unix(at, 0)
	}
	// The end that a person gave stands, unless LinkedIn's comes sooner.
	if at := facts.ExpiresAt.int(); at > 0 && (token.ExpiresAt.IsZero() || at < token.ExpiresAt.Unix()) {
		token.ExpiresAt = time.Unix(at, 0)
	}
	if facts.AuthType == "2L" {
		return c.application(""), nil
	}
	return c.identify(ctx)
}

// authenticateApp gets a token for the app itself, or for one of its system users.
func (c *client) authenticateApp(ctx context.Context, params map[string]string) (connector.Account, error) {
	config := clientcredentials.Config{
		ClientID:       c.session.App.ClientID,
		ClientSecret:   c.session.App.ClientSecret,
		TokenURL:       c.config("").Endpoint.TokenURL,
		AuthStyle:      oauth2.AuthStyleInParams,
		EndpointParams: url.Values{},
	}
	for name, value := range params {
		if name != paramSystemUser {
			return connector.Account{}, connector.Errorf(connector.ClassInvalid, "LinkedIn has no parameter %q; the only one is %s", name, paramSystemUser)
		}
		if value != "" {
			config.EndpointParams.Set(name, value)
		}
	}
	issued, err := config.Token(c.oauthContext(ctx))
	if err != nil {
		e, _ := c.oauthError(err)
		if isClass(e, connector.ClassAuth, connector.ClassForbidden, connector.ClassInvalid) {
			refine(e, connector.ClassForbidden, "this grant works only for apps and system users for which LinkedIn has switched it on")
		}
		return connector.Account{}, e
	}
	c.session.Token = tokenOf(issued)
	if len(c.session.Token.Scopes) > 0 && holds(c.session, scopeOpenID, scopeBasicProfile, scopeLiteProfile) {
		if member, err := c.identify(ctx); !isClass(err, connector.ClassForbidden, connector.ClassAuth) {
			return member, err
		}
	}
	return c.application(params[paramSystemUser]), nil
}

// application is the owner of a token that has no member. LinkedIn has no URN
// for one, so this id is Postern's own, and is never sent.
func (c *client) application(systemUser string) connector.Account {
	clientID := c.session.App.ClientID
	if systemUser == "" {
		return connector.Account{ID: "urn:postern:linkedin:application:" + clientID, Kind: "application", Name: "Application " + clientID}
	}
	return connector.Account{ID: "urn:postern:linkedin:systemUser:" + clientID + ":" + systemUser, Kind: "system_user", Name: "System user " + systemUser}
}
