package storetest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/postern/postern/internal/storage"
)

var recordCases = map[string]func(*fixture){
	"get keeps the order of ids":               getKeepsOrder,
	"conditions":                               conditions,
	"a failed batch writes nothing":            atomicity,
	"callers share no memory with the store":   noAliasing,
	"batches up to the limits":                 limits,
	"malformed batches are refused":            malformed,
	"a cancelled call does nothing":            cancelled,
	"racing updates lose nothing":              racingUpdates,
	"one of racing creations wins":             racingCreations,
	"a conflict fails only its own batch":      conflictsAreIsolated,
	"fresh and transient records are like any": hints,
	"a value's stable start can change":        stableStarts,
	"checks exclude write skew":                noWriteSkew,
}

func getKeepsOrder(f *fixture) {
	a, b, empty := put("a", "\x00\xff binary"), put("é/'\\\"{,}", "2"), put("NULL", "")
	f.commit(a, b, empty, in("others", put("missing", "elsewhere")))
	long := strings.Repeat("x", 100_000)
	got, err := f.db.Get(f.Context(), things, b.ID, "missing", "a", "NULL", "a", "", "a\x00", "\xff", long)
	f.ok(err)
	f.equal(got, []storage.Record{b.Record, {ID: "missing"}, a.Record, empty.Record, a.Record, {}, {ID: "a\x00"}, {ID: "\xff"}, {ID: long}})
	got, err = f.db.Get(f.Context(), things)
	f.ok(err)
	f.equal(len(got), 0)
	f.commit()
}

func conditions(f *fixture) {
	for _, op := range []storage.Op{storage.OpPut, storage.OpDelete, storage.OpCheck} {
		for _, exists := range []bool{false, true} {
			for _, condition := range []storage.Version{storage.AnyVersion, storage.Absent, 7, 8} {
				id := fmt.Sprint(op, exists, condition)
				want := storage.Record{ID: id}
				if exists {
					first := put(id, "old")
					first.Version = 7
					f.commit(first)
					want = first.Record
				}
				w := when(condition, put(id, "new"))
				w.Op = op
				err := f.try(w)
				switch {
				case condition != storage.AnyVersion && condition != want.Version:
					f.is(err, storage.ErrConflict)
				case err != nil:
					f.Fatalf("%s: %v", id, err)
				case op == storage.OpPut:
					want = w.Record
				case op == storage.OpDelete:
					want = storage.Record{ID: id}
				}
				f.equal(f.get(id), want)
			}
		}
	}
}

func atomicity(f *fixture) {
	kept := put("kept", "1", entry("n", "k"))
	f.commit(kept)
	before := f.snapshot()
	f.is(f.try(waking("new", "lane", past(1)), remove("kept"), put("z", "1", entry("n", "z")), check("absent", 5)), storage.ErrConflict)
	f.equal(f.snapshot(), before)
	f.equal(f.ids(storage.Query{Index: "n"}), []string{"kept"})
}

func noAliasing(f *fixture) {
	w := put("a", "value", entry("n", "k"))
	f.commit(w)
	w.Value[0], w.Entries[0].Key = 'X', "other"
	f.get("a").Value[1] = 'X'
	f.equal(string(f.get("a").Value), "value")
	f.commit(remove("a"))
	f.equal(f.ids(storage.Query{Index: "n"}), []string{})
}

func hints(f *fixture) {
	fresh := when(storage.Absent, put("fresh", "1", entry("n", "k")))
	fresh.Fresh = true
	transient := func(condition storage.Version) storage.Write {
		w := when(condition, put("transient", "2"))
		w.Transient = true
		return w
	}
	first := transient(storage.Absent)
	f.commit(fresh, first)
	// This is enough to push both out of any cache.
	for i := range 20 {
		f.commit(put(fmt.Sprint(i), strings.Repeat("x", storage.MaxBatchBytes*3/4)))
	}
	f.equal(f.get("transient"), first.Record)
	f.is(f.try(transient(storage.Absent)), storage.ErrConflict)
	second := transient(first.Version)
	f.commit(second)
	f.commit(when(second.Version, remove("transient")))
	f.equal(f.get("transient").Version, storage.Absent)
	f.reopen()
	f.equal(f.get("fresh"), fresh.Record)
	f.equal(f.ids(storage.Query{Index: "n"}), []string{"fresh"})
	f.equal(f.get("transient").Version, storage.Absent)
}

