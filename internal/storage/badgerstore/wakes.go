package badgerstore

import (
	"context"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

func (s *store) Serve(ctx context.Context, queue string, workers int, handle storage.Handler) error {
	return s.lanes.Serve(ctx, queue, workers, handle)
}

// restoreLanes reads one key of each lane, so that starting takes no longer
// with a backlog. A deleted key will do, since no wake-up is before it.
func (s *store) restoreLanes() error {
	v, err := s.timeline.read(context.Background())
	if err != nil {
		return err
	}
	defer v.close()
	it := v.iterator([]byte{wakeTag}, false)
	defer it.Close()
	for it.Rewind(); it.Valid(); {
		first := parseWakeKey(it.Item().Key())
		s.lanes.Restore(first)
		it.Seek([]byte(storage.Key(lanePrefix(first.Name)).End()))
	}
	return nil
}

// Wakes implements [lanes.Source].
func (s *store) Wakes(lane lanes.Name, from lanes.Position, limit int) ([]lanes.Position, error) {
	v, err := s.timeline.read(context.Background())
	if err != nil {
		return nil, err
	}
	defer v.close()
	prefix := lanePrefix(lane)
	var found []lanes.Position
	err = v.ascend(spanOf(prefix, storage.Key(from), ""), func(key, _ []byte) bool {
		found = append(found, lanes.Position(key[len(prefix):]))
		return len(found) < limit
	})
	return found, err
}

// Woken implements [lanes.Source].
func (s *store) Woken(w lanes.Wake) (storage.Record, bool, error) {
	v, err := s.timeline.read(context.Background())
	if err != nil {
		return storage.Record{}, false, err
	}
	defer v.close()
	collection, id := w.Position.Record()
	found, err := v.get(recordName{collection, id})
	if err != nil || found.wake != w {
		return storage.Record{}, false, err
	}
	return found.record(id), true, nil
}
