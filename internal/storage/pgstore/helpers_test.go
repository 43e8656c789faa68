package pgstore

import (
	"context"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/pgtest"
)

const (
	things, jobs = "things", "jobs"
	// patience only turns a hang into a failure with a name.
	patience = time.Minute
)

// shared is the server of the tests that never stop theirs.
var shared struct {
	once   sync.Once
	server *pgtest.Server
	err    error
}

func TestMain(m *testing.M) {
	m.Run()
	if shared.server != nil {
		if err := shared.server.Close(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	}
}

func sharedServer(t testing.TB) *pgtest.Server {
	t.Helper()
	shared.once.Do(func() { shared.server, shared.err = pgtest.Start(context.Background(), pgtest.Options{}) })
	pgtest.Require(t, shared.err)
	return shared.server
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDatabase(t testing.TB, server *pgtest.Server) string {
	t.Helper()
	url, err := server.NewDatabase(t.Context())
	must(t, err)
	return url
}

func connect(t testing.TB, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func execute(t testing.TB, url, sql string) {
	t.Helper()
	conn := connect(t, url)
	_, err := conn.Exec(t.Context(), sql)
	must(t, err)
	must(t, conn.Close(t.Context()))
}

func number(t testing.TB, url, sql string) (n int) {
	t.Helper()
	conn := connect(t, url)
	must(t, conn.QueryRow(t.Context(), sql).Scan(&n))
	must(t, conn.Close(t.Context()))
	return n
}

// briskTiming shortens the waits for a failed host.
func briskTiming() timing {
	brisk := standardTiming
	brisk.lease, brisk.renewal, brisk.sweep = 3*time.Second, 500*time.Millisecond, 200*time.Millisecond
	brisk.heartbeat, brisk.stall = 200*time.Millisecond, 2*time.Second
	return brisk
}

func openStore(t testing.TB, url string) *store {
	t.Helper()
	return openTimed(t, url, standardTiming)
}

func openTimed(t testing.TB, url string, timing timing) *store {
	t.Helper()
	s, err := open(t.Context(), url, nil, timing)
	must(t, err)
	t.Cleanup(s.close)
	return s
}

func put(id string) storage.Write {
	return storage.Write{Collection: things, Record: storage.Record{ID: id, Version: storage.NewVersion()}, If: storage.AnyVersion}
}

// waking gives a record a wake-up in a lane of its own.
func waking(id string, at time.Time) storage.Write {
	w := put(id)
	w.Wake = &storage.Wake{Queue: jobs, Lane: id, At: at}
	return w
}

func commit(t testing.TB, db storage.Backend, writes ...storage.Write) {
	t.Helper()
	must(t, db.Commit(t.Context(), writes))
}

// serve serves until the test ends, and fails it if Serve returns before that.
func serve(t testing.TB, db storage.Backend, workers int, handle storage.Handler) {
	ctx := t.Context()
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := db.Serve(ctx, jobs, workers, handle); err != nil || ctx.Err() == nil {
			t.Errorf("serving ended with %v", err)
		}
	})
	t.Cleanup(serving.Wait)
}

// consume clears each wake-up that arrives, and then reports its record's id.
func consume(t testing.TB, db storage.Backend) <-chan string {
	seen := make(chan string, 100)
	serve(t, db, 4, func(_ string, r storage.Record) time.Duration {
		if db.Commit(t.Context(), []storage.Write{put(r.ID)}) == nil {
			seen <- r.ID
		}
		return 0
	})
	return seen
}

func receive[T any](t testing.TB, from <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-from:
	case <-time.After(patience):
		t.Fatalf("nothing arrived in %v", patience)
	}
	return v
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// expectArrival passes over other ids, since a wake-up may arrive more than once.
func expectArrival(t testing.TB, seen <-chan string, id string) {
	t.Helper()
	for got := receive(t, seen); got != id; got = receive(t, seen) {
		t.Logf("%s arrived while waiting for %s", got, id)
	}
}

func expectRows(t testing.TB, url, from string, want int) {
	t.Helper()
	if got := number(t, url, `SELECT count(*) FROM postern.`+from); got != want {
		t.Fatalf("got %d rows from %s, want %d", got, from, want)
	}
}

func exists(t testing.TB, db storage.Backend, id string) bool {
	t.Helper()
	records, err := db.Get(t.Context(), things, id)
	must(t, err)
	return records[0].Version != storage.Absent
}
