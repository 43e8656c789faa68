package backup

import (
	"testing"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/pgstore"
	"github.com/postern/postern/internal/storage/pgtest"
)

func TestBetweenBadgerAndPostgreSQL(t *testing.T) {
	server := pgtest.New(t)
	openPostgres := func(t *testing.T) storage.DB {
		url, err := server.NewDatabase(t.Context())
		check(t, err)
		backend, err := pgstore.Open(t.Context(), url, nil)
		check(t, err)
		t.Cleanup(func() { check(t, backend.Close()) })
		return storage.DB{Backend: backend}
	}
	t.Run("to PostgreSQL", func(t *testing.T) { roundTrip(t, openBadger(t), openPostgres(t)) })
	t.Run("to Badger", func(t *testing.T) { roundTrip(t, openPostgres(t), openBadger(t)) })
}
