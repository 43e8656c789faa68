package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

// Restore fills an empty store from the backup at path. It writes nothing until
// it has checked the whole file, and that master opens the secrets in it.
//
// finish, which may be nil, runs once every record can be read. Its writes are
// committed in the batch that makes the store whole. Until then the store is
// [Incomplete], and another Restore starts afresh.
func Restore(ctx context.Context, db storage.DB, path string, master vault.MasterKey, finish func(*storage.Tx) error) (Summary, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return Summary{}, fmt.Errorf("%s is not a regular file; a restore reads the backup twice", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return Summary{}, fmt.Errorf("opening the backup: %w", err)
	}
	defer file.Close()
	if err := verify(ctx, file, master); err != nil {
		return Summary{}, fmt.Errorf("%s: %w", path, err)
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return Summary{}, err
	}
	mark, again, err := claim(ctx, db)
	if err != nil {
		return Summary{}, err
	}
	l := loader{db: db, mark: mark, again: again}
	summary, err := l.load(ctx, file, finish)
	if errors.Is(err, storage.ErrConflict) {
		return Summary{}, fmt.Errorf("something else is writing to the store; stop every host, and run the restore again: %w", err)
	}
	if err != nil {
		return Summary{}, fmt.Errorf("the restore was cut off; run it again: %w", err)
	}
	return summary, nil
}

func verify(ctx context.Context, file io.Reader, master vault.MasterKey) error {
	var keyring *storage.Record
	_, err := read(ctx, file, func(w storage.Write) error {
		if vault.IsKeyring(w) {
			keyring = &w.Record
		}
		return nil
	}, discard)
	if err != nil || keyring == nil {
		return err
	}
	return vault.CheckKey(ctx, master, *keyring)
}

// loader writes records in batches, each of which holds only while the store's
// marker is this restore's.
type loader struct {
	db   storage.DB
	mark marker
	// again is set where an earlier restore was cut off.
	again bool
	batch []storage.Write
	size  int
}

func (l *loader) load(ctx context.Context, file io.Reader, finish func(*storage.Tx) error) (Summary, error) {
	if l.again {
		if err := l.wipe(ctx); err != nil {
			return Summary{}, err
		}
	}
	summary, err := read(ctx, file,
		func(w storage.Write) error { return l.add(ctx, w) },
		func(content io.Reader) error {
			_, err := l.db.Blobs().Put(ctx, content)
			return err
		})
	if err != nil {
		return Summary{}, err
	}
	if err := l.flush(ctx); err != nil {
		return Summary{}, err
	}
	tx := l.db.Begin()
	tx.Add(l.mark.write(storage.OpDelete))
	if finish != nil {
		tx.Fail(finish(tx))
	}
	return summary, tx.Commit(ctx)
}

func (l *loader) add(ctx context.Context, w storage.Write) error {
	if len(l.batch) == storage.MaxBatchWrites-1 || l.size+w.Size() > storage.MaxBatchBytes/2 {
		if err := l.flush(ctx); err != nil {
			return err
		}
	}
	l.batch = append(l.batch, w)
	l.size += w.Size()
	return nil
}

func (l *loader) flush(ctx context.Context) error {
	batch, check := l.batch, l.mark.write(storage.OpCheck)
	// Only a record that fills a batch by itself leaves no room for the check.
	if l.size+check.Size() <= storage.MaxBatchBytes {
		batch = append(batch, check)
	}
	l.batch, l.size = nil, 0
	return l.db.Commit(ctx, batch)
}

// wipe removes what an earlier restore left, which may be of another backup.
func (l *loader) wipe(ctx context.Context) error {
	collections := map[string]bool{}
	err := l.db.Snapshot(ctx, func(w storage.Write) error {
		collections[w.Collection] = true
		return nil
	})
	if err != nil {
		return err
	}
	delete(collections, markerCollection)
	for collection := range collections {
		if err := l.wipeCollection(ctx, collection); err != nil {
			return err
		}
	}
	if err := l.flush(ctx); err != nil {
		return err
	}
	return l.db.Blobs().Each(ctx, func(b storage.Blob) error { return l.db.Blobs().Delete(ctx, b.Hash, l.db.Now()) })
}

func (l *loader) wipeCollection(ctx context.Context, collection string) error {
	for q := (storage.Query{Limit: 256}); ; {
		page, err := l.db.Scan(ctx, collection, q)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, m := range page {
			if err := l.add(ctx, storage.Write{Op: storage.OpDelete, Collection: collection, Record: storage.Record{ID: m.ID}, If: m.Version}); err != nil {
				return err
			}
		}
		q.From = page[len(page)-1].Position + "\x00"
	}
}
