package storetest

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/internal/storage"
)

var laneCases = map[string]func(*fixture){
	"a lane has one handler at a time": exclusiveLanes,
	"lanes run side by side":           parallelLanes,
	"a backlog gives way":              fairness,
	"a rest holds only its own lane":   resting,
	"a rest outlasts an empty lane":    restingEmpty,
}

// exclusiveLanes writes to lanes while two servers drain them.
func exclusiveLanes(f *fixture) {
	const lanes, each = 6, 40
	var inLane, next [lanes]atomic.Int64
	seen := make(chan string, 2*lanes*each)
	handle := func(_ string, r storage.Record) time.Duration {
		lane, place := number(r)/each, number(r)%each
		if inLane[lane].Add(1) > 1 {
			f.Errorf("lane %d has two handlers", lane)
		}
		if want := next[lane].Add(1) - 1; int64(place) != want {
			f.Errorf("lane %d delivered %d in place of %d", lane, place, want)
		}
		f.commit(when(r.Version, remove(r.ID)))
		inLane[lane].Add(-1)
		seen <- r.ID
		return 0
	}
	f.serve(jobs, 4, handle)
	f.serve(jobs, 4, handle)
	var writers sync.WaitGroup
	defer writers.Wait()
	for lane := range lanes {
		writers.Go(func() {
			for place := range each {
				w := waking(fmt.Sprint(lane*each+place), fmt.Sprint(lane), past(place))
				w.Value = []byte(w.ID)
				f.commit(w)
			}
		})
	}
	receive(f, seen, lanes*each)
}

func parallelLanes(f *fixture) {
	const workers = 3
	for i := range 2 * workers {
		f.commit(waking(fmt.Sprint(i), fmt.Sprint(i), past(0)))
	}
	var running atomic.Int64
	entered, gate := make(chan string, 100), make(chan struct{})
	f.serve(jobs, workers, func(_ string, r storage.Record) time.Duration {
		if n := running.Add(1); n > workers {
			f.Errorf("%d handlers run on %d workers", n, workers)
		}
		defer running.Add(-1)
		entered <- r.ID
		f.await(gate)
		f.commit(remove(r.ID))
		return 0
	})
	receive(f, entered, workers)
	close(gate)
	receive(f, entered, workers)
}

// fairness has one worker, and a lane that never runs out of the oldest work.
func fairness(f *fixture) {
	f.commit(waking("endless", "busy", past(0)))
	seen, began := make(chan string, 100), make(chan struct{})
	begin := sync.OnceFunc(func() { close(began) })
	f.serve(jobs, 1, func(_ string, r storage.Record) time.Duration {
		if r.ID == "endless" {
			f.commit(waking("endless", "busy", past(0)))
			begin()
			return 0
		}
		f.commit(remove(r.ID))
		seen <- r.ID
		return 0
	})
	receive(f, began, 1)
	f.commit(waking("a", "one", f.db.Now()), waking("b", "two", f.db.Now()), waking("c", "two", f.db.Now().Add(time.Millisecond)))
	receive(f, seen, 3)
}

func resting(f *fixture) {
	f.commit(waking("tired", "resting", past(1)))
	seen := make(chan string, 100)
	f.serve(jobs, 1, func(_ string, r storage.Record) time.Duration {
		defer func() { seen <- r.ID }()
		if r.ID == "tired" {
			return time.Hour
		}
		f.commit(remove(r.ID))
		return 0
	})
	f.equal(receive(f, seen, 1), []string{"tired"})
	f.commit(waking("urgent", "resting", past(0)))
	for _, id := range []string{"a", "b", "c"} {
		f.commit(waking(id, "awake", past(2)))
		f.equal(receive(f, seen, 1), []string{id})
	}
}

func restingEmpty(f *fixture) {
	const rest = 300 * time.Millisecond
	f.commit(waking("a", "lane", past(0)))
	seen := make(chan time.Time, 100)
	f.serve(jobs, 2, func(_ string, r storage.Record) time.Duration {
		f.commit(remove(r.ID))
		seen <- f.db.Now()
		return rest
	})
	first := receive(f, seen, 1)[0]
	f.commit(waking("b", "lane", past(0)))
	if rested := receive(f, seen, 1)[0].Sub(first); rested < rest {
		f.Fatalf("the lane rested for %v, want %v", rested, rest)
	}
}
