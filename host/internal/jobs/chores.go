package jobs

import (
	"context"
	"time"

	"github.com/postern/postern/internal/storage"
)

// chore is the time at which a recurring piece of upkeep is next due. It is
// stored, so that restarts neither skip nor repeat it, and one host does it.
type chore struct {
	storage.Meta
	Name string    `json:"name"`
	Next time.Time `json:"next"`
}

var choreRecords = storage.Collection[chore, *chore]{
	Name: "chores",
	ID:   func(c *chore) string { return c.Name },
	Wake: func(c *chore) *storage.Wake { return &storage.Wake{Queue: QueueUpkeep, Lane: c.Name, At: c.Next} },
}

type routine struct {
	period time.Duration
	work   func(context.Context) error
}

// Every has work done at each multiple of period, and once after any downtime
// that spans one. Work that fails is tried again.
func (r *Runner) Every(name string, period time.Duration, work func(context.Context) error) {
	r.routines[name] = routine{period, work}
}

func (r *Runner) nextChore(name string) time.Time {
	period := r.routines[name].period
	return r.db.Now().Truncate(period).Add(period).UTC()
}

// planChores stores the chores that are new, and brings forward any whose period
// has been shortened.
func (r *Runner) planChores(ctx context.Context, tx *storage.Tx) error {
	for name := range r.routines {
		stored, err := choreRecords.Find(ctx, r.db, name)
		if err != nil {
			return err
		}
		if next := r.nextChore(name); stored == nil || stored.Next.After(next) {
			choreRecords.Overwrite(tx, &chore{Name: name, Next: next})
		}
	}
	return nil
}

func (r *Runner) runChore(ctx context.Context, c *chore) error {
	routine, ok := r.routines[c.Name]
	if !ok {
		return Rest(time.Hour)
	}
	if err := routine.work(ctx); err != nil {
		return err
	}
	c.Next = r.nextChore(c.Name)
	tx := r.db.Begin()
	choreRecords.Put(tx, c)
	return tx.Commit(ctx)
}
