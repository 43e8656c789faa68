package api

import (
	"encoding/json"
	"time"
)

// AppInput registers an OAuth app.
type AppInput struct {
	Name         string            `json:"name"`
	Platform     string            `json:"platform,omitempty" doc:"A plugin's name; may be left out where there is only one."`
	ClientID     string            `json:"client_id" maxLength:"1024"`
	ClientSecret string            `json:"client_secret" maxLength:"4096"`
	Profile      string            `json:"profile,omitempty" doc:"One of the plugin's profiles; the first if unset."`
	Scopes       []string          `json:"scopes,omitempty" maxItems:"100" doc:"Overrides the profile's scopes."`
	Options      map[string]string `json:"options,omitempty"`
}

// AppPatch changes an app.
type AppPatch struct {
	Name         *string            `json:"name,omitempty"`
	ClientID     *string            `json:"client_id,omitempty" maxLength:"1024"`
	ClientSecret *string            `json:"client_secret,omitempty" maxLength:"4096"`
	Profile      *string            `json:"profile,omitempty"`
	Scopes       *[]string          `json:"scopes,omitempty" maxItems:"100"`
	Options      *map[string]string `json:"options,omitempty"`
}

// App is an OAuth app. Its secret is never shown.
type App struct {
	ID          string            `json:"id"`
	Name        string            `json:"name"`
	Platform    string            `json:"platform"`
	ClientID    string            `json:"client_id"`
	Profile     string            `json:"profile"`
	Scopes      []string          `json:"scopes" doc:"The scopes that it asks for."`
	Options     map[string]string `json:"options"`
	RedirectURL string            `json:"redirect_url" doc:"Register this with the platform."`
	WebhookURL  string            `json:"webhook_url" doc:"Where the platform's webhooks arrive."`
	Reason      string            `json:"reason" doc:"Set while the platform refuses the app's id or secret."`
	CreatedAt   time.Time         `json:"created_at"`
}

// AuthorizeInput starts a connection in the browser.
type AuthorizeInput struct {
	App        string `json:"app" doc:"An app's id or name."`
	Connection string `json:"connection,omitempty" doc:"A connection to renew; any other account is refused."`
	ReturnTo   string `json:"return_to,omitempty" maxLength:"2048" doc:"Where the browser goes afterwards, with authorization and state added to the query."`
}

// AuthorizationState is how far an authorization has come.
type AuthorizationState string

// The states of an authorization.
const (
	AuthorizationPending AuthorizationState = "pending"
	AuthorizationDone    AuthorizationState = "done"
	AuthorizationFailed  AuthorizationState = "failed"
)

// Authorization is one trip through a platform's consent page.
type Authorization struct {
	ID         string             `json:"id"`
	URL        string             `json:"url,omitempty" doc:"Where to send the person; given once, on creation."`
	ExpiresAt  time.Time          `json:"expires_at"`
	State      AuthorizationState `json:"state" doc:"pending, done or failed."`
	Connection string             `json:"connection"`
	Error      string             `json:"error"`
}

// ConnectionInput connects without a browser.
type ConnectionInput struct {
	App          string            `json:"app" doc:"An app's id or name."`
	Grant        string            `json:"grant" enum:"token,client_credentials"`
	AccessToken  string            `json:"access_token,omitempty" maxLength:"16384"`
	RefreshToken string            `json:"refresh_token,omitempty" maxLength:"16384"`
	ExpiresAt    time.Time         `json:"expires_at,omitzero" required:"false"`
	Params       map[string]string `json:"params,omitempty" maxProperties:"20" doc:"Extra form values for client_credentials."`
}

// ConnectionPatch changes a connection.
type ConnectionPatch struct {
	Name            *string `json:"name,omitempty" maxLength:"200"`
	RequireApproval *bool   `json:"require_approval,omitempty"`
}

// ConnectionStatus is a connection's health.
type ConnectionStatus string

// The statuses of a connection.
const (
	Healthy      ConnectionStatus = "healthy"
	Expiring     ConnectionStatus = "expiring"
	Attention    ConnectionStatus = "attention"
	Disconnected ConnectionStatus = "disconnected"
)

// Connection is an account's grant to an app.
type Connection struct {
	ID              string           `json:"id"`
	Platform        string           `json:"platform"`
	App             string           `json:"app"`
	Name            string           `json:"name"`
	Account         string           `json:"account"`
	Scopes          []string         `json:"scopes"`
	Status          ConnectionStatus `json:"status" doc:"healthy, expiring, attention or disconnected."`
	Reason          string           `json:"reason"`
	ExpiresAt       time.Time        `json:"expires_at,omitzero" doc:"When the access token runs out."`
	ReconnectBy     time.Time        `json:"reconnect_by,omitzero" doc:"When Postern can no longer renew it without a person."`
	Refreshable     bool             `json:"refreshable"`
	RequireApproval bool             `json:"require_approval"`
	Warnings        []string         `json:"warnings" doc:"What the last check found missing."`
	CheckedAt       time.Time        `json:"checked_at,omitzero"`
	CreatedAt       time.Time        `json:"created_at"`
}

// Account is someone that a connection can post as.
type Account struct {
	ID   string `json:"id"`
	Kind string `json:"kind"`
	Name string `json:"name"`
}

// RemotePostFilter selects a platform's recent posts.
type RemotePostFilter struct {
	Page
	Account string `query:"account" doc:"The connection's own if unset."`
}

// RemotePost is a post as the platform lists it.
type RemotePost struct {
	ID        string    `json:"id"`
	URL       string    `json:"url"`
	Text      string    `json:"text"`
	CreatedAt time.Time `json:"created_at"`
}

// SubscriptionInput asks a platform for an account's webhooks.
type SubscriptionInput struct {
	Account string `json:"account" maxLength:"256"`
}

// Subscription is a standing request for a platform's webhooks.
type Subscription struct {
	ID        string    `json:"id"`
	Account   string    `json:"account"`
	URL       string    `json:"url"`
	CreatedAt time.Time `json:"created_at"`
}

// CallResult is a platform's answer to a raw call.
type CallResult struct {
	Status  int               `json:"status"`
	Headers map[string]string `json:"headers"`
	Body    json.RawMessage   `json:"body"`
}
