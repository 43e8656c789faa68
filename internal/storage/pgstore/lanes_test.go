package pgstore

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// Each host claims each lane twice, in an order of its own, while writes to the
// same lanes go on. A deadlock would fail a call.
func TestOneOfRacingClaimsWins(t *testing.T) {
	t.Parallel()
	const laneCount, rounds = 50, 10
	url := newDatabase(t, sharedServer(t))
	lasting := standardTiming
	lasting.lease = time.Hour
	hosts := []*store{openTimed(t, url, lasting), openTimed(t, url, lasting), openTimed(t, url, lasting)}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range rounds {
		name := func(i int) string { return fmt.Sprint(round, "/", i%laneCount) }
		wakeAll := func(at time.Time) (writes []storage.Write) {
			for i := range laneCount {
				writes = append(writes, waking(name(i), at))
			}
			return writes
		}
		commit(t, hosts[0], wakeAll(time.Unix(1, 0))...)
		var (
			racing errgroup.Group
			all    []*claimCall
		)
		racing.Go(func() error { return hosts[0].Commit(t.Context(), wakeAll(time.Unix(2, 0))) })
		for _, host := range hosts {
			var calls []*claimCall
			for _, i := range random.Perm(2 * laneCount) {
				calls = append(calls, &claimCall{lease: lease{lanes.Name{Queue: jobs, Lane: name(i)}, random.Int64()}})
			}
			all = append(all, calls...)
			racing.Go(func() error { return host.claimAll(t.Context(), calls) })
		}
		must(t, racing.Wait())
		winners := make(map[string]int)
		for _, c := range all {
			if c.claimed {
				winners[c.Lane]++
			}
		}
		for i := range laneCount {
			if n := winners[name(i)]; n != 1 {
				t.Fatalf("lane %s was claimed %d times", name(i), n)
			}
		}
	}
}
