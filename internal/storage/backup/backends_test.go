package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"testing"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/badgerstore"
)

var backends = map[string]func(testing.TB) storage.DB{
	"memory": func(testing.TB) storage.DB { return newDB() },
	"badger": openBadger,
}

func openBadger(t testing.TB) storage.DB {
	backend, err := badgerstore.Open(t.TempDir(), hclog.NewNullLogger())
	check(t, err)
	t.Cleanup(func() { check(t, backend.Close()) })
	return storage.DB{Backend: backend}
}

func TestBetweenBackends(t *testing.T) {
	for from, openFrom := range backends {
		for to, openTo := range backends {
			t.Run(from+" to "+to, func(t *testing.T) { roundTrip(t, openFrom(t), openTo(t)) })
		}
	}
}

func TestSecondRestoreClearsTheFirst(t *testing.T) {
	first, second := newDB(), newDB()
	firstKey, secondKey := populate(t, first, 300), populate(t, second, 2)
	for name, open := range backends {
		t.Run(name, func(t *testing.T) {
			to := open(t)
			_, err := Restore(t.Context(), to, save(t, backUp(t, first)), firstKey, func(*storage.Tx) error { return errKilled })
			if !errors.Is(err, errKilled) {
				t.Fatalf("got %v, want finish's error", err)
			}
			_, err = Restore(t.Context(), to, save(t, backUp(t, second)), secondKey, nil)
			check(t, err)
			expectContents(t, to, contentsOf(t, second))
		})
	}
}

func TestBackupUnderWritesIsOnePointInTime(t *testing.T) {
	for name, open := range backends {
		t.Run(name, func(t *testing.T) {
			db := open(t)
			setAll := func(n int) error {
				tx := db.Begin()
				for i := range 100 {
					tx.Add(record(strconv.Itoa(i), []byte(strconv.Itoa(n))))
				}
				return tx.Commit(t.Context())
			}
			check(t, setAll(0))
			var writer errgroup.Group
			done, stop := context.WithCancel(t.Context())
			writer.Go(func() (err error) {
				for n := 1; err == nil && done.Err() == nil; n++ {
					err = setAll(n)
				}
				return err
			})
			defer func() { stop(); check(t, writer.Wait()) }()

			for range 20 {
				values := map[string]int{}
				_, err := read(t.Context(), bytes.NewReader(backUp(t, db)), func(w storage.Write) error {
					values[string(w.Value)]++
					return nil
				}, discard)
				if err != nil || len(values) != 1 {
					t.Fatalf("got values %v, %v; want those of one batch", values, err)
				}
			}
		})
	}
}

// The bytes allocated per backup should not grow with the size of the media.
func BenchmarkWriteMedia(b *testing.B) {
	for _, size := range []int{4 << 20, 64 << 20} {
		b.Run(fmt.Sprint(size>>20, "MiB"), func(b *testing.B) {
			db := openBadger(b)
			putBlob(b, db, string(make([]byte, size)))
			b.SetBytes(int64(size))
			b.ReportAllocs()
			for b.Loop() {
				check(b, Write(b.Context(), db, io.Discard))
			}
		})
	}
}
