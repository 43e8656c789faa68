package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/postern/postern/host/api"
)

// maxProblem bounds what is read of a refusal, which anyone on the way may have written.
const maxProblem = 1 << 20

// A route is the segments of a path below /v1, not yet escaped.
type route []string

func (r route) path() (string, error) {
	var path strings.Builder
	path.WriteString("/v1")
	for _, segment := range r {
		if segment == "" || segment == "." || segment == ".." {
			return "", &api.Problem{Title: "Not Found", Status: http.StatusNotFound, Detail: fmt.Sprintf("%q is not an id or a name", segment)}
		}
		path.WriteString("/" + url.PathEscape(segment))
	}
	return path.String(), nil
}

type request struct {
	method string
	route  route
	query  url.Values
	header http.Header
	body   io.Reader
	size   int64 // of a body whose length net/http cannot tell; 0 if unknown
}

func newRequest(method string, to route) *request {
	return &request{method: method, route: to, query: url.Values{}, header: http.Header{}}
}

// call sends in as JSON, unless it is nil, and decodes the answer.
func call[T any](ctx context.Context, c *Client, method string, to route, in any, opts ...RequestOption) (T, error) {
	r := newRequest(method, to)
	if in != nil {
		body, err := json.Marshal(in)
		if err != nil {
			var zero T
			return zero, fmt.Errorf("encode the request: %w", err)
		}
		r.body = bytes.NewReader(body)
		r.header.Set("Content-Type", "application/json")
	}
	for _, opt := range opts {
		opt(r)
	}
	return receive[T](ctx, c, r)
}

func get[T any](ctx context.Context, c *Client, to ...string) (T, error) {
	return call[T](ctx, c, http.MethodGet, to, nil)
}

func (c *Client) remove(ctx context.Context, to ...string) error {
	return c.stream(ctx, newRequest(http.MethodDelete, to), io.Discard)
}

func receive[T any](ctx context.Context, c *Client, r *request) (T, error) {
	var (
		body bytes.Buffer
		out  T
	)
	if err := c.stream(ctx, r, &body); err != nil {
		return out, err
	}
	if err := json.Unmarshal(body.Bytes(), &out); err != nil {
		return out, fmt.Errorf("%s does not answer as a Postern host: %w", c.base, err)
	}
	return out, nil
}

// stream sends r and copies the body of a successful answer to w.
func (c *Client) stream(ctx context.Context, r *request, w io.Writer) error {
	req, err := c.build(ctx, r)
	if err != nil {
		return err
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return c.broken(ctx, err)
	}
	defer resp.Body.Close()
	if resp.StatusCode >= http.StatusMultipleChoices {
		return c.refusal(resp)
	}
	_, err = io.Copy(w, markedReader{resp.Body, func(err error) error { return c.broken(ctx, err) }})
	return err
}

func (c *Client) build(ctx context.Context, r *request) (*http.Request, error) {
	path, err := r.route.path()
	if err != nil {
		return nil, err
	}
	for name := range r.header {
		if err := checkHeader(name, r.header.Get(name)); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, r.method, c.base+path, r.body)
	if err != nil {
		return nil, err
	}
	req.URL.RawQuery = r.query.Encode()
	req.Header = r.header
	req.Header.Set("Authorization", "Bearer "+c.key)
	if c.tenant != "" {
		req.Header.Set(api.TenantHeader, c.tenant)
	}
	if r.size > 0 {
		req.ContentLength = r.size
	}
	return req, nil
}

// broken says whose fault an exchange that did not finish was.
func (c *Client) broken(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if source, ok := errors.AsType[sourceError](err); ok {
		return source.error
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	return fmt.Errorf("%w at %s: %w", ErrUnreachable, c.base, err)
}

// refusal reads a problem document, or makes one for an answer that is not the host's own.
func (c *Client) refusal(resp *http.Response) error {
	var own api.Problem
	if json.NewDecoder(io.LimitReader(resp.Body, maxProblem)).Decode(&own) == nil && own.Title != "" {
		own.Status = resp.StatusCode
		return &own
	}
	p := &api.Problem{Title: http.StatusText(resp.StatusCode), Status: resp.StatusCode, Detail: c.base + " answered " + resp.Status}
	switch resp.StatusCode {
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return fmt.Errorf("%w: %w", ErrUnreachable, p)
	}
	if resp.StatusCode < http.StatusBadRequest {
		p.Detail += ", and a redirect is never followed: give the host's final address"
	}
	return p
}

// markedReader passes its reader's failures through mark, so that they can be
// told from those of the other side of a copy.
type markedReader struct {
	r    io.Reader
	mark func(error) error
}

func (m markedReader) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = m.mark(err)
	}
	return n, err
}

// sourceError is a failure to read what the caller gave to upload.
type sourceError struct{ error }
