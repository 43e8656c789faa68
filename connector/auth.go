package connector

import (
	"net/url"
	"time"
)

// App is an OAuth application registered with the platform.
type App struct {
	ClientID     string
	ClientSecret string
	Profile      string
	// Scopes are those to ask for: the app's own, or else its profile's.
	Scopes  []string
	Options map[string]string
}

// Token is what the platform issued. A zero time is unknown, or never.
type Token struct {
	Access           string
	Refresh          string
	IssuedAt         time.Time
	ExpiresAt        time.Time
	RefreshExpiresAt time.Time
	// Scopes are those that were granted.
	Scopes []string
}

// Account is someone who can author posts.
type Account struct {
	// ID is a URN that is unique across the whole platform.
	ID string
	// Kind is the platform's word for it, such as "member" or "page".
	Kind string
	Name string
}

// Session is the connection on whose behalf a call is made.
type Session struct {
	App   App
	Token Token
	// Account is the id of the token's owner.
	Account string
}

// AuthorizeURLRequest starts the authorization-code flow.
type AuthorizeURLRequest struct {
	App         App
	RedirectURL string
	State       string
	// CodeChallenge is the S256 challenge, where Manifest.PKCE is set.
	CodeChallenge string
}

// AuthorizeURLResult is where to send the person.
type AuthorizeURLResult struct {
	URL string
}

// Grant is a way to obtain a token.
type Grant string

// The grants. A connector refuses one that it lacks with [ClassUnsupported].
const (
	// GrantCode finishes the flow that AuthorizeURL began.
	GrantCode Grant = "authorization_code"
	// GrantToken brings in a token that was obtained elsewhere.
	GrantToken Grant = "token"
	// GrantClientCredentials needs no person. The host repeats it whenever
	// the token has run out.
	GrantClientCredentials Grant = "client_credentials"
)

// ExchangeRequest carries a grant. Each grant uses its own fields.
type ExchangeRequest struct {
	App   App
	Grant Grant

	// Callback is the query that the browser came back with, for GrantCode.
	// It may hold a refusal in place of a code, which the connector explains.
	Callback     url.Values
	RedirectURL  string
	CodeVerifier string

	// Token is as much as the person knows of it, for GrantToken.
	Token Token

	// Params are extra form values, for GrantClientCredentials.
	Params map[string]string
}

// ExchangeResult is a complete token and its owner.
type ExchangeResult struct {
	Token   Token
	Account Account
}

// CheckRequest asks whether a token is alive.
type CheckRequest struct {
	Session Session
}

// CheckResult describes a token that is alive.
type CheckResult struct {
	// Warnings name scopes that are missing, and what each would allow.
	Warnings []string
}

// AccountsRequest asks who a connection can post as.
type AccountsRequest struct {
	Session Session
}

// AccountsResult has the token's owner first, if it can post.
type AccountsResult struct {
	Accounts []Account
}

// RefreshRequest asks for a new token. A refresh token that is dead gives
// [ClassAuth]; a refused client secret gives [ClassBadClient].
type RefreshRequest struct {
	Session Session
}

// RefreshResult is the new token. Where its refresh token or its scopes are
// empty, the host keeps the old ones.
type RefreshResult struct {
	Token Token
}

// RevokeRequest asks the platform to end the session's token.
type RevokeRequest struct {
	Session Session
}

// RevokeResult is empty. A token that was already dead is a success.
type RevokeResult struct{}
