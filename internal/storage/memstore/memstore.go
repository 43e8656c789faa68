// Package memstore is a storage backend in memory, for tests.
//
// It never polls and starts no goroutine outside Serve, so a test under
// testing/synctest can live through months at once. Make the store inside the
// bubble that uses it.
package memstore

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// Option changes a new store.
type Option func(*store)

// Shared makes the store say that other processes may be using it, so that
// several hosts in one test behave as they would on one database.
func Shared() Option { return func(s *store) { s.shared = true } }

// New returns an empty store. Closing it does nothing, so its data outlives
// any host that a test stops.
func New(options ...Option) storage.Backend {
	s := &store{
		records: make(map[recordName]storage.Write),
		indexes: make(map[indexName]ordered),
		wakes:   make(map[lanes.Name]ordered),
		blobs:   blobs{byHash: make(map[string]blob)},
	}
	s.lanes = lanes.New(s, math.MaxInt64, hclog.NewNullLogger())
	for _, option := range options {
		option(s)
	}
	return s
}

type (
	recordName struct{ collection, id string }
	indexName  struct{ collection, index string }
)

type store struct {
	shared bool
	lanes  *lanes.Scheduler
	blobs  blobs

	mu      sync.RWMutex
	records map[recordName]storage.Write
	indexes map[indexName]ordered
	wakes   map[lanes.Name]ordered
}

func (s *store) record(collection, id string) storage.Record {
	w := s.records[recordName{collection, id}]
	return storage.Record{ID: id, Version: w.Version, Value: bytes.Clone(w.Value)}
}

func (s *store) Get(ctx context.Context, collection string, ids ...string) ([]storage.Record, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	records := make([]storage.Record, len(ids))
	for i, id := range ids {
		records[i] = s.record(collection, id)
	}
	return records, nil
}

func (s *store) Scan(ctx context.Context, collection string, q storage.Query) ([]storage.Match, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	var matches []storage.Match
	for _, e := range s.indexes[indexName{collection, q.Index}].selectRange(q) {
		matches = append(matches, storage.Match{Record: s.record(collection, e.id), Position: storage.Key(e.position)})
	}
	if q.Reverse {
		slices.Reverse(matches)
	}
	return matches, nil
}

func (s *store) Count(ctx context.Context, collection string, q storage.Query) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	return len(s.indexes[indexName{collection, q.Index}].selectRange(q)), nil
}

func (s *store) Commit(ctx context.Context, writes []storage.Write) error {
	if err := storage.CheckBatch(writes); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var moves []lanes.Move
	for _, w := range writes {
		old := s.records[recordName{w.Collection, w.ID}]
		if !w.Holds(old.Version) {
			return storage.ErrConflict
		}
		if m := (lanes.Move{From: lanes.WakeOf(&old), To: lanes.WakeOf(&w)}); w.Op != storage.OpCheck && m.From != m.To {
			moves = append(moves, m)
		}
	}
	s.lanes.Apply(moves, func() {
		for _, w := range writes {
			s.apply(w)
		}
	})
	return nil
}

func (s *store) apply(w storage.Write) {
	if w.Op == storage.OpCheck {
		return
	}
	name := recordName{w.Collection, w.ID}
	if old, found := s.records[name]; found {
		s.link(old, ordered.without)
		delete(s.records, name)
	}
	if w.Op == storage.OpPut {
		s.records[name] = asCreation(w)
		s.link(w, ordered.with)
	}
}

// link applies change to each ordered list that a record belongs in.
func (s *store) link(w storage.Write, change func(ordered, entry) ordered) {
	for _, e := range append([]storage.Entry{{}}, w.Entries...) {
		name := indexName{w.Collection, e.Index}
		s.indexes[name] = change(s.indexes[name], entry{string(e.Key) + w.ID, w.ID})
	}
	if wake := lanes.WakeOf(&w); wake.Position != "" {
		s.wakes[wake.Name] = change(s.wakes[wake.Name], entry{string(wake.Position), w.ID})
	}
}

// asCreation copies a put, so that the store and its caller share no memory.
func asCreation(w storage.Write) storage.Write {
	w.If, w.Value, w.Entries = storage.Absent, bytes.Clone(w.Value), slices.Clone(w.Entries)
	if w.Wake != nil {
		w.Wake = new(*w.Wake)
	}
	return w
}

func (s *store) Serve(ctx context.Context, queue string, workers int, handle storage.Handler) error {
	return s.lanes.Serve(ctx, queue, workers, handle)
}

// Wakes implements [lanes.Source].
func (s *store) Wakes(lane lanes.Name, from lanes.Position, limit int) ([]lanes.Position, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	var found []lanes.Position
	for _, e := range s.wakes[lane].selectRange(storage.Query{From: storage.Key(from), Limit: limit}) {
		found = append(found, lanes.Position(e.position))
	}
	return found, nil
}

// Woken implements [lanes.Source].
func (s *store) Woken(wake lanes.Wake) (storage.Record, bool, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	collection, id := wake.Position.Record()
	w := s.records[recordName{collection, id}]
	return s.record(collection, id), lanes.WakeOf(&w) == wake, nil
}

func (s *store) Snapshot(ctx context.Context, visit func(storage.Write) error) error {
	s.mu.RLock()
	writes := slices.Collect(maps.Values(s.records))
	s.mu.RUnlock()
	for _, w := range writes {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(asCreation(w)); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) Compact(context.Context) error { return nil }
func (s *store) Blobs() storage.Blobs          { return &s.blobs }
func (s *store) Now() time.Time                { return time.Now() }
func (s *store) Shared() bool                  { return s.shared }
func (s *store) Ping(context.Context) error    { return nil }
func (s *store) Close() error                  { return nil }
