// Package badgerstore is the embedded storage backend, for one process.
//
// Under its directory, records/ is a Badger database and blobs/ has a file for
// each blob, named by its hash. Badger's keys are:
//
//	b collection NUL id                    the start of a value, if it is kept apart
//	f                                      the format version
//	r collection NUL id                    version, wake-up, index entries, value
//	i collection NUL index NUL key id      id
//	w queue NUL lane NUL time id NUL collection
//
// A record lists its own index entries and wake-up, so a write touches only
// those that changed. A value's stable start is written only when it changes, and
// its keys come first, where the merging of later writes seldom reaches them.
//
// Badger syncs each transaction separately, so one committer merges the batches
// that are waiting. Being the only writer, it also tests the conditions and
// numbers the transactions (Badger's managed mode), which spares readers both
// conflict tracking and waiting for a sync that is under way. A transaction
// must never be readable or acknowledged before it is synced.
package badgerstore

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

var errClosed = fmt.Errorf("%w: it has been closed", storage.ErrUnavailable)

type store struct {
	db        *badger.DB
	timeline  *timeline
	lanes     *lanes.Scheduler
	committer *committer
	compactor *compactor
	blobs     *blobs
	close     func() error
}

// Open opens the store in dir, and creates it if there is none.
func Open(dir string, log hclog.Logger) (storage.Backend, error) {
	if log == nil {
		log = hclog.NewNullLogger()
	}
	db, err := openRecords(filepath.Join(dir, "records"), log)
	if err != nil {
		return nil, fmt.Errorf("opening the store in %s: %w", dir, err)
	}
	s := &store{db: db, timeline: newTimeline(db)}
	s.lanes = lanes.New(s, time.Minute, log)
	// Badger's lock is held by now, so no other process is writing a blob.
	if s.blobs, err = openBlobs(filepath.Join(dir, "blobs")); err == nil {
		err = s.restoreLanes()
	}
	if err != nil {
		return nil, fmt.Errorf("opening the store in %s: %w", dir, errors.Join(err, db.Close()))
	}
	s.committer = startCommitter(db, s.timeline, s.lanes)
	s.compactor = &compactor{db: db, committer: s.committer}
	s.close = sync.OnceValue(func() error {
		s.timeline.close()
		s.committer.stop()
		return errors.Join(db.Close(), makePrivate(db.Opts().Dir))
	})
	return s, nil
}

func (s *store) Commit(ctx context.Context, writes []storage.Write) error {
	if err := storage.CheckBatch(writes); err != nil {
		return err
	}
	if err := s.timeline.enter(ctx); err != nil {
		return err
	}
	defer s.timeline.leave()
	return s.committer.commit(ctx, writes)
}

func (s *store) Compact(ctx context.Context) error {
	if err := s.timeline.enter(ctx); err != nil {
		return err
	}
	defer s.timeline.leave()
	return s.compactor.run(ctx)
}

func (s *store) Ping(ctx context.Context) error {
	if err := s.timeline.enter(ctx); err != nil {
		return err
	}
	defer s.timeline.leave()
	return s.committer.health()
}

func (s *store) Blobs() storage.Blobs { return s.blobs }
func (s *store) Now() time.Time       { return time.Now() }
func (s *store) Shared() bool         { return false }

// Close waits for the calls that are under way, and refuses later ones.
func (s *store) Close() error { return s.close() }
