package client

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
)

// CreateTenant makes a tenant.
func (c *Client) CreateTenant(ctx context.Context, in api.TenantInput) (api.Tenant, error) {
	return call[api.Tenant](ctx, c, http.MethodPost, route{"tenants"}, in)
}

// Tenants lists the tenants.
func (c *Client) Tenants(page api.Page) Listing[api.Tenant] {
	return Listing[api.Tenant]{c, route{"tenants"}, page}
}

// Tenant returns a tenant.
func (c *Client) Tenant(ctx context.Context, id string) (api.Tenant, error) {
	return get[api.Tenant](ctx, c, "tenants", id)
}

// DeleteTenant removes a tenant with its data and secrets.
func (c *Client) DeleteTenant(ctx context.Context, id string) error {
	return c.remove(ctx, "tenants", id)
}

// CreateKey makes an API key. Only this result holds the key itself.
func (c *Client) CreateKey(ctx context.Context, in api.KeyInput) (api.Key, error) {
	return call[api.Key](ctx, c, http.MethodPost, route{"keys"}, in)
}

// Keys lists the API keys.
func (c *Client) Keys(page api.Page) Listing[api.Key] {
	return Listing[api.Key]{c, route{"keys"}, page}
}

// Key describes an API key.
func (c *Client) Key(ctx context.Context, id string) (api.Key, error) {
	return get[api.Key](ctx, c, "keys", id)
}

// DeleteKey revokes an API key.
func (c *Client) DeleteKey(ctx context.Context, id string) error {
	return c.remove(ctx, "keys", id)
}

// Audit lists who did what, newest first.
func (c *Client) Audit(filter api.AuditFilter) Listing[api.AuditEntry] {
	return Listing[api.AuditEntry]{c, route{"audit"}, filter}
}
