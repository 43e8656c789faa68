package client

import (
	"context"
	"io"
	"net/http"

	"github.com/postern/postern/host/api"
)

// UploadMedia streams a file to the host, and does not close it. size is its
// length in bytes, which lets the host refuse a file that is too big before it
// is sent, or -1 if that is unknown.
func (c *Client) UploadMedia(ctx context.Context, file io.Reader, size int64) (api.Media, error) {
	r := newRequest(http.MethodPost, route{"media"})
	r.header.Set("Content-Type", "application/octet-stream")
	r.header.Set("Expect", "100-continue")
	r.body, r.size = markedReader{file, func(err error) error { return sourceError{err} }}, size
	return receive[api.Media](ctx, c, r)
}

// Media describes an uploaded file.
func (c *Client) Media(ctx context.Context, id string) (api.Media, error) {
	return get[api.Media](ctx, c, "media", id)
}

// DownloadMedia streams an uploaded file to w.
func (c *Client) DownloadMedia(ctx context.Context, id string, w io.Writer) error {
	return c.stream(ctx, newRequest(http.MethodGet, route{"media", id, "content"}), w)
}

// DeleteMedia removes an uploaded file, unless a post still needs it.
func (c *Client) DeleteMedia(ctx context.Context, id string) error {
	return c.remove(ctx, "media", id)
}
