package pipeline

import (
	"context"
	"time"

	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
)

// Gate marks the one create that is in flight for an account, across
// connections, tenants and hosts.
type Gate struct {
	storage.Meta
	Key string `json:"key"`
	jobs.Lease
}

var gateRecords = storage.Collection[Gate, *Gate]{
	Name: "gates",
	ID:   func(g *Gate) string { return g.Key },
	// Where the store is not shared, a restart ends every lease.
	Transient: true,
}

// awaitGate is how a job waits for the create in flight. It keeps its place.
const awaitGate = jobs.Rest(20 * time.Millisecond)

// readGate reads the account's gate, and reports whether someone has it.
func (r *run) readGate(ctx context.Context) (gate *Gate, taken bool, err error) {
	key := r.job.Platform + "/" + ids.Fit(r.job.Account)
	if gate, err = gateRecords.Find(ctx, r.DB, key); gate == nil {
		return &Gate{Key: key}, false, err
	}
	return gate, r.Process.Remaining(gate.Lease) > 0, nil
}

// freeGate reads the account's gate, or asks to wait while someone has it.
func (r *run) freeGate(ctx context.Context) (*Gate, error) {
	gate, taken, err := r.readGate(ctx)
	if taken {
		return nil, awaitGate
	}
	return gate, err
}

// openGate gives back the gate that this step took, unless its lease ran out and
// another has it by now.
func (r *run) openGate(ctx context.Context, tx *storage.Tx, taken *Gate, fresh bool) error {
	if taken == nil {
		return nil
	}
	if !fresh {
		current, err := gateRecords.Find(ctx, r.DB, taken.Key)
		if err != nil || current == nil || current.Version() != taken.Version() {
			return err
		}
	}
	gateRecords.Delete(tx, new(*taken))
	return nil
}
