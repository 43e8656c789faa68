package badgerstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/dgraph-io/badger/v4"
)

// compactor gives back space. Left alone, Badger merges by the size of its
// levels, and deletions are so small that they may never reach the data.
type compactor struct {
	db        *badger.DB
	committer *committer

	mu sync.Mutex
	// ran is false until the garbage that earlier processes left is dealt with.
	ran bool
}

// run rewrites much of the tree, so it waits until about a quarter is garbage.
// Reads and commits go on meanwhile.
func (c *compactor) run(ctx context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	var size int64
	for _, level := range c.db.Levels() {
		size += level.Size
	}
	garbage := c.committer.garbage.Load()
	if worthwhile := garbage >= max(size/4, 1<<20) || (!c.ran && size >= 1<<20); !worthwhile {
		return nil
	}
	// A disk too full for the filler is the one that needs merging most.
	if c.committer.disk.check() == nil {
		if err := c.flush(ctx); err != nil {
			return err
		}
	}
	if err := c.db.Flatten(1); err != nil {
		return fmt.Errorf("merging tables: %w", err)
	}
	c.ran = true
	c.committer.garbage.Add(-garbage)
	for ctx.Err() == nil {
		if err := c.db.RunValueLogGC(0.5); errors.Is(err, badger.ErrNoRewrite) {
			return nil
		} else if err != nil {
			return fmt.Errorf("cleaning the value log: %w", err)
		}
	}
	return ctx.Err()
}

// flush gets everything that is committed into tables, where merging can see
// it. Badger has no call for that which lets readers and writers go on, so this
// fills the memtable with entries that have already expired.
func (c *compactor) flush(ctx context.Context) error {
	const entryBytes, perStep = valueLogThreshold / 2, 16
	value := make([]byte, entryBytes)
	// Only a table with a later transaction is sure to follow all of these.
	latest := c.committer.latest.Load()
	flushed := func(t badger.TableInfo) bool { return t.MaxVersion > latest }
	pace := time.NewTicker(10 * time.Millisecond)
	defer pace.Stop()
	for written := 0; !slices.ContainsFunc(c.db.Tables(), flushed); written += entryBytes * perStep {
		if written <= memTableBytes+2*entryBytes*perStep {
			filler := make([]*badger.Entry, perStep)
			for i := range filler {
				filler[i] = &badger.Entry{Key: []byte{fillerTag, byte(i)}, Value: value, ExpiresAt: 1}
			}
			if err := c.committer.submit(ctx, &batch{filler: filler}); err != nil {
				return err
			}
		}
		select {
		case <-pace.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
