package pgstore

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/postern/postern/internal/storage"
)

// commitCall is a batch, or a lane that is being given back.
type commitCall struct {
	writes   []storage.Write
	release  *release
	conflict bool
}

func (c *commitCall) weight() int {
	const perRow = 256
	weight := perRow
	for i := range c.writes {
		weight += perRow + c.writes[i].Size()
	}
	return weight
}

func (s *store) Commit(ctx context.Context, writes []storage.Write) error {
	if err := storage.CheckBatch(writes); err != nil {
		return err
	}
	call := &commitCall{writes: writes}
	if err := s.commits.finish(ctx, call); err != nil {
		return err
	}
	if call.conflict {
		return storage.ErrConflict
	}
	return nil
}

// commitAll runs calls as one transaction. It starts again if another host
// created one of the records that it had found absent.
func (s *store) commitAll(ctx context.Context, calls []*commitCall) error {
	for {
		if err := s.transact(ctx, calls); !isUniqueViolation(err) {
			return err
		}
	}
}

// transact cannot deadlock with itself on another host. It waits in three steps,
// and goes through each in key order: for records that exist, for records that
// it inserts, and for lanes.
func (s *store) transact(ctx context.Context, calls []*commitCall) error {
	tx, err := s.pools.own.Begin(ctx)
	if err != nil {
		return err
	}
	changes, err := lockRecords(ctx, tx, calls)
	if err == nil {
		err = s.write(ctx, tx, changes, calls)
	}
	if err != nil {
		// A failed rollback closes the connection, which serves as well.
		return errors.Join(err, tx.Rollback(ctx))
	}
	return tx.Commit(ctx)
}

func lockRecords(ctx context.Context, tx pgx.Tx, calls []*commitCall) (changeSet, error) {
	changes := make(changeSet)
	var names [][]byte
	for _, c := range calls {
		for i := range c.writes {
			if n := nameOf(c.writes[i].Collection, c.writes[i].ID); changes[n] == nil {
				changes[n] = &change{}
				names = append(names, []byte(n))
			}
		}
	}
	if len(names) == 0 {
		return changes, nil
	}
	rows, err := tx.Query(ctx, `SELECT `+rowColumns+`, NULL::bytea FROM postern.records WHERE name = ANY($1) ORDER BY name FOR UPDATE`, names)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		n, r, err := scanRow(rows)
		if err != nil {
			return nil, err
		}
		*changes[n] = change{from: r, to: r}
	}
	return changes, rows.Err()
}

func (s *store) write(ctx context.Context, tx pgx.Tx, changes changeSet, calls []*commitCall) error {
	var releases []*release
	for _, c := range calls {
		c.conflict = !changes.apply(c.writes)
		if c.release != nil {
			releases = append(releases, c.release)
		}
	}
	var (
		statements pgx.Batch
		bells      []bell
	)
	changes.queue(&statements)
	queueLaneChanges(&statements, changes.wanted(), releases, &bells)
	if statements.Len() == 0 {
		return nil
	}
	if err := tx.SendBatch(ctx, &statements).Close(); err != nil || len(bells) == 0 {
		return err
	}
	_, err := s.ringer.InsertManyTx(ctx, tx, s.jobsFor(bells))
	return err
}
