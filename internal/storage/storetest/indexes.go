package storetest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/postern/postern/internal/storage"
)

var indexCases = map[string]func(*fixture){
	"indexes follow their records": indexesFollow,
	"scans agree with a model":     scansAgree,
	"pages cover a range once":     paging,
}

func entry(index string, parts ...string) storage.Entry {
	return storage.Entry{Index: index, Key: storage.KeyOf(parts...)}
}

func (f *fixture) ids(q storage.Query) []string {
	f.Helper()
	matches, err := f.db.Scan(f.Context(), things, q)
	f.ok(err)
	var ids []string
	for _, m := range matches {
		ids = append(ids, m.ID)
	}
	return ids
}

func indexesFollow(f *fixture) {
	red, blue := entry("colour", "red"), entry("colour", "blue")
	f.commit(put("b", "", red), put("a", "", red, blue, red), put("c", "", entry("colours", "red")), in("thing", put("d", "", red)))
	f.equal(f.ids(storage.Query{Index: "colour"}), []string{"a", "a", "b"})
	f.equal(f.ids(storage.Prefix("colour", red.Key)), []string{"a", "b"})
	f.commit(put("a", "", blue), put("c", "", blue))
	f.equal(f.ids(storage.Query{Index: "colour", Reverse: true}), []string{"b", "c", "a"})
	f.equal(f.ids(storage.Query{Index: "colours"}), []string{})
	f.commit(remove("a"), check("b", storage.AnyVersion), put("c", ""))
	f.equal(f.ids(storage.Query{Index: "colour"}), []string{"b"})
	f.equal(f.ids(storage.Query{Index: "unknown", Reverse: true}), []string{})
}

func scansAgree(f *fixture) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	id := func() string { return pick("a", "ab", "B", "é", "z") + pick("", "0", " ") }
	key := func() storage.Key { return storage.KeyOf(pick("", "\x00", "k", "k\x00", "kk", "\xff", "\xff\xff")) }
	model := make(map[string]storage.Write)
	for range 120 {
		w := put(id(), fmt.Sprint(random.Int()))
		for range random.IntN(4) {
			w.Entries = append(w.Entries, storage.Entry{Index: pick("i", "ii"), Key: key()})
		}
		if model[w.ID] = w; random.IntN(4) == 0 {
			delete(model, w.ID)
			w = remove(w.ID)
		}
		f.commit(w, in(pick("thing", "things2"), put(id(), "", entry("i", "k"))))

		for range 3 {
			q := storage.Query{Index: pick("", "i", "ii"), Reverse: random.IntN(2) == 0, Limit: random.IntN(5)}
			bound := func() storage.Key {
				return storage.Key(pick("", "", id(), id()+"\x00", string(key()), string(key())+id(), "\xff\xff\xff"))
			}
			q.From, q.To = bound(), bound()
			want := expectedMatches(model, q)
			got, err := f.db.Scan(f.Context(), things, q)
			f.ok(err)
			f.equal(got, want)
			count, err := f.db.Count(f.Context(), things, q)
			f.ok(err)
			f.equal(count, len(want))
		}
	}
}

func expectedMatches(model map[string]storage.Write, q storage.Query) []storage.Match {
	var all []storage.Match
	for _, w := range model {
		for _, e := range append([]storage.Entry{{}}, w.Entries...) {
			if at := e.Key + storage.Key(w.ID); e.Index == q.Index && at >= q.From && (q.To == "" || at < q.To) {
				all = append(all, storage.Match{Record: w.Record, Position: at})
			}
		}
	}
	slices.SortFunc(all, func(a, b storage.Match) int { return strings.Compare(string(a.Position), string(b.Position)) })
	all = slices.CompactFunc(all, func(a, b storage.Match) bool { return a.Position == b.Position })
	if q.Reverse {
		slices.Reverse(all)
	}
	if q.Limit > 0 {
		all = all[:min(q.Limit, len(all))]
	}
	return all
}

type item struct {
	storage.Meta
	ID, Owner string
}

func paging(f *fixture) {
	items := storage.Collection[item, *item]{
		Name:    things,
		ID:      func(i *item) string { return i.ID },
		Entries: func(i *item) []storage.Entry { return []storage.Entry{entry("owner", i.Owner)} },
	}
	db := storage.DB{Backend: f.db}
	tx := db.Begin()
	var want []string
	for i := range 60 {
		v := &item{ID: fmt.Sprintf("%02d", i), Owner: []string{"a", "ab", "b"}[i%3]}
		if items.Put(tx, v); v.Owner == "ab" {
			want = append(want, v.ID)
		}
	}
	f.ok(tx.Commit(f.Context()))
	for _, reverse := range []bool{false, true} {
		for _, limit := range []int{1, 7, 20, 21} {
			q := storage.Prefix("owner", storage.KeyOf("ab"))
			q.Reverse, q.Limit = reverse, limit
			var got []string
			for cursor, pages := "", 1; ; pages++ {
				page, next, err := items.Page(f.Context(), db, q, cursor, nil)
				f.ok(err)
				for _, v := range page {
					got = append(got, v.ID)
				}
				if cursor = next; next == "" {
					f.equal(pages, (len(want)+limit-1)/limit)
					break
				}
			}
			f.equal(got, want)
		}
		slices.Reverse(want)
	}
}
