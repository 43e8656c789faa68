package jobs_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

// work runs that many hosts for a while.
func work(t *testing.T, db storage.DB, hosts int, d time.Duration, setup func(*jobs.Runner)) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), d)
	defer cancel()
	var running sync.WaitGroup
	for range hosts {
		r := jobs.NewRunner(db, nil, hclog.NewNullLogger())
		setup(r)
		running.Go(func() {
			if err := r.Run(ctx, 2); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
}

func TestAChoreRunsOncePerPeriodWhateverTheHostsDo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const minute = time.Minute
		db, start := storage.DB{Backend: memstore.New(memstore.Shared())}, time.Now()
		var runs []time.Duration
		every := func(period time.Duration) func(*jobs.Runner) {
			return func(r *jobs.Runner) {
				r.Every("chore", period, func(context.Context) error {
					if runs = append(runs, time.Since(start)); len(runs) == 1 {
						return errors.New("the first run fails")
					}
					return nil
				})
			}
		}
		work(t, db, 2, 130*minute, every(time.Hour))
		work(t, db, 1, 20*minute, every(time.Hour))
		time.Sleep(300 * minute)
		work(t, db, 2, 5*minute, every(time.Hour))
		work(t, db, 1, 10*minute, every(10*minute))
		if want := []time.Duration{60 * minute, 60*minute + time.Second, 120 * minute, 450 * minute, 460 * minute}; !slices.Equal(runs, want) {
			t.Errorf("it ran at %v; want %v", runs, want)
		}
	})
}

func TestAStepThatFailsOrPanicsIsTakenAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, start := storage.DB{Backend: memstore.New()}, time.Now()
		tx := db.Begin()
		jobs.Records.Put(tx, jobs.New(jobs.Task{Tenant: "t", Action: jobs.Publish, Lane: "lane"}, jobs.QueuePublish, start))
		coretest.Must(0, tx.Commit(t.Context()))(t)
		var steps []time.Duration
		work(t, db, 1, time.Hour, func(r *jobs.Runner) {
			r.Handle(jobs.Publish, func(ctx context.Context, job *jobs.Job) error {
				switch steps = append(steps, time.Since(start)); len(steps) {
				case 1:
					return storage.ErrConflict
				case 2:
					return storage.ErrUnavailable
				case 3:
					return jobs.Rest(5 * time.Second)
				case 4:
					panic("a bug")
				}
				tx := db.Begin()
				jobs.Records.Delete(tx, job)
				return tx.Commit(ctx)
			})
		})
		if want := []time.Duration{0, 0, time.Second, 6 * time.Second, 66 * time.Second}; !slices.Equal(steps, want) {
			t.Errorf("the steps were at %v; want %v", steps, want)
		}
	})
}

func TestAHoldReleasesJobsOfAnySizeInDueOrder(t *testing.T) {
	for _, trickle := range []int{0, 70} {
		synctest.Test(t, func(t *testing.T) {
			db := storage.DB{Backend: memstore.New()}
			hold := &jobs.Hold{Key: "hold", Until: time.Now().Add(time.Second), Trickle: trickle, Every: time.Second}
			payload := []byte(`"` + strings.Repeat("x", storage.MaxBatchBytes/20) + `"`)
			var parked, released []string
			for range 110 {
				job := jobs.New(jobs.Task{Action: jobs.Edit, Lane: "lane", Payload: payload}, jobs.QueuePublish, time.Now())
				tx := db.Begin()
				if !hold.Stored() {
					jobs.Place(tx, hold)
				}
				jobs.Park(tx, job, hold)
				if err := tx.Commit(t.Context()); err != nil {
					t.Fatal(err)
				}
				parked = append(parked, job.ID)
				time.Sleep(time.Millisecond)
			}
			work(t, db, 1, time.Minute, func(r *jobs.Runner) {
				jobs.NewHolds(db, r)
				r.Handle(jobs.Edit, func(ctx context.Context, job *jobs.Job) error {
					released = append(released, job.ID)
					tx := db.Begin()
					jobs.Records.Delete(tx, job)
					return tx.Commit(ctx)
				})
			})
			if !slices.Equal(released, parked) {
				t.Errorf("with a trickle of %d, %d of %d jobs were released, or out of order", trickle, len(released), len(parked))
			}
		})
	}
}

func TestBackoffIsExponentialWithJitterUpToItsCap(t *testing.T) {
	retry := config.Default().Retry
	for n, least := range map[int]time.Duration{0: time.Second, 1: 2 * time.Second, 5: 32 * time.Second, 6: time.Minute, 1e6: time.Minute} {
		seen := map[time.Duration]bool{}
		for range 100 {
			wait := jobs.Backoff(retry, n)
			if seen[wait] = true; wait < least || wait > min(least+retry.Jitter, retry.Max) {
				t.Fatalf("retry %d waits %v; want from %v", n, wait, least)
			}
		}
		if least < retry.Max && len(seen) == 1 {
			t.Errorf("retry %d has no jitter", n)
		}
	}
	if wait := jobs.Backoff(config.Retry{Factor: 1e300, Max: time.Minute}, 10); wait != 0 {
		t.Errorf("a base of zero waits %v", wait)
	}
}

func TestSpendingNeverExceedsABudgetAndSaysWhenThereIsRoom(t *testing.T) {
	budgets := []connector.Budget{{Requests: 7, Per: time.Second}, {Requests: 90, Per: time.Minute}}
	synctest.Test(t, func(t *testing.T) {
		db, dice := storage.DB{Backend: memstore.New()}, rand.New(rand.NewPCG(1, 1))
		read := func() *jobs.Spending { return coretest.Must(jobs.ReadSpending(t.Context(), db, "t", "c", budgets))(t) }
		var spent []time.Time
		for range 600 {
			time.Sleep(time.Duration(dice.IntN(200_000)) * time.Microsecond)
			if short := read().Short(1); short != nil {
				if time.Sleep(time.Until(short.Until)); read().Short(1) != nil {
					t.Fatalf("there is no room at the time that was promised: %v", short)
				}
			}
			tx := db.Begin()
			read().Spend(tx, time.Now(), 1)
			coretest.Must(0, tx.Commit(t.Context()))(t)
			spent = append(spent, time.Now())
			for _, b := range budgets {
				if i := len(spent) - 1 - b.Requests; i >= 0 && time.Since(spent[i]) <= b.Per {
					t.Fatalf("request %d breaks %v", len(spent), b)
				}
			}
		}
		if took := time.Since(spent[0]); took > 7*time.Minute {
			t.Errorf("600 requests at 90 a minute took %v", took)
		}
	})
}

func TestALeaseOutlivesItsOwnerOnlyOnASharedStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for want, backend := range map[time.Duration]storage.Backend{0: memstore.New(), 35 * time.Second: memstore.New(memstore.Shared())} {
			db := storage.DB{Backend: backend}
			owner := jobs.NewProcess(db)
			lease := owner.Lease(time.Now().Add(30 * time.Second))
			if own, other := owner.Remaining(lease), jobs.NewProcess(db).Remaining(lease); own != 35*time.Second || other != want {
				t.Errorf("the owner has %v left, and another waits %v; want %v", own, other, want)
			}
		}
	})
}
