package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
	"github.com/postern/postern/internal/storage/vault"
)

const secret = "a-readable-secret"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDB() storage.DB { return storage.DB{Backend: memstore.New()} }

func record(id string, value []byte) storage.Write {
	return storage.Write{Collection: "things", Record: storage.Record{ID: id, Version: storage.NewVersion(), Value: value}, If: storage.AnyVersion}
}

func putBlob(t testing.TB, db storage.DB, content string) storage.Blob {
	t.Helper()
	blob, err := db.Blobs().Put(t.Context(), strings.NewReader(content))
	check(t, err)
	return blob
}

// populate gives a store a secret, a blob and n records, and returns its key.
func populate(t testing.TB, db storage.DB, n int) vault.MasterKey {
	t.Helper()
	master := vault.FileKey(filepath.Join(t.TempDir(), "master.key"))
	v, err := vault.Open(t.Context(), db, master)
	check(t, err)
	tx := db.Begin()
	v.Put(tx, "token", secret)
	for i := range n {
		w := record(fmt.Sprintf("thing-%d-é", i), []byte{0, 0xff, byte(i)})
		w.Entries = []storage.Entry{{Index: "by_time", Key: storage.KeyOf("\xff").At(time.Unix(int64(i), 0))}}
		if i < 3 {
			w.Wake = &storage.Wake{Queue: "jobs", Lane: "lane", At: []time.Time{{}, time.Unix(1800000000, 1), time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)}[i]}
		}
		tx.Add(w)
		if i%500 == 499 {
			check(t, tx.Commit(t.Context()))
			tx = db.Begin()
		}
	}
	check(t, tx.Commit(t.Context()))
	putBlob(t, db, fmt.Sprint("picture ", n))
	return master
}

func backUp(t testing.TB, db storage.DB) []byte {
	t.Helper()
	var file bytes.Buffer
	check(t, Write(t.Context(), db, &file))
	return file.Bytes()
}

func save(t testing.TB, file []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "postern.backup")
	check(t, os.WriteFile(path, file, 0o600))
	return path
}

type contents struct {
	Records map[string]storage.Write
	Blobs   map[string]string
}

func contentsOf(t testing.TB, db storage.DB) contents {
	t.Helper()
	c := contents{map[string]storage.Write{}, map[string]string{}}
	check(t, db.Snapshot(t.Context(), func(w storage.Write) error {
		w.Value = bytes.Clone(w.Value)
		c.Records[w.Collection+"/"+w.ID] = w
		return nil
	}))
	check(t, db.Blobs().Each(t.Context(), func(b storage.Blob) error {
		r, err := db.Blobs().Open(t.Context(), b.Hash, 0, b.Size)
		check(t, err)
		defer r.Close()
		content, err := io.ReadAll(r)
		c.Blobs[b.Hash] = string(content)
		return err
	}))
	return c
}

func expectContents(t testing.TB, db storage.DB, want contents) {
	t.Helper()
	if diff := cmp.Diff(want, contentsOf(t, db), cmp.Comparer(bytes.Equal), cmp.Comparer(slices.Equal[[]storage.Entry])); diff != "" {
		t.Fatalf("the store differs (-want +got):\n%.2000s", diff)
	}
}

func expectEmpty(t testing.TB, db storage.DB) {
	t.Helper()
	expectContents(t, db, contentsOf(t, newDB()))
}

// hooked lets a test act in the middle of a backup or a restore.
type hooked struct {
	storage.Backend
	beforeCommit                  func() error
	beforeSnapshot, afterSnapshot func()
	blobs                         storage.Blobs
}

func (h hooked) Commit(ctx context.Context, writes []storage.Write) error {
	if err := h.beforeCommit(); err != nil {
		return err
	}
	return h.Backend.Commit(ctx, writes)
}

