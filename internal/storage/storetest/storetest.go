// Package storetest is the suite that every storage backend must pass.
//
// It uses only [storage.Backend] and the real clock. It never asserts that
// something is quick, so that it also passes on a loaded machine.
package storetest

import (
	"context"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/postern/postern/internal/storage"
)

// Site is an empty place for a store, such as a directory or a database.
type Site struct {
	// Open opens the store that is there, and creates it the first time.
	Open func() (storage.Backend, error)
	// SetFormat changes the format that the closed store records. It is nil for
	// a backend that cannot outlive its program.
	SetFormat func(format int) error
}

// Run checks a backend, in a new site for each case.
func Run(t *testing.T, newSite func(*testing.T) Site) {
	for _, cases := range []map[string]func(*fixture){recordCases, indexCases, wakeCases, laneCases, lifeCases, blobCases} {
		for name, run := range cases {
			t.Run(name, func(t *testing.T) {
				f := &fixture{T: t, site: newSite(t)}
				f.open()
				run(f)
			})
		}
	}
}

// things is the collection that cases use unless they need several.
const things = "things"

type fixture struct {
	*testing.T
	site Site
	db   storage.Backend
}

func (f *fixture) open() {
	f.Helper()
	db, err := f.site.Open()
	f.ok(err)
	f.db = db
	f.Cleanup(func() {
		if err := db.Close(); err != nil {
			f.Errorf("closing: %v", err)
		}
	})
}

func (f *fixture) reopen() {
	f.Helper()
	f.ok(f.db.Close())
	f.open()
}

func (f *fixture) ok(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) is(err, want error) {
	f.Helper()
	if !errors.Is(err, want) {
		f.Fatalf("got error %v, want %v", err, want)
	}
}

// commit may be called from a handler, so it does not end the test.
func (f *fixture) commit(writes ...storage.Write) {
	f.Helper()
	if err := f.try(writes...); err != nil {
		f.Errorf("committing: %v", err)
	}
}

func (f *fixture) try(writes ...storage.Write) error {
	return f.db.Commit(context.WithoutCancel(f.Context()), writes)
}

func (f *fixture) get(id string) storage.Record {
	f.Helper()
	records, err := f.db.Get(f.Context(), things, id)
	f.ok(err)
	return records[0]
}

func (f *fixture) equal(got, want any) {
	f.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		f.Fatalf("(-want +got)\n%s", diff)
	}
}

// put is an unconditional write.
func put(id, value string, entries ...storage.Entry) storage.Write {
	return storage.Write{
		Collection: things,
		Record:     storage.Record{ID: id, Version: storage.NewVersion(), Value: []byte(value)},
		If:         storage.AnyVersion,
		Entries:    entries,
	}
}

func remove(id string) storage.Write {
	return storage.Write{Op: storage.OpDelete, Collection: things, Record: storage.Record{ID: id}, If: storage.AnyVersion}
}

func check(id string, version storage.Version) storage.Write {
	return storage.Write{Op: storage.OpCheck, Collection: things, Record: storage.Record{ID: id}, If: version}
}

func when(version storage.Version, w storage.Write) storage.Write {
	w.If = version
	return w
}

func in(collection string, w storage.Write) storage.Write {
	w.Collection = collection
	return w
}
