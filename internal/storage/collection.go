package storage

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"iter"
)

// Meta is embedded in each record type. It remembers the version that a value
// was read at, which is the condition for writing it back.
type Meta struct {
	version Version
}

func (m *Meta) meta() *Meta { return m }

// Stored reports whether the value was read from the store, or put in a batch.
func (m *Meta) Stored() bool { return m.version != Absent }

// Version is the version that the value was last read or put at.
func (m *Meta) Version() Version { return m.version }

type pointer[T any] interface {
	*T
	meta() *Meta
}

// Collection gives typed access to records, which it keeps as JSON.
type Collection[T any, P pointer[T]] struct {
	Name string
	ID   func(P) string
	// Entries and Wake derive a record's index entries and wake-up from its
	// value. Either may be nil.
	Entries func(P) []Entry
	Wake    func(P) *Wake
	// Memo, if set, saves decoding a record that has not changed.
	Memo *Memo[T]
	// StableUntil, if set, is a piece of a record's JSON. What comes before it is
	// long and seldom changes; see [Write.Stable].
	StableUntil string
	// UniqueIDs promises that no id is made twice; see [Write.Fresh].
	UniqueIDs bool
	// Transient is as [Write.Transient], for all of the records.
	Transient bool
}

// Decode turns a raw record into a value.
func (c Collection[T, P]) Decode(r Record) (P, error) {
	v := P(new(T))
	if c.Memo.recall(r.Version, v) {
		return v, nil
	}
	if err := json.Unmarshal(r.Value, v); err != nil {
		return nil, fmt.Errorf("reading %s %s: %w", c.Name, r.ID, err)
	}
	v.meta().version = r.Version
	c.Memo.remember(r.Version, v)
	return v, nil
}

// Get reads one record, or returns ErrNotFound.
func (c Collection[T, P]) Get(ctx context.Context, db DB, id string) (P, error) {
	found, err := c.GetAll(ctx, db, id)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, ErrNotFound
	}
	return found[0], nil
}

// Find reads one record, or returns nil if there is none.
func (c Collection[T, P]) Find(ctx context.Context, db DB, id string) (P, error) {
	found, err := c.GetAll(ctx, db, id)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

// GetAll reads those of the records that exist, in the order of ids.
func (c Collection[T, P]) GetAll(ctx context.Context, db DB, ids ...string) ([]P, error) {
	records, err := db.Get(ctx, c.Name, ids...)
	if err != nil {
		return nil, err
	}
	var found []P
	for _, r := range records {
		if r.Version == Absent {
			continue
		}
		v, err := c.Decode(r)
		if err != nil {
			return nil, err
		}
		found = append(found, v)
	}
	return found, nil
}

// List reads up to q.Limit records.
func (c Collection[T, P]) List(ctx context.Context, db DB, q Query) ([]P, error) {
	matches, err := db.Scan(ctx, c.Name, q)
	if err != nil {
		return nil, err
	}
	values := make([]P, len(matches))
	for i, m := range matches {
		if values[i], err = c.Decode(m.Record); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Count counts the records that q selects, up to q.Limit.
func (c Collection[T, P]) Count(ctx context.Context, db DB, q Query) (int, error) {
	return db.Count(ctx, c.Name, q)
}

// Page reads up to q.Limit records that follow cursor and pass keep, which may
// be nil. The cursor that it returns is empty on the last page.
func (c Collection[T, P]) Page(ctx context.Context, db DB, q Query, cursor string, keep func(P) bool) (page []P, next string, err error) {
	if q, err = q.after(cursor); err != nil {
		return nil, "", err
	}
	var last Key
	for m, err := range db.walk(ctx, c.Name, q, q.Limit+1) {
		if err != nil {
			return nil, "", err
		}
		v, err := c.Decode(m.Record)
		if err != nil {
			return nil, "", err
		}
		if keep != nil && !keep(v) {
			continue
		}
		if len(page) == q.Limit {
			return page, last.cursor(), nil
		}
		page, last = append(page, v), m.Position
	}
	return page, "", nil
}

// All yields every record in q's range, a few at a time, whatever q.Limit is.
// The loop's body may write to the store. It ends after an error.
func (c Collection[T, P]) All(ctx context.Context, db DB, q Query) iter.Seq2[P, error] {
	return func(yield func(P, error) bool) {
		for m, err := range db.walk(ctx, c.Name, q, 256) {
			var v P
			if err == nil {
				v, err = c.Decode(m.Record)
			}
			if !yield(v, err) || err != nil {
				return
			}
		}
	}
}

func (db DB) walk(ctx context.Context, collection string, q Query, step int) iter.Seq2[Match, error] {
	q.Limit = step
	return func(yield func(Match, error) bool) {
		for {
			matches, err := db.Scan(ctx, collection, q)
			if err != nil {
				yield(Match{}, err)
				return
			}
			for _, m := range matches {
				if !yield(m, nil) {
					return
				}
			}
			if len(matches) < q.Limit {
				return
			}
			q = q.past(matches[len(matches)-1].Position)
			q.Limit = max(q.Limit, 256)
		}
	}
}

// Put stores v if the record is still as it was read; a value that was never
// read must not exist yet. It gives v its new version at once, so v can be put
// again after the commit, and must be read again after a failed one.
func (c Collection[T, P]) Put(tx *Tx, v P) { c.put(tx, v, v.meta().version) }

// Overwrite stores v whatever is there.
func (c Collection[T, P]) Overwrite(tx *Tx, v P) { c.put(tx, v, AnyVersion) }

func (c Collection[T, P]) put(tx *Tx, v P, condition Version) {
	value, err := json.Marshal(v)
	tx.Fail(err)
	w := c.write(OpPut, v, condition)
	w.Version, w.Value = NewVersion(), value
	w.Stable = max(bytes.Index(value, []byte(c.StableUntil)), 0)
	w.Fresh, w.Transient = c.UniqueIDs && condition == Absent, c.Transient
	tx.Add(w)
	v.meta().version = w.Version
}

// write lists v's keys for a delete too, so that they count towards the batch.
func (c Collection[T, P]) write(op Op, v P, condition Version) Write {
	w := Write{Op: op, Collection: c.Name, Record: Record{ID: c.ID(v)}, If: condition}
	if c.Entries != nil {
		w.Entries = c.Entries(v)
	}
	if c.Wake != nil {
		w.Wake = c.Wake(v)
	}
	return w
}

// Delete removes v if the record is still as it was read.
func (c Collection[T, P]) Delete(tx *Tx, v P) {
	tx.Add(c.write(OpDelete, v, v.meta().version))
	v.meta().version = Absent
}

// Remove deletes a record whatever its version, and also if there is none.
func (c Collection[T, P]) Remove(tx *Tx, id string) {
	tx.Add(Write{Op: OpDelete, Collection: c.Name, Record: Record{ID: id}, If: AnyVersion})
}

// Check makes the batch depend on v being still as it was read, or still
// absent if it was never read.
func (c Collection[T, P]) Check(tx *Tx, v P) {
	tx.Add(Write{Op: OpCheck, Collection: c.Name, Record: Record{ID: c.ID(v)}, If: v.meta().version})
}
