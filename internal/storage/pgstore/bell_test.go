package pgstore

import (
	"fmt"
	"testing"
	"time"

	"github.com/postern/postern/internal/storage"
)

func TestBellIsInTheTransactionOfItsBatch(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	db := openStore(t, url)
	commit(t, db, waking("a", db.Now()))
	if n := number(t, url, `SELECT count(*) FROM postern.river_job AS j JOIN postern.records AS r ON j.xmin = r.xmin`); n != 1 {
		t.Fatalf("the record's transaction wrote %d jobs, want 1", n)
	}
	execute(t, url, `ALTER TABLE postern.river_job ADD CHECK (args->>'lane' <> 'b')`)
	if err := db.Commit(t.Context(), []storage.Write{waking("b", db.Now())}); err == nil {
		t.Fatal("a batch was committed without its job")
	}
	expectRows(t, url, "records", 1)
	expectRows(t, url, "lanes", 1)
}

func TestRiverNeverRetries(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	db := openStore(t, url)
	commit(t, db, waking("ignored", db.Now()))
	serve(t, db, 1, func(string, storage.Record) time.Duration { return 2 * shortWait })
	eventually(t, "the record to come back by new bells", func() bool {
		return number(t, url, `SELECT count(*) FROM postern.river_job WHERE state = 'completed'`) >= 3
	})
	expectRows(t, url, "river_job WHERE attempt > 1 OR max_attempts > 1 OR errors IS NOT NULL", 0)
}

func TestSweepReplacesABellThatWentToADeadHost(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	db := openTimed(t, url, briskTiming())
	commit(t, db, waking("a", db.Now()))
	execute(t, url, `UPDATE postern.river_job SET state = 'running', attempt = 1, attempted_at = now()`)
	expectArrival(t, consume(t, db), "a")
}

// The database's clock is moved by functions that shadow its own.
func TestTimeIsTheDatabases(t *testing.T) {
	t.Parallel()
	for _, skew := range []time.Duration{-time.Hour, time.Hour} {
		t.Run(skew.String(), func(t *testing.T) {
			url := newDatabase(t, sharedServer(t))
			for _, function := range []string{"now", "clock_timestamp"} {
				execute(t, url, fmt.Sprintf(`CREATE FUNCTION public.%s() RETURNS timestamptz LANGUAGE sql
					AS $$ SELECT pg_catalog.%[1]s() + interval '%.0f seconds' $$`, function, skew.Seconds()))
			}
			db := openStore(t, url+"&search_path=public,pg_catalog")
			if off := time.Until(db.Now()); (off - skew).Abs() > patience {
				t.Fatalf("the store's clock is %v ahead of this machine's, want %v", off, skew)
			}
			at := db.Now().Add(500 * time.Millisecond)
			commit(t, db, waking("a", at))
			expectArrival(t, consume(t, db), "a")
			if early := at.Sub(db.Now()); early > 0 {
				t.Fatalf("the wake-up came %v early", early)
			}
		})
	}
}
