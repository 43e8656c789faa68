package pgstore

import (
	"context"
	"errors"
	"sync"
	"time"
)

// timing is how long the store bears with a host or a server that has failed.
type timing struct {
	// lease is how long a dead or frozen host keeps a lane from the others.
	lease time.Duration
	// renewal is the time between renewals of a lease.
	renewal time.Duration
	// sweep is the time between looks for lanes that no host serves.
	sweep time.Duration
	// poll is how late River may notice a bell that was set for later.
	poll time.Duration
	// heartbeat is the time between checks on the server.
	heartbeat time.Duration
	// silence is how long the server may leave a heartbeat unanswered.
	silence time.Duration
	// stall is how long a host may keep the server waiting while it holds locks.
	stall time.Duration
}

var standardTiming = timing{
	lease:     15 * time.Second,
	renewal:   3 * time.Second,
	sweep:     2 * time.Second,
	poll:      200 * time.Millisecond,
	heartbeat: time.Second,
	silence:   4 * time.Second,
	stall:     5 * time.Second,
}

var errSilent = errors.New("PostgreSQL does not answer")

// link ends the calls that are under way when the server falls silent. Their
// own limits must be long, since a healthy server may be slow.
type link struct {
	mu  sync.Mutex
	up  context.Context
	end context.CancelFunc
	// since is the last moment at which the server was not known to answer.
	since time.Time
}

func (l *link) interrupted() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.since = time.Now()
}

// steadyFor is how long the server has answered every heartbeat.
func (l *link) steadyFor() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Since(l.since)
}

// watch returns a context that also ends at the next cut.
func (l *link) watch(ctx context.Context) (context.Context, context.CancelFunc) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.up == nil {
		l.up, l.end = context.WithCancel(context.Background())
	}
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(l.up, func() { cancel(errSilent) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

func (l *link) cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.up != nil {
		l.end()
		l.up = nil
	}
}

// Ping also sets the clock. Its connection is its own, so that a busy pool is
// not taken for a silent server.
func (s *store) Ping(ctx context.Context) error {
	return s.call(ctx, s.timing.silence, func(ctx context.Context) error {
		conn, err := s.pools.watch.Acquire(ctx)
		if err != nil {
			return err
		}
		defer conn.Release()
		var reading time.Time
		sent := time.Now()
		if err = conn.QueryRow(ctx, `SELECT clock_timestamp()`).Scan(&reading); err == nil {
			s.clock.observe(reading, sent, time.Now())
		}
		return err
	})
}

// endStalled ends the sessions of other hosts that hold locks and have stopped
// halfway through sending a request or reading an answer. The server counts
// those as active, and has no time limit for them.
const endStalled = `
	SELECT pg_terminate_backend(pid) FROM pg_stat_activity
	WHERE datname = current_database() AND usename = session_user AND application_name = current_setting('application_name')
		AND state = 'active' AND wait_event_type = 'Client' AND backend_xid IS NOT NULL
		AND query_start < clock_timestamp() - $1::interval`

// heartbeat reports no failure, since the calls that meet the same one do.
func (s *store) heartbeat() {
	began := time.Now()
	err := s.Ping(s.life)
	if err != nil {
		s.link.interrupted()
	} else {
		began = time.Now()
		err = s.call(s.life, s.timing.silence, func(ctx context.Context) error {
			_, err := s.pools.watch.Exec(ctx, endStalled, s.timing.stall)
			return err
		})
	}
	if err != nil && time.Since(began) >= s.timing.silence {
		s.link.cut()
	}
}
