package backup

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

var errKilled = errors.New("killed")

func expectIncomplete(t *testing.T, db storage.DB, want bool) {
	t.Helper()
	if got, err := Incomplete(t.Context(), db); err != nil || got != want {
		t.Fatalf("Incomplete = %v, %v; want %v", got, err, want)
	}
}

// roundTrip checks that a backup of one empty store, once filled, makes the other its equal.
func roundTrip(t *testing.T, from, to storage.DB) {
	t.Helper()
	const n = storage.MaxBatchWrites + 1
	master := populate(t, from, n)
	putBlob(t, from, "")
	putBlob(t, from, strings.Repeat("0123456789", chunkSize/4))
	largest := record("largest", nil)
	largest.Value = make([]byte, storage.MaxBatchBytes-largest.Size())
	check(t, from.Commit(t.Context(), []storage.Write{largest}))
	check(t, from.Commit(t.Context(), []storage.Write{record("empty", nil)}))

	began := from.Now()
	path := save(t, backUp(t, from))
	ended := from.Now()
	summary, err := Restore(t.Context(), to, path, master, nil)
	check(t, err)
	want := Summary{Time: summary.Time, Records: n + 4, Blobs: 3, BlobBytes: int64(len("picture 1001")) + 10*chunkSize/4}
	if summary != want || summary.Time.Before(began) || summary.Time.After(ended) {
		t.Errorf("got %+v, want %+v between %v and %v", summary, want, began, ended)
	}
	expectContents(t, to, contentsOf(t, from))
	expectIncomplete(t, to, false)

	v, err := vault.Open(t.Context(), to, master)
	check(t, err)
	if got, err := v.Get(t.Context(), "token"); err != nil || got[0] != secret {
		t.Errorf("the restored secret is %q, %v", got, err)
	}
}

func TestRefusedBackupWritesNothing(t *testing.T) {
	db := newDB()
	master := populate(t, db, 2*storage.MaxBatchWrites)
	file := backUp(t, db)
	missing := filepath.Join(t.TempDir(), "missing.key")
	var laterStore bytes.Buffer
	frames := newFrameWriter(&laterStore)
	check(t, writeJSON(frames, kindSnapshot, snapshotHead{Time: time.Now(), StoreFormat: storage.FormatVersion + 1}))
	check(t, frames.end())

	for name, c := range map[string]struct {
		file   []byte
		master vault.MasterKey
		want   error
	}{
		"last byte lost": {file[:len(file)-1], master, ErrDamaged},
		"not a backup":   {[]byte("text,at\n"), master, ErrDamaged},
		"newer file":     {bytes.Replace(file, []byte(magic+"1"), []byte(magic+"2"), 1), master, ErrNewerFormat},
		"newer records":  {laterStore.Bytes(), master, ErrNewerFormat},
		"wrong key":      {file, populate(t, newDB(), 0), vault.ErrWrongKey},
		"missing key":    {file, vault.FileKey(missing), vault.ErrWrongKey},
	} {
		t.Run(name, func(t *testing.T) {
			to := newDB()
			if _, err := Restore(t.Context(), to, save(t, c.file), c.master, nil); !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
			expectEmpty(t, to)
		})
	}
	if _, err := os.Stat(missing); !errors.Is(err, fs.ErrNotExist) {
		t.Error("a restore generated a key")
	}
}

func TestStoreWithDataIsLeftAlone(t *testing.T) {
	db := newDB()
	master := populate(t, db, 1)
	before := contentsOf(t, db)
	if _, err := Restore(t.Context(), db, save(t, backUp(t, db)), master, nil); !errors.Is(err, ErrNotEmpty) {
		t.Errorf("got %v, want %v", err, ErrNotEmpty)
	}
	expectContents(t, db, before)
}

func TestFinishIsPartOfTheLastBatch(t *testing.T) {
	from, to := newDB(), newDB()
	master := populate(t, from, 1)
	check(t, from.Commit(t.Context(), []storage.Write{record("state", []byte("running"))}))
	path := save(t, backUp(t, from))

	if _, err := Restore(t.Context(), to, path, master, func(*storage.Tx) error { return errKilled }); !errors.Is(err, errKilled) {
		t.Fatalf("got %v, want finish's error", err)
	}
	expectIncomplete(t, to, true)
	if Write(t.Context(), to, io.Discard) == nil {
		t.Error("a partly restored store was backed up")
	}

	_, err := Restore(t.Context(), to, path, master, func(tx *storage.Tx) error {
		tx.Add(record("state", []byte("paused")))
		return nil
	})
	check(t, err)
	expectIncomplete(t, to, false)
	if got := contentsOf(t, to).Records["things/state"].Value; string(got) != "paused" {
		t.Errorf("the state is %q, want finish's", got)
	}
}

func TestRestoreCutOffAtEachCommitCanBeRunAgain(t *testing.T) {
	first, second := newDB(), newDB()
	firstKey, secondKey := populate(t, first, storage.MaxBatchWrites+500), populate(t, second, 2)
	firstPath, secondPath := save(t, backUp(t, first)), save(t, backUp(t, second))
	for allowed := 0; ; allowed++ {
		to, commits := newDB(), 0
		dying := hooked{Backend: to.Backend, beforeCommit: func() error {
			if commits++; commits > allowed {
				return errKilled
			}
			return nil
		}}
		_, err := Restore(t.Context(), storage.DB{Backend: dying}, firstPath, firstKey, nil)
		if err == nil && allowed > 3 {
			return
		}
		if !errors.Is(err, errKilled) {
			t.Fatalf("with %d commits allowed, got %v", allowed, err)
		}
		expectIncomplete(t, to, allowed > 0)

		_, err = Restore(t.Context(), to, secondPath, secondKey, nil)
		check(t, err)
		expectContents(t, to, contentsOf(t, second))
	}
}

func TestOvertakenRestoreWritesNoMoreRecords(t *testing.T) {
	first, second, to := newDB(), newDB(), newDB()
	firstKey, secondKey := populate(t, first, storage.MaxBatchWrites+500), populate(t, second, 2)
	commits := 0
	slow := hooked{Backend: to.Backend, beforeCommit: func() (err error) {
		if commits++; commits == 3 {
			_, err = Restore(t.Context(), to, save(t, backUp(t, second)), secondKey, nil)
		}
		return err
	}}
	if _, err := Restore(t.Context(), storage.DB{Backend: slow}, save(t, backUp(t, first)), firstKey, nil); !errors.Is(err, storage.ErrConflict) {
		t.Errorf("got %v, want a conflict", err)
	}
	expectContents(t, to, contentsOf(t, second))
}