func stableStarts(f *fixture) {
	a, b := strings.Repeat("a", 2000), strings.Repeat("b", 2000)
	steps := [][2]string{{a, "1"}, {a, "2"}, {b, "2"}, {b + b, ""}, {"", b}, {b, "3"}, {"short", "4"}, {b, "5"}}
	for _, step := range steps {
		w := put("a", step[0]+step[1], entry("n", "k"))
		w.Stable = len(step[0])
		f.commit(w)
		f.reopen()
		f.equal(f.get("a"), w.Record)
		for _, index := range []string{"", "n"} {
			found, err := f.db.Scan(f.Context(), things, storage.Query{Index: index})
			f.ok(err)
			f.equal(found[0].Record, w.Record)
		}
		f.ok(f.db.Snapshot(f.Context(), func(stored storage.Write) error {
			f.equal(stored.Record, w.Record)
			return nil
		}))
	}
}

func limits(f *fixture) {
	// full has the most writes and the most bytes, and changes all its keys.
	full := func(prefix, round string) []storage.Write {
		writes := make([]storage.Write, storage.MaxBatchWrites)
		for i := range writes {
			w := waking(fmt.Sprintf("%s%030d", prefix, i), round, past(i))
			for _, index := range []string{"b", "c", "d"} {
				w.Entries = append(w.Entries, entry(index, round, w.ID))
			}
			w.Value = nil
			w.Value = make([]byte, storage.MaxBatchBytes/len(writes)-w.Size())
			writes[i] = w
		}
		return writes
	}
	var writers sync.WaitGroup
	for _, prefix := range []string{"p", "q", "r"} {
		writers.Go(func() {
			f.commit(full(prefix, "first")...)
			f.commit(full(prefix, "second")...)
		})
	}
	writers.Wait()
	count, err := f.db.Count(f.Context(), things, storage.Query{Index: "d"})
	f.ok(err)
	f.equal(count, 3*storage.MaxBatchWrites)
	f.is(f.try(append(full("s", "first"), remove("x"))...), storage.ErrTooLarge)

	big := put("big", "")
	big.Value = make([]byte, storage.MaxBatchBytes-big.Size())
	f.commit(big)
	f.equal(len(f.get("big").Value), len(big.Value))
	big.Value = append(big.Value, 0)
	f.is(f.try(big), storage.ErrTooLarge)

	// Random text, since a database may compress what is too long for it.
	name := func(size int) string {
		b := make([]byte, size)
		for i := range b {
			b[i] = byte('!' + rand.N(90))
		}
		return string(b)
	}
	longest := in(name(512), put(name(512), "v", storage.Entry{Index: name(512), Key: storage.Key(name(1024))}))
	longest.Wake = &storage.Wake{Queue: name(512), Lane: name(512)}
	f.commit(longest)
	f.is(f.try(put("a", "v", storage.Entry{Index: "n", Key: storage.Key(name(1025))})), storage.ErrTooLarge)
}

func malformed(f *fixture) {
	unversioned := put("a", "")
	unversioned.Version = storage.Absent
	for name, bad := range map[string]storage.Write{
		"same record twice": remove("good"),
		"empty id":          put("", ""),
		"NUL in an id":      put("a\x00b", ""),
		"id is not UTF-8":   put("\xff", ""),
		"long id":           put(strings.Repeat("x", 513), ""),
		"no collection":     in("", put("a", "")),
		"unnamed index":     put("a", "", entry("", "k")),
		"NUL in a lane":     waking("a", "\x00", past(0)),
		"no version":        unversioned,
	} {
		err := f.try(put("good", ""), bad)
		if err == nil || errors.Is(err, storage.ErrConflict) || errors.Is(err, storage.ErrUnavailable) {
			f.Errorf("%s: got %v, want an error that no caller would retry", name, err)
		}
	}
	f.equal(len(f.snapshot()), 0)
}

