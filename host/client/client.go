// Package client calls a Postern host's HTTP API, with the types of package api.
//
// A refusal is an [*api.Problem], and a host that gave no answer is
// [ErrUnreachable]; find them with errors.As and errors.Is. The client never
// follows a redirect, so the key goes only to the address that it was given.
// It has no retries and no timeout of its own: use the context.
//
// Apps, tenants and schedules can be referred to by id or by name.
package client

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode"
)

// ErrUnreachable is in the chain of an error when no whole answer came from the
// host. The request may still have been applied: see [IdempotencyKey].
var ErrUnreachable = errors.New("the host cannot be reached")

// Client talks to one host with one key. It is safe for concurrent use.
type Client struct {
	base   string
	key    string
	tenant string
	http   http.Client
}

// An Option configures a [Client].
type Option func(*Client)

// WithHTTPClient sends requests through a copy of hc, without its redirect policy.
func WithHTTPClient(hc *http.Client) Option {
	return func(c *Client) { c.http = *hc }
}

// WithTenant makes the admin key act for a tenant.
func WithTenant(tenant string) Option {
	return func(c *Client) { c.tenant = tenant }
}

// New returns a client for the host at baseURL, such as http://127.0.0.1:8470.
// It makes no request.
func New(baseURL, key string, opts ...Option) (*Client, error) {
	u, err := url.Parse(baseURL)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" ||
		u.User != nil || strings.ContainsAny(baseURL, "?#") {
		// The URL is not repeated, since it may hold a password.
		return nil, errors.New("the host's URL must look like https://postern.example.com, with no user name or query")
	}
	c := &Client{base: strings.TrimRight(u.String(), "/"), key: key}
	for _, opt := range opts {
		opt(c)
	}
	if err := errors.Join(checkHeader("the API key", c.key), checkHeader("the tenant", c.tenant)); err != nil {
		return nil, err
	}
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c, nil
}

// checkHeader refuses what net/http would, before that passes for a host that is down.
func checkHeader(what, value string) error {
	if strings.ContainsFunc(value, unicode.IsControl) {
		return fmt.Errorf("%s holds a line break or another control character: remove it", what)
	}
	return nil
}

// A RequestOption changes one request.
type RequestOption func(*request)

// IdempotencyKey makes [Client.CreatePost] safe to repeat: the same key and
// input give the same post.
func IdempotencyKey(key string) RequestOption {
	return header("Idempotency-Key", key)
}

// IfMatch makes [Client.UpdatePost] fail unless the post is still at revision.
func IfMatch(revision int) RequestOption {
	return header("If-Match", strconv.Quote(strconv.Itoa(revision)))
}

// DryRun makes [Client.CreatePost] or [Client.ImportPosts] judge its input and
// store nothing.
func DryRun() RequestOption {
	return func(r *request) { r.query.Set("dry_run", "true") }
}

func header(name, value string) RequestOption {
	return func(r *request) { r.header.Set(name, value) }
}
