package client

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
)

// CreatePost submits a post, and returns once it is on the host's disk. It
// takes [IdempotencyKey] and [DryRun].
func (c *Client) CreatePost(ctx context.Context, in api.PostInput, opts ...RequestOption) (api.Post, error) {
	return call[api.Post](ctx, c, http.MethodPost, route{"posts"}, in, opts...)
}

// ImportPosts submits a batch of posts, all or none, and returns the verdict on
// each in order. A refused row is a verdict, not an error. It takes [DryRun].
func (c *Client) ImportPosts(ctx context.Context, in api.ImportBatch, opts ...RequestOption) ([]api.ImportResult, error) {
	list, err := call[api.List[api.ImportResult]](ctx, c, http.MethodPost, route{"posts", "import"}, in, opts...)
	return list.Items, err
}

// Posts lists posts by their time.
func (c *Client) Posts(filter api.PostFilter) Listing[api.Post] {
	return Listing[api.Post]{c, route{"posts"}, filter}
}

// Post returns a post.
func (c *Client) Post(ctx context.Context, id string) (api.Post, error) {
	return get[api.Post](ctx, c, "posts", id)
}

// UpdatePost changes a waiting post, or edits a published one on the platform,
// in which case Pending is set if that is still under way. It takes [IfMatch].
func (c *Client) UpdatePost(ctx context.Context, id string, patch api.PostPatch, opts ...RequestOption) (api.Post, error) {
	return call[api.Post](ctx, c, http.MethodPatch, route{"posts", id}, patch, opts...)
}

// CancelPost stops a waiting post. Success means that it never goes out.
func (c *Client) CancelPost(ctx context.Context, id string) (api.Post, error) {
	return call[api.Post](ctx, c, http.MethodPost, route{"posts", id, "cancel"}, nil)
}

// DeletePost removes a published post from the platform. Pending is set if that
// is still under way.
func (c *Client) DeletePost(ctx context.Context, id string) (api.Post, error) {
	return call[api.Post](ctx, c, http.MethodDelete, route{"posts", id}, nil)
}

// ApprovePost approves one revision of a post.
func (c *Client) ApprovePost(ctx context.Context, id string, in api.Approval) (api.Post, error) {
	return call[api.Post](ctx, c, http.MethodPost, route{"posts", id, "approve"}, in)
}

// RejectPost sends a post back to its writer.
func (c *Client) RejectPost(ctx context.Context, id string, in api.Rejection) (api.Post, error) {
	return call[api.Post](ctx, c, http.MethodPost, route{"posts", id, "reject"}, in)
}

// ResolvePost records that an unconfirmed post did go out.
func (c *Client) ResolvePost(ctx context.Context, id string, in api.Resolution) (api.Post, error) {
	return call[api.Post](ctx, c, http.MethodPost, route{"posts", id, "resolve"}, in)
}

// PostMetrics returns a post's engagement over time.
func (c *Client) PostMetrics(ctx context.Context, id string) (api.Metrics, error) {
	return get[api.Metrics](ctx, c, "posts", id, "metrics")
}
