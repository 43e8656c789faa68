package memstore_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
	"github.com/postern/postern/internal/storage/storetest"
)

func TestSuite(t *testing.T) {
	storetest.Run(t, func(*testing.T) storetest.Site {
		db := memstore.New()
		return storetest.Site{Open: func() (storage.Backend, error) { return db, nil }}
	})
}

func TestSharedIsAnOption(t *testing.T) {
	if memstore.New().Shared() || !memstore.New(memstore.Shared()).Shared() {
		t.Fatal("a store must be shared exactly when that was asked for")
	}
}

func TestMonthsPassExactlyUnderAFakeClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const day = 24 * time.Hour
		db, start := memstore.New(), time.Now()
		err := db.Commit(t.Context(), []storage.Write{{
			Collection: "tokens",
			Record:     storage.Record{ID: "a", Version: 1},
			Wake:       &storage.Wake{Queue: "refresh", At: start.Add(60 * day)},
		}})
		if err != nil {
			t.Fatal(err)
		}
		var woken []time.Duration
		// The first host stops before the wake-up is due, and the second mid-rest.
		for _, lifetime := range []time.Duration{30 * day, 35 * day, 10 * day} {
			ctx, cancel := context.WithTimeout(t.Context(), lifetime)
			err := db.Serve(ctx, "refresh", 4, func(string, storage.Record) time.Duration {
				woken = append(woken, time.Since(start))
				return 10 * day
			})
			cancel()
			if err != nil {
				t.Fatal(err)
			}
		}
		if len(woken) != 2 || woken[0] != 60*day || woken[1] != 70*day {
			t.Fatalf("woken after %v, want 60 and 70 days", woken)
		}
	})
}
