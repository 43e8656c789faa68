//go:build unix

package main

import (
	"context"
	"fmt"
	"net/http"

	"github.com/postern/postern/internal/rig"
)

// createFaults spoil a quarter of all creates.
var createFaults = []struct {
	// share is of all creates.
	share float64
	rule  string
}{
	{0.040, `"phase": "before", "status": 500`},
	{0.030, `"phase": "before", "action": "drop"`},
	{0.015, `"phase": "before", "status": 429`},
	{0.002, `"phase": "before", "status": 400`},
	{0.040, `"phase": "after", "status": 503`},
	{0.040, `"phase": "after", "action": "drop"`},
	{0.003, `"phase": "after", "action": "hang"`},
	{0.002, `"phase": "after", "action": "no_id"`},
	// The first of these lands about when the resend does, and the second after it.
	{0.039, `"phase": "late", "status": 504, "commit_after": "150ms"`},
	{0.039, `"phase": "late", "action": "drop", "commit_after": "3s"`},
}

// spoil makes the platform slow and unreliable.
func spoil(ctx context.Context, sim *rig.Sim, duplicateCheck bool) error {
	settings := fmt.Sprintf(`{"latency": "100ms", "finder_lag": "1s", "duplicate_check": %t}`, duplicateCheck)
	if err := sim.Do(ctx, http.MethodPatch, "/sim/settings", settings, nil); err != nil {
		return err
	}
	left := 1.0 // A rule draws only on the creates that those before it let pass.
	for _, f := range createFaults {
		rule := fmt.Sprintf(`{"method": "POST", "path": "/rest/posts", "probability": %g, %s}`, f.share/left, f.rule)
		if err := sim.Do(ctx, http.MethodPost, "/sim/faults", rule, nil); err != nil {
			return err
		}
		left -= f.share
	}
	return nil
}

// traffic is the simulator's count of what has reached it.
type traffic struct {
	Calls       map[string]int `json:"calls"`
	Duplicates  int            `json:"duplicates"`
	Faults      int            `json:"faults"`
	PendingLate int            `json:"pending_late"`
}

func (t traffic) creates() int { return t.Calls["POST /rest/posts"] }

func readTraffic(ctx context.Context, sim *rig.Sim) (t traffic, err error) {
	err = sim.Do(ctx, http.MethodGet, "/sim/stats", "", &t)
	return t, err
}
