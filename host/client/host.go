package client

import (
	"context"
	"io"
	"net/http"

	"github.com/postern/postern/host/api"
)

// Status returns what needs a person.
func (c *Client) Status(ctx context.Context) (api.Status, error) {
	return get[api.Status](ctx, c, "status")
}

// Plugins lists the connectors.
func (c *Client) Plugins(page api.Page) Listing[api.Plugin] {
	return Listing[api.Plugin]{c, route{"plugins"}, page}
}

// ReloadPlugin starts a plugin again from its binary. It needs the admin key.
func (c *Client) ReloadPlugin(ctx context.Context, name string) (api.Plugin, error) {
	return call[api.Plugin](ctx, c, http.MethodPost, route{"plugins", name, "reload"}, nil)
}

// Pause makes the host hold all posts. It needs the admin key.
func (c *Client) Pause(ctx context.Context) (api.Pause, error) {
	return call[api.Pause](ctx, c, http.MethodPost, route{"pause"}, nil)
}

// Resume ends a pause. It needs the admin key.
func (c *Client) Resume(ctx context.Context) (api.Pause, error) {
	return call[api.Pause](ctx, c, http.MethodPost, route{"resume"}, nil)
}

// RotateVault encrypts every secret under a new data key. It needs the admin key.
func (c *Client) RotateVault(ctx context.Context) (api.Vault, error) {
	return call[api.Vault](ctx, c, http.MethodPost, route{"vault", "rotate"}, nil)
}

// RekeyVault changes the master key. It needs the admin key.
func (c *Client) RekeyVault(ctx context.Context, in api.RekeyInput) (api.Vault, error) {
	return call[api.Vault](ctx, c, http.MethodPost, route{"vault", "rekey"}, in)
}

// CreateConsoleLink returns a link that signs its visitor in to the console, once.
func (c *Client) CreateConsoleLink(ctx context.Context) (api.ConsoleLink, error) {
	return call[api.ConsoleLink](ctx, c, http.MethodPost, route{"console", "links"}, nil)
}

// Backup streams a backup to w. After an error, what was written is not a whole
// backup. It needs the admin key.
func (c *Client) Backup(ctx context.Context, w io.Writer) error {
	return c.stream(ctx, newRequest(http.MethodGet, route{"backup"}), w)
}
