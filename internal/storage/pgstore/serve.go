package pgstore

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

const (
	// turnLength spreads the cost of a bell and a lease over several wake-ups.
	turnLength = 300 * time.Millisecond
	// shortWait is waited out within a turn, since a bell would be later.
	shortWait     = 50 * time.Millisecond
	retryInterval = 500 * time.Millisecond
)

// server works the bells of one queue.
type server struct {
	store  *store
	handle storage.Handler
	// turns is held for reading by each turn, so that Serve can wait for them
	// without waiting for River, which lingers when the database is away.
	turns sync.RWMutex
}

func (s *store) Serve(ctx context.Context, queue string, workers int, handle storage.Handler) error {
	if workers < 1 {
		return fmt.Errorf("queue %s needs at least one worker, not %d", queue, workers)
	}
	srv := &server{store: s, handle: handle}
	config := s.riverConfig()
	config.Queues = map[string]river.QueueConfig{riverQueue(queue): {MaxWorkers: workers}}
	config.Workers = river.NewWorkers()
	river.AddWorker(config.Workers, river.WorkFunc(func(_ context.Context, job *river.Job[bell]) error {
		srv.answer(ctx, lanes.Name{Queue: job.Args.Queue, Lane: job.Args.Lane})
		return nil
	}))
	client, err := river.NewClient(riverpgxv5.New(s.pools.river), config)
	if err != nil {
		return fmt.Errorf("serving queue %s: %w", queue, err)
	}
	for err := client.Start(s.life); err != nil; err = client.Start(s.life) {
		s.noise.report("cannot serve a queue yet", "queue", queue, "error", err)
		if !pause(ctx, retryInterval) {
			return nil
		}
	}
	every(ctx, s.timing.sweep, func() {
		if err := s.sweep(ctx, queue); err != nil && ctx.Err() == nil {
			s.noise.report("cannot look for unserved lanes", "queue", queue, "error", err)
		}
	})

	stopping, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	if err := client.Stop(stopping); err != nil {
		s.log.Debug("River is still stopping", "queue", queue, "error", err)
	}
	srv.turns.Lock()
	defer srv.turns.Unlock()
	return nil
}

// answer gives a lane a turn. Whatever fails here, the sweep rings it again.
func (srv *server) answer(ctx context.Context, lane lanes.Name) {
	srv.turns.RLock()
	defer srv.turns.RUnlock()
	s := srv.store
	// Even when ctx has ended, the lane is claimed and given back, which passes
	// its bell on to another host at once.
	l := lease{lane, rand.Int64()}
	began := s.Now()
	claimed, err := s.claim(s.life, l)
	if claimed {
		renewing, stop := context.WithCancel(s.life)
		defer stop()
		go every(renewing, s.timing.renewal, func() {
			if err := s.renew(renewing, l); err != nil && renewing.Err() == nil {
				s.noise.report("cannot renew a lane's lease", "queue", lane.Queue, "error", err)
			}
		})
		var restUntil time.Time
		restUntil, err = srv.turn(ctx, lane, began)
		err = errors.Join(err, srv.release(ctx, &release{l, restUntil}))
	}
	if err != nil && ctx.Err() == nil {
		s.noise.report("a lane's turn was cut short", "queue", lane.Queue, "error", err)
	}
}

// turn hands over a lane's due wake-ups, for a while.
func (srv *server) turn(ctx context.Context, lane lanes.Name, began time.Time) (restUntil time.Time, err error) {
	s := srv.store
	for end := s.Now().Add(turnLength); ; {
		head := &headCall{lane: lane}
		if err := s.heads.do(ctx, head); err != nil || !head.found {
			return time.Time{}, err
		}
		// A host that froze since its claim may have lost the lane by now.
		now := s.Now()
		if now.Sub(began) > s.timing.lease/2 {
			return time.Time{}, nil
		}
		wait := max(head.at.Sub(now), head.at.Sub(head.readAt))
		if wait <= 0 {
			if wait = srv.handle(head.collection, head.record); wait > 0 {
				restUntil = s.Now().Add(wait)
			}
		}
		if wait > shortWait || s.Now().After(end) || (wait > 0 && !pause(ctx, wait)) {
			return restUntil, nil
		}
	}
}

// release tries through an outage, or the lane would wait out its lease.
func (srv *server) release(ctx context.Context, r *release) error {
	s := srv.store
	for {
		err := s.commits.finish(s.life, &commitCall{release: r})
		if !errors.Is(err, storage.ErrUnavailable) || !pause(ctx, retryInterval) {
			return err
		}
	}
}