func cancelled(f *fixture) {
	ctx, cancel := context.WithCancel(f.Context())
	cancel()
	f.is(f.db.Commit(ctx, []storage.Write{put("a", "")}), context.Canceled)
	_, err := f.db.Get(ctx, things, "a")
	f.is(err, context.Canceled)
	_, err = f.db.Scan(ctx, things, storage.Query{})
	f.is(err, context.Canceled)
	f.equal(f.get("a").Version, storage.Absent)
}

func number(r storage.Record) int {
	n, _ := strconv.Atoi(string(r.Value)) // An absent record counts as zero.
	return n
}

// transfer moves one unit between two counters, which it indexes by value.
func (f *fixture) transfer(from, to string) {
	for {
		r, err := f.db.Get(f.Context(), things, from, to)
		if err == nil {
			less, more := strconv.Itoa(number(r[0])-1), strconv.Itoa(number(r[1])+1)
			err = f.try(when(r[0].Version, put(from, less, entry("n", less))), when(r[1].Version, put(to, more, entry("n", more))))
		}
		if !errors.Is(err, storage.ErrConflict) {
			if err != nil {
				f.Errorf("transferring: %v", err)
			}
			return
		}
	}
}

func racingUpdates(f *fixture) {
	var writers sync.WaitGroup
	// Opposite orders would deadlock a backend that locks as it goes.
	for _, pair := range [][2]string{{"a", "b"}, {"b", "a"}, {"a", "b"}, {"b", "c"}, {"c", "a"}, {"a", "c"}} {
		writers.Go(func() {
			for range 15 {
				f.transfer(pair[0], pair[1])
			}
		})
	}
	writers.Wait()
	f.equal([]int{number(f.get("a")), number(f.get("b")), number(f.get("c"))}, []int{-15, 0, 15})
	f.equal(f.ids(storage.Query{Index: "n"}), []string{"a", "b", "c"})
}

// winners commits batches at once, and counts those without a conflict.
func (f *fixture) winners(batches ...[]storage.Write) int {
	var writers sync.WaitGroup
	var won atomic.Int64
	for _, writes := range batches {
		writers.Go(func() {
			if err := f.try(writes...); err == nil {
				won.Add(1)
			} else if !errors.Is(err, storage.ErrConflict) {
				f.Errorf("committing: %v", err)
			}
		})
	}
	writers.Wait()
	return int(won.Load())
}

func racingCreations(f *fixture) {
	for round := range 10 {
		var batches [][]storage.Write
		for i := range 8 {
			batches = append(batches, []storage.Write{put(fmt.Sprint(round, "by", i), ""), when(storage.Absent, put(fmt.Sprint(round), ""))})
		}
		f.equal(f.winners(batches...), 1)
	}
	f.equal(len(f.snapshot()), 20)
}

func conflictsAreIsolated(f *fixture) {
	var batches [][]storage.Write
	var want []string
	for i := range 100 {
		id := fmt.Sprintf("%03d", i)
		batches = append(batches, []storage.Write{put(id, ""), check("guard", storage.Version(i%2))})
		if i%2 == 0 {
			want = append(want, id)
		}
	}
	f.equal(f.winners(batches...), 50)
	f.equal(f.ids(storage.Query{}), want)
}

func noWriteSkew(f *fixture) {
	for round := range 30 {
		a, b := fmt.Sprint("a", round), fmt.Sprint("b", round)
		if round%2 == 0 {
			f.commit(put(a, ""), put(b, ""))
		}
		f.equal(f.winners(
			[]storage.Write{check(a, f.get(a).Version), put(b, "")},
			[]storage.Write{check(b, f.get(b).Version), put(a, "")},
		), 1)
	}
}
