package jobs

import (
	"context"
	"slices"
	"time"

	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/internal/storage"
)

// Hold stops the jobs that fall under its key. They park behind it, spend no
// attempts, and are released in the order in which they were due. A hold is
// also the timer that releases them.
type Hold struct {
	storage.Meta
	Key    string `json:"key"`
	Reason string `json:"reason"`
	// Until is when jobs are released. Zero means when the hold is lifted.
	Until time.Time `json:"until,omitzero"`
	// Trickle, if set, releases only that many jobs at Until and at each
	// Every after it, so that a long backlog does not run into the same wall.
	Trickle int           `json:"trickle,omitempty"`
	Every   time.Duration `json:"every,omitempty"`
	// Probes, if set, counts how often the way was found closed. The first job
	// that then gets through lifts the hold.
	Probes int `json:"probes,omitempty"`

	// Pass is what released jobs carry. Placing the hold again changes it.
	Pass string `json:"pass"`
	// Closed means that no job may park any more, so that the last ones can be
	// released without a race.
	Closed bool `json:"closed,omitempty"`
}

// HoldRecords holds the holds.
var HoldRecords = storage.Collection[Hold, *Hold]{
	Name: "holds",
	ID:   func(h *Hold) string { return h.Key },
	Wake: func(h *Hold) *storage.Wake {
		if h.Until.IsZero() {
			return nil
		}
		// Releases share the workers of the posts that wait for them.
		return &storage.Wake{Queue: QueuePublish, Lane: h.Key, At: h.Until}
	},
}

// HostHold is the key of the hold on everything, while the host is paused.
const HostHold = "/host"

// SettingsHold is the key of the hold on a platform whose plugin is misconfigured.
func SettingsHold(platform string) string { return ids.In("", "settings/"+platform) }

// AppHold is the key of the hold on an app whose secret is refused.
func AppHold(tenant, app string) string { return ids.In(tenant, "app/"+app) }

// TokenHold is the key of the hold on a connection whose token is dead.
func TokenHold(tenant, connection string) string { return ids.In(tenant, "token/"+connection) }

// Holds places, lifts and releases holds.
type Holds struct {
	db storage.DB
}

// NewHolds makes the runner release holds when their time comes.
func NewHolds(db storage.DB, r *Runner) *Holds {
	h := &Holds{db: db}
	Watch(r, HoldRecords.Name, HoldRecords.Decode, h.release)
	return h
}

// Place puts a hold in force, in place of any with the same key.
func Place(tx *storage.Tx, hold *Hold) {
	hold.Pass = ids.Random("pass")
	HoldRecords.Overwrite(tx, hold)
}

// Park puts a job behind a hold that was just read or placed.
func Park(tx *storage.Tx, job *Job, hold *Hold) {
	job.Hold = hold.Key
	if job.WakeAt.After(job.Due) {
		job.WakeAt = job.Due
	}
	HoldRecords.Check(tx, hold)
	Records.Put(tx, job)
}

// InForce reads those of the holds that are in force, in the order of keys.
func (h *Holds) InForce(ctx context.Context, keys ...string) ([]*Hold, error) {
	holds, err := HoldRecords.GetAll(ctx, h.db, keys...)
	return slices.DeleteFunc(holds, func(hold *Hold) bool { return hold.Closed }), err
}

// Stops reports whether a job must park behind the hold.
func (hold *Hold) Stops(job *Job) bool { return !slices.Contains(job.Passes, hold.Pass) }

// Lift releases all that a hold has stopped, if there is such a hold.
func (h *Holds) Lift(ctx context.Context, tx *storage.Tx, key string) {
	holds, err := h.InForce(ctx, key)
	tx.Fail(err)
	for _, hold := range holds {
		hold.Until, hold.Trickle, hold.Probes = h.db.Now(), 0, 0
		HoldRecords.Overwrite(tx, hold)
	}
}

// release lets one batch of parked jobs go. Until the last has gone the hold
// still stops new arrivals, which keeps them from jumping the queue.
func (h *Holds) release(ctx context.Context, hold *Hold) error {
	const batch, passesKept = 100, 12
	trickling := hold.Trickle > 0 && !hold.Closed
	q := storage.Prefix(parkedIndex, storage.KeyOf(hold.Key))
	q.Limit = batch
	if trickling {
		q.Limit = min(hold.Trickle, batch)
	}
	parked, err := Records.List(ctx, h.db, q)
	if err != nil {
		return err
	}
	tx, more := h.db.Begin(), len(parked) == q.Limit
	for i, job := range parked {
		if tx.Full() {
			parked, more = parked[:i], true
			break
		}
		job.Hold = ""
		job.Passes = append(job.Passes[max(len(job.Passes)-passesKept, 0):], hold.Pass)
		Records.Put(tx, job)
	}
	switch {
	case hold.Closed && len(parked) == 0:
		HoldRecords.Delete(tx, hold)
		return tx.Commit(ctx)
	case trickling && hold.Trickle > len(parked) && more:
		hold.Trickle -= len(parked)
	case trickling && len(parked) > 0:
		hold.Until = h.db.Now().Add(hold.Every)
	case !more:
		hold.Closed = true
	}
	HoldRecords.Put(tx, hold)
	return tx.Commit(ctx)
}

// Paused returns the hold on the whole host, or nil if it is not paused.
func (h *Holds) Paused(ctx context.Context) (*Hold, error) {
	holds, err := h.InForce(ctx, HostHold)
	if err != nil || len(holds) == 0 || !holds[0].Until.IsZero() {
		return nil, err
	}
	return holds[0], nil
}