func (h hooked) Snapshot(ctx context.Context, visit func(storage.Write) error) error {
	if h.beforeSnapshot != nil {
		h.beforeSnapshot()
		defer h.afterSnapshot()
	}
	return h.Backend.Snapshot(ctx, visit)
}

func (h hooked) Blobs() storage.Blobs {
	if h.blobs != nil {
		return h.blobs
	}
	return h.Backend.Blobs()
}

// alteredBlobs changes what is read from a blob.
type alteredBlobs struct {
	storage.Blobs
	alter func(hash string, r io.Reader) io.Reader
}

func (a alteredBlobs) Open(ctx context.Context, hash string, offset, length int64) (io.ReadCloser, error) {
	r, err := a.Blobs.Open(ctx, hash, offset, length)
	if err != nil {
		return nil, err
	}
	return io.NopCloser(a.alter(hash, r)), nil
}

func TestBackupHoldsNoSecret(t *testing.T) {
	db := newDB()
	populate(t, db, 1)
	if file := backUp(t, db); bytes.Contains(file, []byte(secret)) || !bytes.Contains(file, []byte(`"token"`)) {
		t.Error("the backup must hold the secret's record, and not its value")
	}
}

func TestBlobsAroundTheSnapshotAreKept(t *testing.T) {
	db := newDB()
	deleted := putBlob(t, db, "deleted just after")
	busy := hooked{
		Backend:        db.Backend,
		beforeSnapshot: func() { putBlob(t, db, "added just before") },
		afterSnapshot:  func() { check(t, db.Blobs().Delete(t.Context(), deleted.Hash, time.Now().Add(time.Hour))) },
	}
	summary, err := Check(t.Context(), bytes.NewReader(backUp(t, storage.DB{Backend: busy})))
	if err != nil || summary.Blobs != 2 {
		t.Errorf("Check = %+v, %v; want 2 blobs", summary, err)
	}
}

func TestBlobDeletedWhileCopiedIsLeftOut(t *testing.T) {
	db := newDB()
	master := populate(t, db, 1)
	doomed := putBlob(t, db, strings.Repeat("x", 2*chunkSize))
	blobs := alteredBlobs{db.Blobs(), func(hash string, r io.Reader) io.Reader {
		if hash != doomed.Hash {
			return r
		}
		check(t, db.Blobs().Delete(t.Context(), hash, time.Now().Add(time.Hour)))
		return io.LimitReader(r, chunkSize+1)
	}}
	path, restored := save(t, backUp(t, storage.DB{Backend: hooked{Backend: db.Backend, blobs: blobs}})), newDB()
	_, err := Restore(t.Context(), restored, path, master, nil)
	check(t, err)
	expectContents(t, restored, contentsOf(t, db))
}

func TestChangedBlobFailsTheBackup(t *testing.T) {
	db := newDB()
	blob := putBlob(t, db, "picture")
	blobs := alteredBlobs{db.Blobs(), func(string, io.Reader) io.Reader { return strings.NewReader("pixture") }}
	err := Write(t.Context(), storage.DB{Backend: hooked{Backend: db.Backend, blobs: blobs}}, io.Discard)
	if err == nil || !strings.Contains(err.Error(), blob.Hash) {
		t.Errorf("got %v, want an error that names the blob", err)
	}
}

func TestWriteReportsAFailingDestination(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	if err := Write(t.Context(), newDB(), w); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the destination's error", err)
	}
}

func TestAnyChangeToTheFileIsNoticed(t *testing.T) {
	db := newDB()
	populate(t, db, 1)
	file := backUp(t, db)
	refused := func(what string, at int, changed []byte) {
		if _, err := Check(t.Context(), bytes.NewReader(changed)); !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNewerFormat) {
			t.Fatalf("%s at byte %d: got %v", what, at, err)
		}
	}
	for at := range file {
		refused("cut", at, file[:at])
		changed := bytes.Clone(file)
		changed[at] ^= 1 << (at % 8)
		refused("flipped", at, changed)
	}
	refused("extended", len(file), append(file, 0))
}
