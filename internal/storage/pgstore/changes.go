package pgstore

import (
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// change is the net effect of a transaction's batches on one record.
type change struct {
	from, to row
	// named is set if a batch that holds names the record, and written if one
	// does more than check it.
	named, written bool
}

type changeSet map[name]*change

// apply adds a batch if its conditions hold after the batches before it.
func (cs changeSet) apply(writes []storage.Write) bool {
	targets := make([]*change, len(writes))
	for i := range writes {
		targets[i] = cs[nameOf(writes[i].Collection, writes[i].ID)]
		if !writes[i].Holds(targets[i].to.version) {
			return false
		}
	}
	for i, c := range targets {
		c.named = true
		if writes[i].Op != storage.OpCheck {
			c.to, c.written = rowOf(&writes[i]), true
		}
	}
	return true
}

// queue adds the statements that write the changes.
func (cs changeSet) queue(statements *pgx.Batch) {
	var (
		inserts, updates                  columns
		deletes, unlinks, links, linkedTo [][]byte
	)
	for _, n := range slices.Sorted(maps.Keys(cs)) {
		c := cs[n]
		// An absent record has no row to lock. Inserting one, if only to delete
		// it again, fails if another host has created it and keeps them waiting.
		switch {
		case !c.named:
			continue
		case c.from.version == storage.Absent:
			inserts.add(n, c.to)
		case c.written && c.to.version != storage.Absent:
			updates.add(n, c.to)
		}
		if c.to.version == storage.Absent {
			deletes = append(deletes, []byte(n))
		}
		for _, e := range c.from.entries {
			if !slices.Contains(c.to.entries, e) {
				unlinks = append(unlinks, n.position(e))
			}
		}
		for _, e := range c.to.entries {
			if !slices.Contains(c.from.entries, e) {
				links, linkedTo = append(links, n.position(e)), append(linkedTo, []byte(n))
			}
		}
	}
	add := func(rows [][]byte, sql string, args ...any) {
		if len(rows) > 0 {
			statements.Queue(sql, args...)
		}
	}
	// Inserts go first. They wait for a row that another host has rewritten,
	// but not for one that it has only locked, so no two wait for each other.
	add(inserts.names, `INSERT INTO postern.records (name, version, queue, lane, wake, wake_at, entries, value)
		SELECT * FROM `+fromColumns, inserts.args()...)
	add(updates.names, `UPDATE postern.records AS r
		SET version = sent.version, queue = sent.queue, lane = sent.lane, wake = sent.wake, wake_at = sent.wake_at,
			entries = sent.entries, value = sent.value
		FROM `+fromColumns+` WHERE r.name = sent.name`, updates.args()...)
	add(deletes, `DELETE FROM postern.records WHERE name = ANY($1)`, deletes)
	add(unlinks, `DELETE FROM postern.entries WHERE position = ANY($1)`, unlinks)
	add(links, `INSERT INTO postern.entries SELECT * FROM unnest($1::bytea[], $2::bytea[]) ON CONFLICT DO NOTHING`, links, linkedTo)
}

// wanted returns the earliest new wake-up of each lane that gets one.
func (cs changeSet) wanted() map[lanes.Name]time.Time {
	earliest := make(map[lanes.Name]time.Time)
	for _, c := range cs {
		if w := c.to.wake; w != c.from.wake && w.Position != "" {
			if at, found := earliest[w.Name]; !found || w.Position.Time().Before(at) {
				earliest[w.Name] = w.Position.Time()
			}
		}
	}
	return earliest
}
