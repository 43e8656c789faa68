package badgerstore

import (
	"cmp"
	"context"

	"github.com/postern/postern/internal/storage"
)

func (s *store) Get(ctx context.Context, collection string, ids ...string) ([]storage.Record, error) {
	v, err := s.timeline.read(ctx)
	if err != nil {
		return nil, err
	}
	defer v.close()
	records := make([]storage.Record, len(ids))
	for i, id := range ids {
		found := absent
		if storage.ValidName(id) {
			if found, err = v.get(recordName{collection, id}); err != nil {
				return nil, err
			}
		}
		records[i] = found.record(id)
	}
	return records, nil
}

func (s *store) Scan(ctx context.Context, collection string, q storage.Query) ([]storage.Match, error) {
	v, err := s.timeline.read(ctx)
	if err != nil {
		return nil, err
	}
	defer v.close()
	var matches []storage.Match
	err = v.query(ctx, collection, q, func(position, value []byte) (err error) {
		var found *state
		name := recordName{collection: collection}
		if q.Index == "" {
			name.id = string(position)
			found, err = v.decode(name, value)
		} else {
			name.id = string(value)
			found, err = v.peek(name)
		}
		if err == nil {
			matches = append(matches, storage.Match{Record: found.record(name.id), Position: storage.Key(position)})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return matches, nil
}

func (s *store) Count(ctx context.Context, collection string, q storage.Query) (int, error) {
	v, err := s.timeline.read(ctx)
	if err != nil {
		return 0, err
	}
	defer v.close()
	count := 0
	err = v.query(ctx, collection, q, func(_, _ []byte) error {
		count++
		return nil
	})
	return count, err
}

// query visits each position that q selects, with what its key holds.
func (v *view) query(ctx context.Context, collection string, q storage.Query, visit func(position, value []byte) error) error {
	prefix := indexPrefix(collection, q.Index)
	walk := v.ascend
	if q.Reverse {
		walk = v.descend
	}
	var stopped error
	count := 0
	err := walk(spanOf(prefix, q.From, q.To), func(key, value []byte) bool {
		if stopped = ctx.Err(); stopped == nil {
			stopped = visit(key[len(prefix):], value)
		}
		count++
		return stopped == nil && count != q.Limit
	})
	return cmp.Or(err, stopped)
}

func (s *store) Snapshot(ctx context.Context, visit func(storage.Write) error) error {
	v, err := s.timeline.read(ctx)
	if err != nil {
		return err
	}
	defer v.close()
	var stopped error
	err = v.ascend(spanOf(string(recordTag), "", ""), func(key, value []byte) bool {
		if stopped = ctx.Err(); stopped == nil {
			stopped = v.visitRecord(parseRecordKey(key), value, visit)
		}
		return stopped == nil
	})
	return cmp.Or(err, stopped)
}

func (v *view) visitRecord(name recordName, encoded []byte, visit func(storage.Write) error) error {
	s, err := v.decode(name, encoded)
	if err != nil {
		return err
	}
	w := storage.Write{Collection: name.collection, Record: s.record(name.id), Entries: s.entries}
	if s.wake.Position != "" {
		w.Wake = &storage.Wake{Queue: s.wake.Queue, Lane: s.wake.Lane, At: s.wake.Position.Time()}
	}
	return visit(w)
}
