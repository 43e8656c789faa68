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
	// refusal means that the answer shows that the create was not applied.
	refusal bool
	rule    string
}{
	{0.040, false, `"phase": "before", "status": 500`},
	{0.030, false, `"phase": "before", "action": "drop"`},
	{0.015, true, `"phase": "before", "status": 429`},
	{0.002, true, `"phase": "before", "status": 400`},
	{0.040, false, `"phase": "after", "status": 503`},
	{0.040, false, `"phase": "after", "action": "drop"`},
	{0.003, false, `"phase": "after", "action": "hang"`},
	{0.002, false, `"phase": "after", "action": "no_id"`},
	// The first of these lands about when the resend does, and the second after it.
	{0.039, false, `"phase": "late", "status": 504, "commit_after": "150ms"`},
	{0.039, false, `"phase": "late", "action": "drop", "commit_after": "3s"`},
}

// spoil makes the platform slow and unreliable.
func spoil(ctx context.Context, sim *rig.Sim, duplicateCheck bool) error {
	settings := fmt.Sprintf(`{"latency": "20ms", "finder_lag": "1s", "duplicate_check": %t}`, duplicateCheck)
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

// doubtfulFaults counts the faults so far that leave a create's outcome unknown.
func doubtfulFaults(ctx context.Context, sim *rig.Sim) (n int, err error) {
	var rules []struct {
		Fired int `json:"fired"`
	}
	err = sim.Do(ctx, http.MethodGet, "/sim/faults", "", &rules)
	for i, rule := range rules {
		if !createFaults[i].refusal {
			n += rule.Fired
		}
	}
	return n, err
}
