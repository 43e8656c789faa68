package client

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
)

// DeadLetters lists the jobs that were given up, oldest first.
func (c *Client) DeadLetters(filter api.DeadLetterFilter) Listing[api.DeadLetter] {
	return Listing[api.DeadLetter]{c, route{"dead-letters"}, filter}
}

// DeadLetter returns a dead letter.
func (c *Client) DeadLetter(ctx context.Context, id string) (api.DeadLetter, error) {
	return get[api.DeadLetter](ctx, c, "dead-letters", id)
}

// ReplayDeadLetter runs a dead letter's job again.
func (c *Client) ReplayDeadLetter(ctx context.Context, id string, in api.Replay) (api.Replayed, error) {
	return call[api.Replayed](ctx, c, http.MethodPost, route{"dead-letters", id, "replay"}, in)
}

// DeleteDeadLetter discards a dead letter.
func (c *Client) DeleteDeadLetter(ctx context.Context, id string) error {
	return c.remove(ctx, "dead-letters", id)
}
