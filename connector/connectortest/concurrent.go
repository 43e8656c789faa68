package connectortest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/postern/postern/connector"
)

// checkCancel cancels a Publish that the platform has received in full.
func checkCancel(r *rig) error {
	req, err := r.prepare()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(r.t.Context())
	defer cancel()
	abandoned, returned := make(chan struct{}), make(chan struct{})
	abandon := sync.OnceFunc(func() { close(abandoned) })
	hang := func(_ http.ResponseWriter, req *http.Request) {
		cancel()
		select {
		case <-req.Context().Done():
			abandon()
		case <-r.front.closing:
		}
	}

	var stopped bool
	r.front.during(hang, func() {
		go func() {
			defer close(returned)
			_, err = r.conn.Publish(ctx, req)
		}()
		stopped = r.await(returned) && r.await(abandoned)
	})
	if !stopped {
		return errors.New("a cancelled Publish did not end its request; pass the context to http.NewRequestWithContext")
	}
	if err == nil || !connector.Classify(err).MaybeApplied {
		return fmt.Errorf("cancelled after its request was sent, Publish gave %s; want an error with MaybeApplied", describe(err))
	}
	return nil
}

const crowd = 8

// checkConcurrent holds every Publish at the platform until all have arrived.
func checkConcurrent(r *rig) error {
	var requests [crowd]connector.PublishRequest
	for i := range requests {
		var err error
		if requests[i], err = r.prepare(); err != nil {
			return err
		}
	}

	var arrived atomic.Int32
	together, release := make(chan struct{}), make(chan struct{})
	gather := func(w http.ResponseWriter, req *http.Request) {
		if arrived.Add(1) == crowd {
			close(together)
		}
		<-release
		r.front.pass(w, req)
	}
	var (
		results    [crowd]connector.PublishResult
		errs       [crowd]error
		overlapped bool
	)
	sent := r.front.during(gather, func() {
		var wg sync.WaitGroup
		for i, req := range requests {
			wg.Go(func() { results[i], errs[i] = r.conn.Publish(r.t.Context(), req) })
			// These two are here for the race detector.
			wg.Go(func() { _, _ = r.judge(req.Post) })
			wg.Go(func() { _, _ = r.conn.Describe(r.t.Context(), connector.DescribeRequest{}) })
		}
		overlapped = r.await(together)
		close(release)
		wg.Wait()
	})

	if err := errors.Join(errs[:]...); err != nil {
		return fmt.Errorf("calling Publish concurrently: %w", err)
	}
	if !overlapped {
		return errors.New("calls of Publish wait for one another, so one slow request would delay every connection")
	}
	ids, bodies := make(map[string]bool), make(map[string]bool)
	for _, res := range results {
		ids[res.Post.ID] = true
	}
	for _, req := range sent {
		bodies[req.String()] = true
	}
	if len(ids) != crowd || len(bodies) != crowd {
		return fmt.Errorf("%d different posts at once gave %d different requests and %d different ids; keep nothing of a call in the connector", crowd, len(bodies), len(ids))
	}
	return nil
}
