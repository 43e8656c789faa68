package storetest

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/postern/postern/internal/storage"
)

var lifeCases = map[string]func(*fixture){
	"everything survives reopening":    reopening,
	"a newer format is refused":        newerFormat,
	"a snapshot recreates the records": snapshotContent,
	"a snapshot is one point in time":  snapshotConsistency,
	"compacting keeps what is live":    compacting,
	"the clock is near this machine's": clock,
}

func (f *fixture) snapshot() map[string]storage.Write {
	f.Helper()
	all := make(map[string]storage.Write)
	f.ok(f.db.Snapshot(f.Context(), func(w storage.Write) error {
		name := w.Collection + "/" + w.ID
		if _, twice := all[name]; twice {
			return fmt.Errorf("%s was visited twice", name)
		}
		all[name] = w
		return nil
	}))
	return all
}

func reopening(f *fixture) {
	var want []string
	for i := range 40 {
		want = append(want, fmt.Sprint(i))
		f.commit(waking(want[i], "lane", past(i)))
	}
	f.commit(put("indexed", "v", entry("n", "k")), remove("0"), waking("other", "lane 2", f.db.Now().Add(time.Hour)))
	blob := f.putBlob("content")
	before := f.snapshot()
	f.reopen()
	f.equal(f.snapshot(), before)
	f.equal(f.ids(storage.Query{Index: "n"}), []string{"indexed"})
	f.equal(f.readBlob(blob.Hash, 0, 100), "content")
	seen, stop := f.consume(jobs, 2)
	f.equal(receive(f, seen, 39), want[1:])
	stop()
	f.commit(when(before["things/indexed"].Version, remove("indexed")))
	f.reopen()
	f.equal(f.ids(storage.Query{}), []string{"other"})
	f.equal(f.ids(storage.Query{Index: "n"}), []string{})
}

func newerFormat(f *fixture) {
	if f.site.SetFormat == nil {
		f.Skip("this backend keeps nothing that another version could read")
	}
	f.commit(put("a", "kept"))
	f.ok(f.db.Close())
	f.ok(f.site.SetFormat(storage.FormatVersion + 1))
	_, err := f.site.Open()
	f.is(err, storage.ErrNewerFormat)
	f.ok(f.site.SetFormat(storage.FormatVersion))
	f.open()
	f.equal(string(f.get("a").Value), "kept")
}

func snapshotContent(f *fixture) {
	want := make(map[string]storage.Write)
	for _, w := range []storage.Write{
		put("plain", "v"),
		in("others", put("plain", "w", entry("b", "\x00\xff"), entry("a", "2"), entry("a", "1"))),
		waking("at once", "", time.Time{}),
		waking("exact", "lane", time.Date(9999, 1, 2, 3, 4, 5, 123456789, time.FixedZone("", 3600))),
	} {
		f.commit(w)
		want[w.Collection+"/"+w.ID] = when(storage.Absent, w)
	}
	f.commit(put("gone", ""))
	f.commit(remove("gone"))
	f.equal(f.snapshot(), want)
	stop := errors.New("stop")
	f.is(f.db.Snapshot(f.Context(), func(storage.Write) error { return stop }), stop)
}

func snapshotConsistency(f *fixture) {
	generation := func(value string) (writes []storage.Write) {
		for i := range 600 {
			writes = append(writes, put(fmt.Sprint(i), value))
		}
		return writes
	}
	f.commit(generation("old")...)
	change := sync.OnceFunc(func() {
		f.commit(append(generation("new"), put("added", "new"))...)
		f.commit(remove("599"))
	})
	old := 0
	f.ok(f.db.Snapshot(f.Context(), func(w storage.Write) error {
		change()
		if string(w.Value) != "old" {
			return fmt.Errorf("%s is from after the snapshot began", w.ID)
		}
		old++
		return nil
	}))
	f.equal(old, 600)
}

func compacting(f *fixture) {
	value := strings.Repeat("v", 900)
	var puts, removals []storage.Write
	for i := range 1000 {
		puts = append(puts, put(fmt.Sprint(i), value, entry("n", "k")))
		removals = append(removals, remove(fmt.Sprint(i)))
	}
	f.commit(puts...)
	f.commit(removals[1:]...)
	f.commit(waking("waiting", "lane", past(0)))
	before := f.snapshot()
	f.ok(f.db.Compact(f.Context()))
	f.equal(f.snapshot(), before)
	f.equal(f.ids(storage.Query{Index: "n"}), []string{"0"})
	seen, _ := f.consume(jobs, 1)
	f.equal(receive(f, seen, 1), []string{"waiting"})
}

func clock(f *fixture) {
	f.ok(f.db.Ping(f.Context()))
	if off := time.Since(f.db.Now()).Abs(); off > patience {
		f.Fatalf("the store's clock is off by %v", off)
	}
}
