package client

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/postern/postern/host/api"
)

// Authorize starts a connection. Send the person to the result's URL, and ask
// [Client.Authorization] what came of it.
func (c *Client) Authorize(ctx context.Context, in api.AuthorizeInput) (api.Authorization, error) {
	return call[api.Authorization](ctx, c, http.MethodPost, route{"connections", "authorize"}, in)
}

// Authorization returns how far an authorization has come.
func (c *Client) Authorization(ctx context.Context, id string) (api.Authorization, error) {
	return get[api.Authorization](ctx, c, "authorizations", id)
}

// CreateConnection connects without a browser.
func (c *Client) CreateConnection(ctx context.Context, in api.ConnectionInput) (api.Connection, error) {
	return call[api.Connection](ctx, c, http.MethodPost, route{"connections"}, in)
}

// Connections lists the connections.
func (c *Client) Connections(page api.Page) Listing[api.Connection] {
	return Listing[api.Connection]{c, route{"connections"}, page}
}

// Connection returns a connection.
func (c *Client) Connection(ctx context.Context, id string) (api.Connection, error) {
	return get[api.Connection](ctx, c, "connections", id)
}

// UpdateConnection changes a connection.
func (c *Client) UpdateConnection(ctx context.Context, id string, patch api.ConnectionPatch) (api.Connection, error) {
	return call[api.Connection](ctx, c, http.MethodPatch, route{"connections", id}, patch)
}

// DeleteConnection revokes and forgets a connection's tokens, and cancels what
// was waiting for it.
func (c *Client) DeleteConnection(ctx context.Context, id string) (api.Connection, error) {
	return call[api.Connection](ctx, c, http.MethodDelete, route{"connections", id}, nil)
}

// CheckConnection asks the platform now whether a connection works.
func (c *Client) CheckConnection(ctx context.Context, id string) (api.Connection, error) {
	return call[api.Connection](ctx, c, http.MethodPost, route{"connections", id, "check"}, nil)
}

// RefreshConnection renews a connection's token now.
func (c *Client) RefreshConnection(ctx context.Context, id string) (api.Connection, error) {
	return call[api.Connection](ctx, c, http.MethodPost, route{"connections", id, "refresh"}, nil)
}

// Accounts lists who a connection can post as.
func (c *Client) Accounts(connection string, page api.Page) Listing[api.Account] {
	return Listing[api.Account]{c, route{"connections", connection, "accounts"}, page}
}

// RemotePosts lists the platform's own record of an account's recent posts.
func (c *Client) RemotePosts(connection string, filter api.RemotePostFilter) Listing[api.RemotePost] {
	return Listing[api.RemotePost]{c, route{"connections", connection, "posts"}, filter}
}

// CreateSubscription asks the platform for an account's webhooks.
func (c *Client) CreateSubscription(ctx context.Context, connection string, in api.SubscriptionInput) (api.Subscription, error) {
	return call[api.Subscription](ctx, c, http.MethodPost, route{"connections", connection, "subscriptions"}, in)
}

// Subscriptions lists a connection's requests for the platform's webhooks.
func (c *Client) Subscriptions(connection string, page api.Page) Listing[api.Subscription] {
	return Listing[api.Subscription]{c, route{"connections", connection, "subscriptions"}, page}
}

// DeleteSubscription stops the platform's webhooks for an account.
func (c *Client) DeleteSubscription(ctx context.Context, connection, id string) error {
	return c.remove(ctx, "connections", connection, "subscriptions", id)
}

// Call makes a raw call to the platform, in the form that the connector defines.
// The platform's refusal is a result with its status, not an error.
func (c *Client) Call(ctx context.Context, connection string, in json.RawMessage) (api.CallResult, error) {
	return call[api.CallResult](ctx, c, http.MethodPost, route{"connections", connection, "call"}, in)
}
