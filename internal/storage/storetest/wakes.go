package storetest

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/postern/postern/internal/storage"
)

var wakeCases = map[string]func(*fixture){
	"wake-ups go by time and then id":         wakeOrder,
	"a wake-up is never early":                neverEarly,
	"an earlier wake-up overtakes":            overtaking,
	"a stale wake-up is never delivered":      staleWakes,
	"a wake-up left alone arrives again":      redelivery,
	"a handler can move its record":           movingOn,
	"serving waits for its handlers":          serveWaits,
	"serving without workers is refused":      noWorkers,
	"wake-ups wait for the next serving call": servingAgain,
}

const (
	jobs = "jobs"
	// patience only turns a hang into a failure with a name.
	patience = 2 * time.Minute
)

func past(nanoseconds int) time.Time { return time.Unix(1_000_000_000, int64(nanoseconds)) }

func waking(id, lane string, at time.Time) storage.Write {
	w := put(id, "")
	w.Wake = &storage.Wake{Queue: jobs, Lane: lane, At: at}
	return w
}

// serve serves a queue until stop is called or the test ends.
func (f *fixture) serve(queue string, workers int, handle storage.Handler) (stop func()) {
	ctx, cancel := context.WithCancel(f.Context())
	done := make(chan error, 1)
	db := f.db
	go func() { done <- db.Serve(ctx, queue, workers, handle) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			f.Errorf("serving: %v", err)
		}
	})
	f.Cleanup(stop)
	return stop
}

// consume deletes each record that is woken, and then reports its id.
func (f *fixture) consume(queue string, workers int) (ids <-chan string, stop func()) {
	seen := make(chan string, 1000)
	return seen, f.serve(queue, workers, func(collection string, r storage.Record) time.Duration {
		f.commit(when(r.Version, in(collection, remove(r.ID))))
		seen <- r.ID
		return 0
	})
}

func receive[T any](f *fixture, from <-chan T, n int) []T {
	f.Helper()
	timeout := time.After(patience)
	var got []T
	for len(got) < n {
		select {
		case v := <-from:
			got = append(got, v)
		case <-timeout:
			f.Fatalf("received only %d of %d: %v", len(got), n, got)
		}
	}
	return got
}

// await blocks a handler until a signal, or until the test has ended.
func (f *fixture) await(signal <-chan struct{}) {
	select {
	case <-signal:
	case <-f.Context().Done():
	}
}

func wakeOrder(f *fixture) {
	writes := []storage.Write{
		waking("zero", "", time.Time{}),
		waking("year 1969", "", time.Unix(-5, 0)),
		waking("z", "", past(1)),
		waking("B", "", past(2)),
		in("others", waking("a", "", past(2))),
		waking("ab", "", past(2)),
	}
	for i := range 50 {
		writes = append(writes, waking(fmt.Sprint(100-i), "", past(3+i)))
	}
	var want []string
	for _, w := range writes {
		want = append(want, w.ID)
	}
	slices.Reverse(writes)
	seen, _ := f.consume(jobs, 4)
	f.commit(writes...)
	f.equal(receive(f, seen, len(want)), want)
}

func neverEarly(f *fixture) {
	start := f.db.Now()
	due := make(map[string]time.Time)
	writes := []storage.Write{waking("far", "0", time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC))}
	for i := range 12 {
		id := fmt.Sprint(i)
		due[id] = start.Add(time.Duration(i) * 33_333_333)
		writes = append(writes, waking(id, fmt.Sprint(i%3), due[id]))
	}
	seen := make(chan string, 100)
	f.serve(jobs, 4, func(_ string, r storage.Record) time.Duration {
		if now := f.db.Now(); r.ID == "far" || now.Before(due[r.ID]) {
			f.Errorf("%s arrived at %v, before its time", r.ID, now)
		}
		f.commit(remove(r.ID))
		seen <- r.ID
		return 0
	})
	f.commit(writes...)
	receive(f, seen, len(due))
}

