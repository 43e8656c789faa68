package pgstore

import (
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"
)

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func noise(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }

func TestBlobsAreStreamedInChunks(t *testing.T) {
	t.Parallel()
	const chunks = 8
	url := newDatabase(t, sharedServer(t))
	blobs := openStore(t, url).Blobs()
	blob, err := blobs.Put(t.Context(), io.MultiReader(noise(chunks*chunkBytes), readerFunc(func([]byte) (int, error) {
		// What was read has been stored before the content ends.
		expectRows(t, url, "chunks", chunks)
		return 0, io.EOF
	})))
	must(t, err)

	// A reader gets as far as a missing chunk, so it has not fetched ahead.
	execute(t, url, `DELETE FROM postern.chunks WHERE number = 2`)
	r, err := blobs.Open(t.Context(), blob.Hash, 0, blob.Size)
	must(t, err)
	defer r.Close()
	if n, err := io.Copy(io.Discard, r); n != 2*chunkBytes || err == nil {
		t.Fatalf("read %d bytes and got %v, want two chunks and an error", n, err)
	}
}

func TestUploadsLeaveNoSpareChunks(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	db := openStore(t, url)
	for range 2 {
		must(t, failure(db.Blobs().Put(t.Context(), noise(chunkBytes))))
	}
	cut := errors.New("cut")
	if _, err := db.Blobs().Put(t.Context(), io.MultiReader(noise(2*chunkBytes), iotest.ErrReader(cut))); !errors.Is(err, cut) {
		t.Fatalf("got %v, want the reader's error", err)
	}
	expectRows(t, url, "chunks", 1)

	// One upload was abandoned by a dead host, and one is under way.
	execute(t, url, `
		WITH uploads AS (INSERT INTO postern.blobs (stored_at) VALUES (now() - interval '2 days'), (now()) RETURNING id)
		INSERT INTO postern.chunks SELECT id, 0, 'data' FROM uploads`)
	must(t, db.Compact(t.Context()))
	expectRows(t, url, "chunks", 2)
}
