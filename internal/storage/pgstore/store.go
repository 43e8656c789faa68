// Package pgstore is the storage backend for any number of hosts on one
// PostgreSQL. Everything, River's tables included, is in the schema "postern".
//
// A record's row holds its wake-up, and is the only truth about it. A row in
// lanes says when a lane next needs a worker, and a River job, its bell, is set
// for that time. A batch that brings the time forward inserts the bell in its
// own transaction. The worker that River gives a bell to leases the lane, hands
// over what is due for a short while, and gives the lane back with a new bell,
// which queues behind those of other lanes. A bell too many finds nothing to
// do. A sweep replaces one that was lost with its host.
//
// A lane stays with its host for as long as the host renews the lease. One that
// is frozen or cut off for longer loses it, though its handler may yet return.
//
// River must never decide that work is tried again: every bell succeeds, and a
// record comes back only because its wake-up is still there.
//
// Round trips cost more than rows do, so calls that wait together share a
// statement or a transaction. A host uses up to 20 connections, and one more for
// each queue that it serves. They must be sessions, not a pooler's transactions.
package pgstore

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/postern/postern/internal/storage"
)

type store struct {
	pools pools
	// ringer only inserts bells. Each Serve has a client that works them.
	ringer *river.Client[pgx.Tx]
	log    hclog.Logger
	// noise limits the reports that an outage causes.
	noise  *riverLog
	clock  clock
	link   link
	timing timing
	// opened is set once the URL has proved right.
	opened bool

	gets    *merger[*getCall]
	claims  *merger[*claimCall]
	heads   *merger[*headCall]
	commits *merger[*commitCall]

	life       context.Context
	end        context.CancelFunc
	background sync.WaitGroup
}

// Open connects to a database, and creates or updates the schema there. If the
// server cannot be reached, the error wraps [storage.ErrUnavailable].
func Open(ctx context.Context, url string, log hclog.Logger) (storage.Backend, error) {
	s, err := open(ctx, url, log, standardTiming)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func open(ctx context.Context, url string, log hclog.Logger, timing timing) (*store, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	if log == nil {
		log = hclog.NewNullLogger()
	}
	s := &store{log: log, noise: newRiverLog(log), timing: timing}
	s.life, s.end = context.WithCancel(context.Background())
	if err := s.start(ctx, config); err != nil {
		s.close()
		return nil, fmt.Errorf("opening the store in PostgreSQL: %w", err)
	}
	return s, nil
}

func (s *store) start(ctx context.Context, config *pgxpool.Config) (err error) {
	if err := s.pools.open(s.life, config, s.timing); err != nil {
		return err
	}
	if err := s.migrate(ctx); err != nil {
		return err
	}
	if err := s.Ping(ctx); err != nil {
		return err
	}
	if s.ringer, err = river.NewClient(riverpgxv5.New(s.pools.river), s.riverConfig()); err != nil {
		return err
	}
	s.opened = true
	s.link.interrupted()
	s.gets = startMerger(s, 1, s.getAll)
	s.claims = startMerger(s, 1, s.claimAll)
	s.heads = startMerger(s, 1, s.headAll)
	s.commits = startMerger(s, 1, s.commitAll)
	s.background.Go(func() { every(s.life, s.timing.heartbeat, s.heartbeat) })
	return nil
}

// Compact makes the space of deleted rows reusable, as autovacuum would later.
func (s *store) Compact(ctx context.Context) error {
	return s.call(ctx, time.Hour, func(ctx context.Context) error {
		if _, err := s.pools.own.Exec(ctx, deleteAbandonedBlobs); err != nil {
			return err
		}
		_, err := s.pools.own.Exec(ctx, `VACUUM (SKIP_LOCKED) postern.records, postern.entries, postern.chunks`)
		return err
	})
}

func (s *store) Blobs() storage.Blobs { return blobs{s} }
func (s *store) Now() time.Time       { return s.clock.at(time.Now()) }
func (s *store) Shared() bool         { return true }

func (s *store) Close() error {
	s.close()
	return nil
}

func (s *store) close() {
	s.end()
	s.background.Wait()
	s.pools.close()
}

// every calls f after each interval until ctx ends.
func every(ctx context.Context, interval time.Duration, f func()) {
	for pause(ctx, interval) {
		f()
	}
}

// pause waits, and reports whether ctx is still live.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