func overtaking(f *fixture) {
	later := f.db.Now().Add(time.Hour)
	seen, _ := f.consume(jobs, 2)
	f.commit(waking("later", "lane", later), waking("moved", "lane", later), waking("first", "lane", past(5)))
	f.equal(receive(f, seen, 1), []string{"first"})
	f.commit(waking("before the first", "lane", past(0)))
	f.equal(receive(f, seen, 1), []string{"before the first"})
	f.commit(waking("moved", "lane", f.db.Now().Add(20*time.Millisecond)))
	f.equal(receive(f, seen, 1), []string{"moved"})
}

func staleWakes(f *fixture) {
	var writes []storage.Write
	for i, id := range []string{"first", "deleted", "cleared", "postponed", "other lane", "other queue", "reordered", "rewritten"} {
		writes = append(writes, waking(id, "lane", past(i)))
	}
	f.commit(writes...)
	otherQueue, rewritten := waking("other queue", "lane", past(5)), waking("rewritten", "lane", past(7))
	otherQueue.Wake.Queue, rewritten.Value = "unserved", []byte("fresh")
	seen := make(chan string, 100)
	f.serve(jobs, 2, func(_ string, r storage.Record) time.Duration {
		later := f.db.Now().Add(time.Hour)
		if r.ID == "first" {
			f.commit(remove("deleted"), put("cleared", ""), waking("postponed", "lane", later),
				waking("other lane", "other", later), otherQueue, waking("reordered", "lane", past(100)), rewritten)
		}
		f.commit(when(r.Version, remove(r.ID)))
		seen <- r.ID + ":" + string(r.Value)
		return 0
	})
	f.equal(receive(f, seen, 3), []string{"first:", "rewritten:fresh", "reordered:"})
}

func redelivery(f *fixture) {
	f.commit(waking("a", "lane", past(0)), waking("b", "lane", past(1)))
	seen := make(chan string, 100)
	turns := 0
	f.serve(jobs, 3, func(_ string, r storage.Record) time.Duration {
		switch turns++; turns {
		case 1:
		case 2:
			for _, value := range []string{"x", "y"} {
				w := waking("a", "lane", past(0))
				w.Value = []byte(value)
				f.commit(w)
			}
		default:
			f.commit(remove(r.ID))
		}
		seen <- r.ID + string(r.Value)
		return 0
	})
	f.equal(receive(f, seen, 4), []string{"a", "a", "ay", "b"})
}

func movingOn(f *fixture) {
	f.commit(waking("a", "0", past(0)))
	f.serve(jobs, 2, func(_ string, r storage.Record) time.Duration {
		step := number(r) + 1
		w := when(r.Version, waking("a", fmt.Sprint(step/2), f.db.Now().Add(time.Millisecond)))
		if w.Value = fmt.Append(nil, step); step == 5 {
			w.Wake.Queue = "Another queue!"
		}
		f.commit(w)
		return 0
	})
	seen, _ := f.consume("Another queue!", 1)
	f.equal(receive(f, seen, 1), []string{"a"})
}

func serveWaits(f *fixture) {
	f.commit(waking("a", "lane", past(0)))
	ctx, cancel := context.WithCancel(f.Context())
	defer cancel()
	f.ok(f.db.Serve(ctx, jobs, 2, func(string, storage.Record) time.Duration {
		cancel()
		for i := range 5 {
			f.commit(put("a", fmt.Sprint(i)))
		}
		return 0
	}))
	f.equal(number(f.get("a")), 4)
}

func noWorkers(f *fixture) {
	if f.db.Serve(f.Context(), jobs, 0, nil) == nil {
		f.Fatal("a queue was served by no workers")
	}
}

func servingAgain(f *fixture) {
	f.commit(waking("a", "lane", past(0)))
	seen, stop := f.consume(jobs, 2)
	receive(f, seen, 1)
	stop()
	f.commit(waking("b", "lane", past(1)), waking("c", "lane", f.db.Now().Add(50*time.Millisecond)))
	seen, _ = f.consume(jobs, 2)
	f.equal(receive(f, seen, 2), []string{"b", "c"})
}
