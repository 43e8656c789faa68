package storage_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

type parcel struct {
	storage.Meta
	Name, Load string
}

var parcels = storage.Collection[parcel, *parcel]{Name: "parcels", ID: func(p *parcel) string { return p.Name }}

// upTo yields n names, and then the error if there is one.
func upTo(n int, last error) func(func(string, error) bool) {
	return func(yield func(string, error) bool) {
		for i := range n {
			if !yield(fmt.Sprint(i), nil) {
				return
			}
		}
		if last != nil {
			yield("", last)
		}
	}
}

func TestInBatches(t *testing.T) {
	const batch = storage.MaxBatchWrites / 4
	broken := errors.New("broken")
	for name, c := range map[string]struct {
		items, size int
		taken       bool
		last        error
		stored      int
	}{
		"nothing":                           {},
		"more writes than a batch takes":    {items: 1001, stored: 1001},
		"more bytes than a batch takes":     {items: 10, size: storage.MaxBatchBytes / 5, stored: 10},
		"a conflict drops only its batch":   {items: batch + 10, taken: true, stored: 1 + 10},
		"an error keeps the batches before": {items: batch + 10, last: broken, stored: batch},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, db := t.Context(), storage.DB{Backend: memstore.New()}
			put := func(tx *storage.Tx, name string) {
				parcels.Put(tx, &parcel{Name: name, Load: strings.Repeat("x", c.size)})
			}
			if c.taken {
				if err := storage.InBatches(ctx, db, upTo(1, nil), put); err != nil {
					t.Fatal(err)
				}
			}
			if err := storage.InBatches(ctx, db, upTo(c.items, c.last), put); !errors.Is(err, c.last) {
				t.Errorf("got %v; want %v", err, c.last)
			}
			if n, err := parcels.Count(ctx, db, storage.Query{}); err != nil || n != c.stored {
				t.Errorf("%d are stored (%v); want %d", n, err, c.stored)
			}
		})
	}
}
