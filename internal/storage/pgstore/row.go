package pgstore

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/codec"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

var errDamaged = errors.New("the store is damaged; restore it from a backup")

// name is a record's primary key.
type name string

func nameOf(collection, id string) name { return name(collection + "\x00" + id) }

func (n name) parts() (collection, id string) {
	collection, id, _ = strings.Cut(string(n), "\x00")
	return collection, id
}

// indexPrefix is what precedes an index's positions: in entries, or for the
// unnamed index in records.
func indexPrefix(collection, index string) string {
	if index == "" {
		return collection + "\x00"
	}
	return collection + "\x00" + index + "\x00"
}

func (n name) position(e storage.Entry) []byte {
	collection, id := n.parts()
	return []byte(indexPrefix(collection, e.Index) + string(e.Key) + id)
}

// row is a record's state. The zero value is an absent record.
type row struct {
	version storage.Version
	wake    lanes.Wake
	entries []storage.Entry
	value   []byte
}

func rowOf(w *storage.Write) row {
	if w.Op == storage.OpDelete {
		return row{}
	}
	return row{w.Version, lanes.WakeOf(w), w.Entries, w.Value}
}

// rowColumns, followed by a value, are what scanRow reads.
const rowColumns = `name, version, coalesce(queue, ''), coalesce(lane, ''), wake, entries`

func scanRow(rows pgx.Rows) (name, row, error) {
	var (
		r                  row
		key, wake, entries []byte
	)
	if err := rows.Scan(&key, (*int64)(&r.version), &r.wake.Queue, &r.wake.Lane, &wake, &entries, &r.value); err != nil {
		return "", r, err
	}
	reader := codec.Reader{Rest: entries}
	if r.wake.Position, r.entries = lanes.Position(wake), reader.Entries(); reader.Failed {
		return "", r, fmt.Errorf("reading record %q: %w", key, errDamaged)
	}
	return name(key), r, nil
}

// columns holds rows as one array for each column, to be sent in one statement.
type columns struct {
	names, wakes, entries, values [][]byte
	versions                      []int64
	queues, lanes                 []string
	times                         []pgtype.Timestamptz
}

// fromColumns turns the arguments of columns back into rows.
const fromColumns = `(
	SELECT name, version, nullif(queue, '') AS queue, CASE WHEN queue <> '' THEN lane END AS lane,
		nullif(wake, '') AS wake, wake_at, entries, coalesce(value, '') AS value
	FROM unnest($1::bytea[], $2::bigint[], $3::text[], $4::text[], $5::bytea[], $6::timestamptz[], $7::bytea[], $8::bytea[])
		AS sent (name, version, queue, lane, wake, wake_at, entries, value)
) AS sent`

func (c *columns) add(n name, r row) {
	c.names = append(c.names, []byte(n))
	c.versions = append(c.versions, int64(r.version))
	c.queues = append(c.queues, r.wake.Queue)
	c.lanes = append(c.lanes, r.wake.Lane)
	c.wakes = append(c.wakes, []byte(r.wake.Position))
	var at pgtype.Timestamptz
	if r.wake.Position != "" {
		at = pgtype.Timestamptz{Time: timestamp(r.wake.Position.Time()), Valid: true}
	}
	c.times = append(c.times, at)
	c.entries = append(c.entries, codec.AppendEntries(nil, r.entries))
	c.values = append(c.values, r.value)
}

func (c *columns) args() []any {
	return []any{c.names, c.versions, c.queues, c.lanes, c.wakes, c.times, c.entries, c.values}
}
