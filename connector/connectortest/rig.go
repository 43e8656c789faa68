package connectortest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire"
)

// route is the way that calls reach the connector.
type route string

const (
	direct   route = "direct"
	overWire route = "wire"
)

const (
	// defaultPatience is only ever used up by a connector that fails.
	defaultPatience = 30 * time.Second
	maxPrepareSteps = 1000
)

// serial numbers the posts of all runs, which may share one fake.
var serial atomic.Int64

// rig is a configured connector and the server that it talks to.
type rig struct {
	Suite
	t        *testing.T
	via      route
	patience time.Duration
	front    *front
	conn     connector.Connector
	manifest connector.Manifest
}

func newRig(t *testing.T, s Suite, via route) *rig {
	t.Helper()
	if s.Post.Account == "" {
		s.Post.Account = s.Session.Account
	}
	r := &rig{Suite: s, t: t, via: via, patience: defaultPatience, front: newFront(t, s.Platform)}
	var err error
	if r.conn, r.manifest, err = r.start(r.front.url); err != nil {
		t.Fatal(err)
	}
	return r
}

// start brings up a new connector as the host would.
func (r *rig) start(baseURL string) (connector.Connector, connector.Manifest, error) {
	ctx := r.t.Context()
	conn := r.New()
	if r.via == overWire {
		remote, stop, err := wire.Loopback(conn)
		if err != nil {
			return nil, connector.Manifest{}, fmt.Errorf("serving the connector over gRPC: %w", err)
		}
		r.t.Cleanup(stop)
		conn = remote
	}
	m, err := conn.Describe(ctx, connector.DescribeRequest{})
	if err != nil {
		return nil, m, fmt.Errorf("calling Describe before Configure: %w", err)
	}
	settings := make(map[string]string)
	for _, s := range m.Settings {
		settings[s.Name] = s.Default
	}
	maps.Copy(settings, r.Settings(baseURL))
	if _, err := conn.Configure(ctx, connector.ConfigureRequest{Settings: settings}); err != nil {
		return nil, m, fmt.Errorf("calling Configure: %w", err)
	}
	if m, err = conn.Describe(ctx, connector.DescribeRequest{}); err != nil {
		return nil, m, fmt.Errorf("calling Describe after Configure: %w", err)
	}
	if m.Capabilities == nil {
		m.Capabilities = connector.Capabilities(conn)
	}
	return conn, m, nil
}

// optional returns the connector as a T, if the host would use it as one.
func optional[T any](r *rig, name connector.Capability) (T, bool) {
	v, ok := r.conn.(T)
	return v, ok && r.manifest.Can(name)
}

// prepare returns a request for a post that is like no other, with its media
// uploaded.
func (r *rig) prepare() (connector.PublishRequest, error) {
	n := serial.Add(1)
	req := connector.PublishRequest{Session: r.Session, Post: r.Post, Key: fmt.Sprintf("connectortest-%d", n)}
	req.Post.Text += fmt.Sprintf(" %d", n)

	preparer, ok := optional[connector.Preparer](r, connector.CanPrepare)
	hasFiles := len(req.Post.Media) > 0 || req.Post.Link != nil && req.Post.Link.Thumbnail != nil
	if !ok || !hasFiles {
		return req, nil
	}
	for range maxPrepareSteps {
		var step connector.PrepareResult
		var err error
		sent := r.front.during(nil, func() {
			step, err = preparer.Prepare(r.t.Context(), connector.PrepareRequest{Session: r.Session, Post: req.Post, Checkpoint: req.Checkpoint})
		})
		if err != nil {
			return req, fmt.Errorf("calling Prepare: %w", err)
		}
		if len(sent) > 1 {
			return req, fmt.Errorf("one Prepare made %d requests; make one and return a checkpoint, so that a retry resumes", len(sent))
		}
		if req.Checkpoint = step.Checkpoint; step.Done {
			return req, nil
		}
	}
	return req, fmt.Errorf("the upload is not done after %d calls of Prepare", maxPrepareSteps)
}

// send calls Publish under a fault, and returns the requests that it made too.
func (r *rig) send(fault http.HandlerFunc, req connector.PublishRequest) (post connector.RemotePost, sent []request, err error) {
	sent = r.front.during(fault, func() {
		var res connector.PublishResult
		res, err = r.conn.Publish(r.t.Context(), req)
		post = res.Post
	})
	return post, sent, err
}

// publish creates a new post on the fake platform.
func (r *rig) publish() (connector.RemotePost, error) {
	req, err := r.prepare()
	if err != nil {
		return connector.RemotePost{}, err
	}
	post, _, err := r.send(nil, req)
	if err != nil {
		return post, fmt.Errorf("calling Publish: %w", err)
	}
	return post, nil
}

// await reports whether done is signalled before patience runs out.
func (r *rig) await(done <-chan struct{}) bool {
	ctx, cancel := context.WithTimeout(r.t.Context(), r.patience)
	defer cancel()
	select {
	case <-done:
		return true
	case <-ctx.Done():
		return false
	}
}

// findings collects what a check finds wrong.
type findings []error

func (f *findings) addf(format string, args ...any) { *f = append(*f, fmt.Errorf(format, args...)) }

func (f findings) err() error { return errors.Join(f...) }
