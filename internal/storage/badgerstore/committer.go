package badgerstore

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// batch is one caller's writes, and the way to answer it.
type batch struct {
	writes []storage.Write
	// states holds what each write leaves, or nil for a check.
	states []*state
	// filler is written as it is; see [compactor.flush].
	filler  []*badger.Entry
	outcome chan error
}

// committer is the only writer. While it syncs one group of batches, the next
// one gathers.
type committer struct {
	db       *badger.DB
	timeline *timeline
	lanes    *lanes.Scheduler
	disk     *diskGuard
	waiting  chan *batch
	stopped  chan struct{}

	// latest is the last transaction that was synced.
	latest atomic.Uint64
	// garbage estimates the bytes that writes have made obsolete.
	garbage atomic.Int64
	// broken is set when a write fails. Part of it may be in the memtable,
	// where any later transaction would make it readable, so there is none.
	broken atomic.Pointer[error]
}

func startCommitter(db *badger.DB, t *timeline, scheduler *lanes.Scheduler) *committer {
	c := &committer{
		db: db, timeline: t, lanes: scheduler,
		disk:    &diskGuard{dir: db.Opts().Dir, free: freeBytes},
		waiting: make(chan *batch, 1024),
		stopped: make(chan struct{}),
	}
	c.latest.Store(t.latest)
	go c.run()
	return c
}

// stop must follow the last commit.
func (c *committer) stop() {
	close(c.waiting)
	<-c.stopped
}

func (c *committer) health() error {
	if err := c.broken.Load(); err != nil {
		return *err
	}
	return c.disk.check()
}

func (c *committer) commit(ctx context.Context, writes []storage.Write) error {
	// Deleting is the way out of a full disk, so it may use the reserve.
	if slices.ContainsFunc(writes, func(w storage.Write) bool { return w.Op == storage.OpPut }) {
		if err := c.disk.check(); err != nil {
			return err
		}
	}
	b := &batch{writes: writes, states: make([]*state, len(writes))}
	for i := range writes {
		if writes[i].Op != storage.OpCheck {
			b.states[i] = stateOf(&writes[i])
		}
	}
	return c.submit(ctx, b)
}

// submit heeds ctx only until the batch is queued. After that the caller must
// learn what became of it.
func (c *committer) submit(ctx context.Context, b *batch) error {
	b.outcome = make(chan error, 1)
	select {
	case c.waiting <- b:
		return <-b.outcome
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *committer) run() {
	defer close(c.stopped)
	g := &group{changes: make(map[recordName]change)}
	for b := range c.waiting {
		c.admit(g, b)
		if len(c.waiting) == 0 {
			// Goroutines that are about to commit can then share this sync.
			runtime.Gosched()
		}
		if len(c.waiting) == 0 {
			c.flush(g)
		}
	}
}

func (c *committer) admit(g *group, b *batch) {
	if !g.add(b, c.current) {
		c.flush(g)
		g.add(b, c.current)
	}
}

// current needs no place among the readers, since only the committer moves on.
func (c *committer) current(name recordName) (*state, error) {
	v := view{timeline: c.timeline, at: c.latest.Load()}
	return v.peek(name)
}

// flush writes a group, answers its batches and empties it.
func (c *committer) flush(g *group) {
	g.finish(c.write(g))
}

func (c *committer) write(g *group) error {
	if err := c.broken.Load(); err != nil {
		return *err
	}
	if len(g.changes) == 0 && len(g.filler) == 0 {
		return nil
	}
	next := c.latest.Load() + 1
	txn := c.db.NewTransactionAt(next-1, true)
	defer txn.Discard()
	moves, err := g.fill(txn)
	if errors.Is(err, badger.ErrTxnTooBig) {
		return fmt.Errorf("%w: it changes too many index entries", storage.ErrTooLarge)
	}
	if err != nil {
		return err
	}
	if err := txn.CommitAt(next, nil); err != nil {
		err = fmt.Errorf("%w: writing to disk failed (%w); check the disk and start Postern again", storage.ErrUnavailable, err)
		c.broken.Store(&err)
		return err
	}
	c.lanes.Apply(moves, func() { c.timeline.advance(next, g.changes) })
	c.latest.Store(next)
	c.garbage.Add(int64(g.garbage))
	return nil
}
