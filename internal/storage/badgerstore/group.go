package badgerstore

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// A group of several batches stays inside Badger's limit on a transaction,
// and small enough that its first batch does not wait long.
const (
	maxGroupBytes   = 1 << 20
	maxGroupBatches = 1024
)

// change is the net effect of a group on one record.
type change struct{ from, to *state }

// group merges batches into one transaction. Each batch sees those before it.
type group struct {
	members []member
	changes map[recordName]change
	filler  []*badger.Entry
	size    int
	garbage int
	before  []*state
}

type member struct {
	outcome chan<- error
	// refusal waits for the sync too, since the write that caused a conflict
	// cannot be read until then.
	refusal error
}

// add takes in a batch, or returns false if it needs an empty group.
func (g *group) add(b *batch, stored func(recordName) (*state, error)) bool {
	size, refusal := g.try(b, stored)
	if len(g.members) >= maxGroupBatches || (len(g.members) > 0 && g.size+size > maxGroupBytes) {
		return false
	}
	g.members = append(g.members, member{b.outcome, refusal})
	if refusal != nil {
		return true
	}
	g.size += size
	g.filler = append(g.filler, b.filler...)
	for i, to := range b.states {
		if to == nil || to == g.before[i] {
			continue
		}
		name := recordName{b.writes[i].Collection, b.writes[i].ID}
		g.changes[name] = change{from: cmp.Or(g.changes[name].from, g.before[i]), to: to}
		g.garbage += g.before[i].obsoleteBy(to)
	}
	return true
}

// try tests a batch's conditions, and leaves the records that it found in
// g.before. It returns an upper bound on what the batch adds to the group.
func (g *group) try(b *batch, stored func(recordName) (*state, error)) (size int, err error) {
	g.before = g.before[:0]
	for i := range b.writes {
		w := &b.writes[i]
		name := recordName{w.Collection, w.ID}
		before := g.changes[name].to
		if before == nil && w.Fresh {
			before = absent
		} else if before == nil {
			if before, err = stored(name); err != nil {
				return 0, err
			}
		}
		if !w.Holds(before.version) {
			return 0, storage.ErrConflict
		}
		g.before = append(g.before, before)
		if to := b.states[i]; to != nil {
			size += to.footprint(name) + before.footprint(name) - len(before.encoded) - len(before.stem)
		}
	}
	for _, e := range b.filler {
		size += len(e.Value)
	}
	return size, nil
}

// fill writes the group to txn, and returns the wake-ups that it moved.
func (g *group) fill(txn *badger.Txn) (moves []lanes.Move, err error) {
	keep := func(next error) { err = cmp.Or(err, next) }
	for name, c := range g.changes {
		if c.to.onDisk() {
			keep(txn.Set(name.key(), c.to.encoded))
		} else if c.from.onDisk() {
			keep(txn.Delete(name.key()))
		}
		if c.to.stem == nil && c.from.stem != nil {
			keep(txn.Delete(name.stemKey()))
		} else if !bytes.Equal(c.to.stem, c.from.stem) {
			keep(txn.Set(name.stemKey(), c.to.stem))
		}
		for _, e := range c.from.entries {
			if !slices.Contains(c.to.entries, e) {
				keep(txn.Delete(name.entryKey(e)))
			}
		}
		for _, e := range c.to.entries {
			if !slices.Contains(c.from.entries, e) {
				keep(txn.Set(name.entryKey(e), []byte(name.id)))
			}
		}
		if c.from.wake == c.to.wake {
			continue
		}
		moves = append(moves, lanes.Move{From: c.from.wake, To: c.to.wake})
		if c.from.wake.Position != "" {
			keep(txn.Delete(wakeKey(c.from.wake)))
		}
		if c.to.wake.Position != "" {
			keep(txn.Set(wakeKey(c.to.wake), nil))
		}
	}
	for _, e := range g.filler {
		keep(txn.SetEntry(e))
	}
	return moves, err
}

// finish answers every batch, and empties the group.
func (g *group) finish(err error) {
	for _, m := range g.members {
		m.outcome <- cmp.Or(err, m.refusal)
	}
	clear(g.changes)
	*g = group{members: g.members[:0], changes: g.changes}
}
