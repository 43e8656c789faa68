package pgstore

import (
	"bytes"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/postern/postern/internal/storage"
)

// typicalRecord weighs a read, whose size is not known beforehand.
const typicalRecord = 2 << 10

type getCall struct {
	collection string
	records    []storage.Record
}

func (c *getCall) weight() int { return len(c.records) * typicalRecord }

func (s *store) Get(ctx context.Context, collection string, ids ...string) ([]storage.Record, error) {
	call := &getCall{collection, make([]storage.Record, len(ids))}
	for i, id := range ids {
		call.records[i].ID = id
	}
	if err := s.gets.do(ctx, call); err != nil {
		return nil, err
	}
	return call.records, nil
}

func (s *store) getAll(ctx context.Context, calls []*getCall) error {
	var names [][]byte
	wanted := make(map[name][]*storage.Record, len(calls))
	for _, c := range calls {
		for i := range c.records {
			n := nameOf(c.collection, c.records[i].ID)
			if wanted[n] == nil {
				names = append(names, []byte(n))
			}
			wanted[n] = append(wanted[n], &c.records[i])
		}
	}
	var (
		key, value []byte
		version    int64
	)
	return s.each(ctx, []any{&key, &version, &value}, func() {
		for _, r := range wanted[name(key)] {
			r.Version, r.Value = storage.Version(version), bytes.Clone(value)
		}
	}, `SELECT name, version, value FROM postern.records WHERE name = ANY($1)`, names)
}

// each scans each row of a query into targets, and then calls visit.
func (s *store) each(ctx context.Context, targets []any, visit func(), sql string, args ...any) error {
	rows, err := s.pools.own.Query(ctx, sql, args...)
	if err != nil {
		return err
	}
	_, err = pgx.ForEachRow(rows, targets, func() error {
		visit()
		return nil
	})
	return err
}

// selection is the FROM clause and the rest of a statement that reads a query's
// range, where the column is each row's position after the prefix.
type selection struct {
	column, prefix, clauses string
	args                    []any
}

func selectionOf(collection string, q storage.Query, withRecords bool) selection {
	table, column, order := "postern.entries", "position", "ASC"
	if q.Index == "" {
		table, column = "postern.records", "name"
	} else if withRecords {
		table += " JOIN postern.records ON name = record"
	}
	if q.Reverse {
		order = "DESC"
	}
	prefix := storage.Key(indexPrefix(collection, q.Index))
	to := prefix + q.To
	if q.To == "" {
		to = prefix.End()
	}
	return selection{
		column:  column,
		prefix:  string(prefix),
		clauses: fmt.Sprintf(` FROM %s WHERE %s >= $1 AND %[2]s < $2 ORDER BY %[2]s %s LIMIT nullif($3::bigint, 0)`, table, column, order),
		args:    []any{[]byte(prefix + q.From), []byte(to), max(q.Limit, 0)},
	}
}

func (s *store) Scan(ctx context.Context, collection string, q storage.Query) ([]storage.Match, error) {
	var (
		matches              []storage.Match
		position, key, value []byte
		version              int64
	)
	sel := selectionOf(collection, q, true)
	err := s.call(ctx, scanTimeout, func(ctx context.Context) error {
		return s.each(ctx, []any{&position, &key, &version, &value}, func() {
			_, id := name(key).parts()
			matches = append(matches, storage.Match{
				Record:   storage.Record{ID: id, Version: storage.Version(version), Value: value},
				Position: storage.Key(position[len(sel.prefix):]),
			})
		}, `SELECT `+sel.column+`, name, version, value`+sel.clauses, sel.args...)
	})
	if err != nil {
		return nil, err
	}
	return matches, nil
}

func (s *store) Count(ctx context.Context, collection string, q storage.Query) (count int, err error) {
	sel := selectionOf(collection, q, false)
	err = s.call(ctx, scanTimeout, func(ctx context.Context) error {
		return s.pools.own.QueryRow(ctx, `SELECT count(*) FROM (SELECT`+sel.clauses+`) AS selected`, sel.args...).Scan(&count)
	})
	return count, err
}

// Snapshot streams one statement, which sees one point in time however long it
// takes, and locks no row.
func (s *store) Snapshot(ctx context.Context, visit func(storage.Write) error) error {
	streaming, cancel := s.link.watch(ctx)
	defer cancel()
	rows, err := s.pools.own.Query(streaming, `SELECT `+rowColumns+`, value FROM postern.records ORDER BY name`)
	if err != nil {
		return s.explain(ctx, err)
	}
	defer rows.Close()
	for rows.Next() {
		n, r, err := scanRow(rows)
		if err = s.explain(ctx, err); err == nil {
			err = visit(r.creation(n))
		}
		if err != nil {
			// Closing alone would read the rest of the store.
			cancel()
			return err
		}
	}
	return s.explain(ctx, rows.Err())
}

func (r row) creation(n name) storage.Write {
	collection, id := n.parts()
	w := storage.Write{Collection: collection, Record: storage.Record{ID: id, Version: r.version, Value: r.value}, Entries: r.entries}
	if r.wake.Position != "" {
		w.Wake = &storage.Wake{Queue: r.wake.Queue, Lane: r.wake.Lane, At: r.wake.Position.Time()}
	}
	return w
}
