package client

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
)

// CreateApp registers an OAuth app.
func (c *Client) CreateApp(ctx context.Context, in api.AppInput) (api.App, error) {
	return call[api.App](ctx, c, http.MethodPost, route{"apps"}, in)
}

// Apps lists the OAuth apps.
func (c *Client) Apps(page api.Page) Listing[api.App] {
	return Listing[api.App]{c, route{"apps"}, page}
}

// App returns an OAuth app.
func (c *Client) App(ctx context.Context, id string) (api.App, error) {
	return get[api.App](ctx, c, "apps", id)
}

// UpdateApp changes an OAuth app.
func (c *Client) UpdateApp(ctx context.Context, id string, patch api.AppPatch) (api.App, error) {
	return call[api.App](ctx, c, http.MethodPatch, route{"apps", id}, patch)
}

// DeleteApp removes an OAuth app.
func (c *Client) DeleteApp(ctx context.Context, id string) error {
	return c.remove(ctx, "apps", id)
}
