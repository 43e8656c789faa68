package storage

import (
	"context"
	"errors"
	"iter"
)

// Full reports whether long work should commit before it adds more. It leaves
// most of a batch's limits to whatever item comes last.
func (tx *Tx) Full() bool {
	size := 0
	for i := range tx.writes {
		size += tx.writes[i].Size()
	}
	return len(tx.writes) >= MaxBatchWrites/4 || size >= MaxBatchBytes/4
}

// InBatches lets add write for each item, and commits as it goes, for work that
// is too much for one batch. A batch that conflicts is dropped, and the rest go
// on: this is for work that will be done again, or that has no conditions.
func InBatches[T any](ctx context.Context, db DB, items iter.Seq2[T, error], add func(*Tx, T)) error {
	tx := db.Begin()
	flush := func() error {
		err := tx.Commit(ctx)
		if tx = db.Begin(); errors.Is(err, ErrConflict) {
			return nil
		}
		return err
	}
	for item, err := range items {
		if err != nil {
			return err
		}
		if add(tx, item); tx.Full() {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return flush()
}
