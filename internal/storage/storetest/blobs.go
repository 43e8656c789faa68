package storetest

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing/iotest"
	"time"

	"github.com/postern/postern/internal/storage"
)

var blobCases = map[string]func(*fixture){
	"blobs are read by range":        blobRanges,
	"a blob is kept once":            blobsAreShared,
	"a failed put leaves no blob":    failedPut,
	"deleting spares a renewed blob": blobDeletion,
	"an unknown hash is not found":   unknownBlobs,
}

func (f *fixture) putBlob(content string) storage.Blob {
	f.Helper()
	blob, err := f.db.Blobs().Put(f.Context(), iotest.HalfReader(strings.NewReader(content)))
	if err != nil {
		f.Errorf("putting a blob: %v", err)
	}
	return blob
}

func (f *fixture) readBlob(hash string, offset, length int64) string {
	f.Helper()
	r, err := f.db.Blobs().Open(f.Context(), hash, offset, length)
	f.ok(err)
	content, err := io.ReadAll(r)
	f.ok(errors.Join(err, r.Close()))
	return string(content)
}

func (f *fixture) blobs() (all []storage.Blob) {
	f.Helper()
	f.ok(f.db.Blobs().Each(f.Context(), func(b storage.Blob) error {
		all = append(all, b)
		return nil
	}))
	return all
}

func noise(size int64) string {
	b, _ := io.ReadAll(io.LimitReader(rand.NewChaCha8([32]byte{}), size)) // The generator cannot fail.
	return string(b)
}

func blobRanges(f *fixture) {
	const mb = 1 << 20
	for _, size := range []int64{0, 1, mb, 2*mb + 17} {
		content := noise(size)
		blob := f.putBlob(content)
		f.equal(blob.Hash, fmt.Sprintf("%x", sha256.Sum256([]byte(content))))
		f.equal(blob.Size, size)
		for _, r := range [][2]int64{{0, size}, {0, 0}, {1, math.MaxInt64}, {mb - 1, 2}, {mb, mb + 1}, {size, 1}, {size + 5, 1}} {
			want := content[min(r[0], size):]
			want = want[:min(r[1], int64(len(want)))]
			if got := f.readBlob(blob.Hash, r[0], r[1]); got != want {
				f.Errorf("range %v of %d bytes: got %d bytes, want %d others", r, size, len(got), len(want))
			}
		}
		if _, err := f.db.Blobs().Open(f.Context(), blob.Hash, -1, 1); err == nil {
			f.Error("a negative offset was accepted")
		}
	}
}

func blobsAreShared(f *fixture) {
	content := noise(600_000)
	var writers sync.WaitGroup
	for range 4 {
		writers.Go(func() { f.putBlob(content) })
	}
	writers.Wait()
	last := f.putBlob(content)
	f.equal(f.blobs(), []storage.Blob{last})
	f.equal(f.readBlob(last.Hash, 0, last.Size) == content, true)
}

func failedPut(f *fixture) {
	// A reader's own unexpected end must not pass for the end of the content.
	for _, cut := range []error{errors.New("cut"), io.ErrUnexpectedEOF} {
		_, err := f.db.Blobs().Put(f.Context(), io.MultiReader(strings.NewReader(noise(600_000)), iotest.ErrReader(cut)))
		f.is(err, cut)
		f.equal(len(f.blobs()), 0)
	}
}

func blobDeletion(f *fixture) {
	first := f.putBlob("content")
	renewed := f.putBlob("content")
	for deadline := time.Now().Add(patience); !renewed.StoredAt.After(first.StoredAt); renewed = f.putBlob("content") {
		if time.Now().After(deadline) {
			f.Fatal("putting a blob again does not renew it")
		}
	}
	f.ok(f.db.Blobs().Delete(f.Context(), first.Hash, renewed.StoredAt))
	f.equal(f.readBlob(first.Hash, 0, 7), "content")

	f.putBlob("more")
	f.ok(f.db.Blobs().Each(f.Context(), func(b storage.Blob) error {
		return f.db.Blobs().Delete(f.Context(), b.Hash, b.StoredAt.Add(time.Millisecond))
	}))
	f.equal(len(f.blobs()), 0)
	_, err := f.db.Blobs().Open(f.Context(), first.Hash, 0, 7)
	f.is(err, storage.ErrNotFound)
}

func unknownBlobs(f *fixture) {
	known := f.putBlob("content")
	for _, hash := range []string{"", ".", "\x00\xff", strings.Repeat("0", 64), strings.ToUpper(known.Hash), "./" + known.Hash} {
		_, err := f.db.Blobs().Open(f.Context(), hash, 0, 1)
		f.is(err, storage.ErrNotFound)
		f.ok(f.db.Blobs().Delete(f.Context(), hash, f.db.Now().Add(time.Hour)))
	}
	f.equal(f.blobs(), []storage.Blob{known})
}
