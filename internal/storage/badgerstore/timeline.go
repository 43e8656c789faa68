package badgerstore

import (
	"context"
	"sync"

	"github.com/dgraph-io/badger/v4"
)

// timeline says which transaction is the latest that may be read, keeps Badger
// from discarding what older readers still need, and caches recent records.
type timeline struct {
	db *badger.DB
	// calls holds Close back, since Badger unmaps files under its readers.
	calls sync.WaitGroup

	mu      sync.Mutex
	closed  bool
	latest  uint64
	readers map[uint64]int
	cache   cache
	// transient has only the latest state of such records.
	transient map[recordName]*state
}

func newTimeline(db *badger.DB) *timeline {
	t := &timeline{db: db, latest: db.MaxVersion(), readers: make(map[uint64]int), transient: make(map[recordName]*state)}
	db.SetDiscardTs(t.latest)
	return t
}

// enter admits a call, which must end with leave.
func (t *timeline) enter(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return errClosed
	}
	t.calls.Add(1)
	return nil
}

func (t *timeline) leave() { t.calls.Done() }

func (t *timeline) close() {
	t.mu.Lock()
	t.closed = true
	t.mu.Unlock()
	t.calls.Wait()
}

// read admits a call and gives it a view, which it must close.
func (t *timeline) read(ctx context.Context) (view, error) {
	if err := ctx.Err(); err != nil {
		return view{}, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return view{}, errClosed
	}
	t.calls.Add(1)
	t.readers[t.latest]++
	return view{timeline: t, at: t.latest}, nil
}

func (t *timeline) release(at uint64) {
	t.mu.Lock()
	if t.readers[at]--; t.readers[at] == 0 {
		delete(t.readers, at)
	}
	t.mu.Unlock()
	t.leave()
}

// advance makes a synced transaction readable.
func (t *timeline) advance(to uint64, changes map[recordName]change) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.latest = to
	for name, c := range changes {
		if c.to.transient {
			t.transient[name] = c.to
		} else if c.from.transient {
			delete(t.transient, name)
		}
		t.cache.put(name, cached{c.to, to})
	}
	oldest := to
	for at := range t.readers {
		oldest = min(oldest, at)
	}
	t.db.SetDiscardTs(oldest)
}

// recall returns a record as of a transaction, or nil if the cache cannot tell.
func (t *timeline) recall(name recordName, at uint64) *state {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c, found := t.cache.get(name); found && c.since <= at {
		return c.state
	}
	return t.transient[name]
}

// remember caches what was read, unless it may have changed since.
func (t *timeline) remember(name recordName, s *state, at uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if at == t.latest {
		t.cache.put(name, cached{s, at})
	}
}
