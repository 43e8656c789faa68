package storage

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// DB is a backend with typed access on top, through [Collection].
type DB struct {
	Backend
}

// Tx collects writes for one atomic batch. Reads do not go through it: each
// write is conditional on the version that was read.
type Tx struct {
	db     DB
	writes []Write
	after  []func()
	err    error
}

// Begin starts an empty batch.
func (db DB) Begin() *Tx { return &Tx{db: db} }

// Add appends a write. A later write to the same record takes the place of an
// earlier one and keeps its condition.
func (tx *Tx) Add(w Write) {
	i := slices.IndexFunc(tx.writes, func(earlier Write) bool { return earlier.ID == w.ID && earlier.Collection == w.Collection })
	switch {
	case i < 0:
		// Most batches have a few writes, and so take one allocation.
		tx.writes = append(slices.Grow(tx.writes, max(6-len(tx.writes), 0)), w)
	case w.Op != OpCheck:
		w.If, w.Fresh = tx.writes[i].If, tx.writes[i].Fresh
		tx.writes[i] = w
	}
}

// Fail makes Commit return err, unless err is nil or an earlier failure stands.
// It lets the code that fills a batch leave error handling to the commit.
func (tx *Tx) Fail(err error) {
	if tx.err == nil {
		tx.err = err
	}
}

// After runs f once the batch is durable, and not at all if it fails.
func (tx *Tx) After(f func()) { tx.after = append(tx.after, f) }

// Commit writes the batch.
func (tx *Tx) Commit(ctx context.Context) error {
	if tx.err != nil {
		return tx.err
	}
	if len(tx.writes) > 0 {
		if err := tx.db.Commit(ctx, tx.writes); err != nil {
			return err
		}
	}
	for _, f := range tx.after {
		f()
	}
	return nil
}

// Update commits what fill puts in a batch. On a conflict it runs fill again,
// so fill must read afresh whatever it changes.
func (db DB) Update(ctx context.Context, fill func(*Tx) error) error {
	const tries = 200
	for try := 1; ; try++ {
		tx := db.Begin()
		if err := fill(tx); err != nil {
			return err
		}
		if err := tx.Commit(ctx); !errors.Is(err, ErrConflict) || try == tries {
			return err
		}
		select {
		case <-time.After(rand.N(time.Duration(try) * 200 * time.Microsecond)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// NewVersion returns a version that no record has had.
func NewVersion() Version { return Version(rand.Int64N(math.MaxInt64) + 1) }
