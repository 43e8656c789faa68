package jobs

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/internal/storage"
)

// Rest is an error that asks for the same wake-up again after a while, with
// nothing else in its lane going first. It is not logged.
type Rest time.Duration

func (r Rest) Error() string { return "waiting for " + time.Duration(r).String() }

// Runner hands due records to the code that works on them. That code moves or
// removes the record's wake-up; if it does neither, it is called again. Its
// context ends when the host begins to stop.
type Runner struct {
	db       storage.DB
	floor    *disk.Floor
	log      hclog.Logger
	watchers map[string]func(context.Context, storage.Record) error
	actions  map[Action]func(context.Context, *Job) error
	routines map[string]routine
}

// NewRunner makes a runner that does nothing while the disk is below floor.
func NewRunner(db storage.DB, floor *disk.Floor, log hclog.Logger) *Runner {
	r := &Runner{
		db: db, floor: floor, log: log,
		watchers: map[string]func(context.Context, storage.Record) error{},
		actions:  map[Action]func(context.Context, *Job) error{},
		routines: map[string]routine{},
	}
	Watch(r, Records.Name, Records.Decode, r.runJob)
	Watch(r, choreRecords.Name, choreRecords.Decode, r.runChore)
	return r
}

// Watch sets what is done with a collection's due records.
func Watch[R any](r *Runner, collection string, decode func(storage.Record) (R, error), work func(context.Context, R) error) {
	r.watchers[collection] = func(ctx context.Context, raw storage.Record) error {
		record, err := decode(raw)
		if err != nil {
			return err
		}
		return work(ctx, record)
	}
}

// Handle sets what is done with an action's due jobs.
func (r *Runner) Handle(action Action, work func(context.Context, *Job) error) {
	r.actions[action] = work
}

func (r *Runner) runJob(ctx context.Context, job *Job) error {
	if job.Aside {
		job.Aside, job.WakeAt = false, job.Due
		tx := r.db.Begin()
		Records.Put(tx, job)
		return tx.Commit(ctx)
	}
	work, ok := r.actions[job.Action]
	if !ok {
		return fmt.Errorf("this version of Postern has no action %q", job.Action)
	}
	return work(ctx, job)
}

// Run works until ctx ends, and then waits for the steps that are under way.
func (r *Runner) Run(ctx context.Context, publishWorkers int) error {
	if err := Persist(ctx, r.db, r.planChores); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	for queue, workers := range map[string]int{QueuePublish: publishWorkers, QueueUpload: 16, QueueUpkeep: 8, QueueNotify: 16} {
		group.Go(func() error {
			err := r.db.Serve(ctx, queue, workers, func(collection string, record storage.Record) time.Duration {
				return r.step(ctx, collection, record)
			})
			if ctx.Err() != nil {
				return nil
			}
			return err
		})
	}
	return group.Wait()
}

func (r *Runner) step(ctx context.Context, collection string, record storage.Record) (rest time.Duration) {
	const afterFault = time.Second
	defer func() {
		if cause := recover(); cause != nil {
			r.log.Error("a job panicked", "collection", collection, "id", record.ID, "panic", cause, "stack", string(debug.Stack()))
			rest = time.Minute
		}
	}()
	if ctx.Err() != nil || r.floor.Check(0) != nil {
		return afterFault
	}
	work, ok := r.watchers[collection]
	if !ok {
		r.log.Error("this version of Postern cannot work on a record", "collection", collection, "id", record.ID)
		return time.Minute
	}
	err := work(ctx, record)
	if wait, ok := errors.AsType[Rest](err); ok {
		return time.Duration(wait)
	}
	if err == nil || errors.Is(err, storage.ErrConflict) {
		return 0
	}
	if ctx.Err() == nil {
		r.log.Error("a step failed and will be tried again", "collection", collection, "id", record.ID, "error", err)
	}
	return afterFault
}

// Process is this run of the host, as the owner of leases.
type Process struct {
	db storage.DB
	id string
}

// NewProcess gives this run of the host its identity.
func NewProcess(db storage.DB) Process { return Process{db: db, id: ids.Random("host")} }

// Lease covers a call with the given deadline, and the storing of its result.
func (p Process) Lease(deadline time.Time) Lease {
	return Lease{Owner: p.id, Until: deadline.Add(5 * time.Second)}
}

// Remaining is how much longer a lease must be respected. On a store that admits
// one process, an earlier owner is known to be gone.
func (p Process) Remaining(l Lease) time.Duration {
	if l.Owner != p.id && !p.db.Shared() {
		return 0
	}
	return max(l.Until.Sub(p.db.Now()), 0)
}

// Persist stores something that cannot be had again, such as a remote id or a
// new token. It goes on through an outage of the store, and for a short while
// after ctx has ended.
func Persist(ctx context.Context, db storage.DB, fill func(context.Context, *storage.Tx) error) error {
	const pause, triesWhileStopping = 250 * time.Millisecond, 40
	steady := context.WithoutCancel(ctx)
	for left := triesWhileStopping; ; {
		err := db.Update(steady, func(tx *storage.Tx) error { return fill(steady, tx) })
		if ctx.Err() != nil {
			left--
		}
		if !errors.Is(err, storage.ErrUnavailable) || left == 0 {
			return err
		}
		time.Sleep(pause)
	}
}
