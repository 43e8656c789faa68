package client

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
)

// Events lists what has happened.
func (c *Client) Events(filter api.EventFilter) Listing[api.Event] {
	return Listing[api.Event]{c, route{"events"}, filter}
}

// CreateWebhook asks for events to be sent to a URL. Only this result holds the
// signing secret.
func (c *Client) CreateWebhook(ctx context.Context, in api.WebhookInput) (api.Webhook, error) {
	return call[api.Webhook](ctx, c, http.MethodPost, route{"webhooks"}, in)
}

// Webhooks lists the receivers of events.
func (c *Client) Webhooks(page api.Page) Listing[api.Webhook] {
	return Listing[api.Webhook]{c, route{"webhooks"}, page}
}

// Webhook returns a receiver of events.
func (c *Client) Webhook(ctx context.Context, id string) (api.Webhook, error) {
	return get[api.Webhook](ctx, c, "webhooks", id)
}

// UpdateWebhook changes a receiver of events.
func (c *Client) UpdateWebhook(ctx context.Context, id string, patch api.WebhookPatch) (api.Webhook, error) {
	return call[api.Webhook](ctx, c, http.MethodPatch, route{"webhooks", id}, patch)
}

// DeleteWebhook removes a receiver of events.
func (c *Client) DeleteWebhook(ctx context.Context, id string) error {
	return c.remove(ctx, "webhooks", id)
}
