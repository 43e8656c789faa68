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
}

// freeGate reads the account's gate, or asks to wait while someone has it.
func (r *run) freeGate(ctx context.Context) (*Gate, error) {
	key := r.job.Platform + "/" + ids.Fit(r.job.Account)
	gate, err := gateRecords.Find(ctx, r.DB, key)
	switch {
	case err != nil:
		return nil, err
	case gate == nil:
		return &Gate{Key: key}, nil
	case r.Process.Remaining(gate.Lease) > 0:
		return nil, jobs.Rest(20 * time.Millisecond)
	default:
		return gate, nil
	}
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
