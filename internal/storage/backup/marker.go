package backup

import (
	"context"
	"errors"
	"fmt"

	"github.com/postern/postern/internal/storage"
)

const (
	markerCollection = "backup_restore"
	markerID         = "incomplete"
)

// marker is the version of a record that a restore writes first and removes last.
type marker storage.Version

func (m marker) write(op storage.Op) storage.Write {
	return storage.Write{Op: op, Collection: markerCollection, Record: storage.Record{ID: markerID}, If: storage.Version(m)}
}

// Incomplete reports whether a restore into the store has begun and not ended.
// A host must check it before it opens the vault, and not start if so.
func Incomplete(ctx context.Context, db storage.DB) (bool, error) {
	m, err := readMarker(ctx, db)
	return m.present(), err
}

func (m marker) present() bool { return storage.Version(m) != storage.Absent }

func readMarker(ctx context.Context, db storage.DB) (marker, error) {
	records, err := db.Get(ctx, markerCollection, markerID)
	if err != nil {
		return marker(storage.Absent), fmt.Errorf("looking for an unfinished restore: %w", err)
	}
	return marker(records[0].Version), nil
}

// claim marks an empty store as being restored, or takes over from an earlier
// restore, which can then write no more.
func claim(ctx context.Context, db storage.DB) (m marker, again bool, err error) {
	earlier, err := readMarker(ctx, db)
	if err != nil {
		return earlier, false, err
	}
	if !earlier.present() {
		err = db.Snapshot(ctx, func(storage.Write) error { return ErrNotEmpty })
	}
	if errors.Is(err, ErrNotEmpty) {
		return earlier, false, fmt.Errorf("%w; restore into a new data_dir or an empty database, before any host has started on it", ErrNotEmpty)
	}
	w := earlier.write(storage.OpPut)
	w.Version, w.Value = storage.NewVersion(), []byte("{}")
	if err == nil {
		err = db.Commit(ctx, []storage.Write{w})
	}
	if err != nil {
		return earlier, false, fmt.Errorf("beginning the restore: %w", err)
	}
	return marker(w.Version), earlier.present(), nil
}
