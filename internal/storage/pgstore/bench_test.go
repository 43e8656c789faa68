package pgstore

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/pgtest"
)

const benchWorkers = 64

var kilobyte = strings.Repeat("x", 1000)

func syncedServer(b *testing.B) *pgtest.Server {
	server, err := pgtest.Start(b.Context(), pgtest.Options{Fsync: true})
	pgtest.Require(b, err)
	b.Cleanup(func() { must(b, server.Close()) })
	return server
}

// meter starts the timer. Its result stops it, and reports the rate and the
// server's writing transactions and bytes of log for each unit of work.
func meter(b *testing.B, url, unit string) (report func()) {
	const (
		transactions = `SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint`
		logged       = `SELECT (pg_current_wal_insert_lsn() - '0/0')::bigint`
	)
	transactionsBefore, loggedBefore := number(b, url, transactions), number(b, url, logged)
	b.ResetTimer()
	return func() {
		b.StopTimer()
		n := float64(b.N)
		b.ReportMetric(n/b.Elapsed().Seconds(), unit+"s/s")
		b.ReportMetric(float64(number(b, url, transactions)-transactionsBefore)/n, "txns/"+unit)
		b.ReportMetric(float64(number(b, url, logged)-loggedBefore)/n, "WAL-B/"+unit)
	}
}

// BenchmarkDrain sets the store beside bare River, on one server with fsync on.
// Run it with -benchtime 20000x.
func BenchmarkDrain(b *testing.B) {
	server := syncedServer(b)
	b.Run("river", func(b *testing.B) { drainRiver(b, newDatabase(b, server)) })
	b.Run("200 lanes", func(b *testing.B) { drainStore(b, newDatabase(b, server), 1, 200) })
	b.Run("200 lanes on 3 hosts", func(b *testing.B) { drainStore(b, newDatabase(b, server), 3, 200) })
	b.Run("a lane each", func(b *testing.B) { drainStore(b, newDatabase(b, server), 1, b.N) })
}

func post(id, state string, version storage.Version, wake *storage.Wake) storage.Write {
	return storage.Write{
		Collection: things, If: version, Wake: wake,
		Record:  storage.Record{ID: id, Version: storage.NewVersion(), Value: []byte(state + kilobyte)},
		Entries: []storage.Entry{{Index: "by_tenant", Key: "tenant"}, {Index: "by_state", Key: storage.Key(state)}},
	}
}

// publish asks of the store what a post does: eight reads, one after another,
// and a commit each for the intent and the result.
func publish(ctx context.Context, db storage.Backend, r storage.Record, lane string) error {
	for _, id := range []string{r.ID, "tenant", "app", "keyring", lane, lane + " token", lane + " budget", lane + " hold"} {
		if _, err := db.Get(ctx, things, id); err != nil {
			return err
		}
	}
	intent := post(r.ID, "sending", r.Version, &storage.Wake{Queue: jobs, Lane: lane, At: db.Now().Add(time.Minute)})
	if err := db.Commit(ctx, []storage.Write{intent}); err != nil {
		return err
	}
	return db.Commit(ctx, []storage.Write{post(r.ID, "published", intent.Version, nil), put(r.ID + " remote id")})
}

func drainStore(b *testing.B, url string, hosts, lanes int) {
	db := openStore(b, url)
	var writes []storage.Write
	for i := range b.N {
		lane := fmt.Sprint(i % lanes)
		writes = append(writes, post(fmt.Sprint(lane, "/", i), "due", storage.Absent, &storage.Wake{Queue: jobs, Lane: lane, At: db.Now()}))
	}
	for lane := range min(lanes, 200) {
		writes = append(writes, post(fmt.Sprint(lane), "", storage.Absent, nil), post(fmt.Sprint(lane, " token"), "", storage.Absent, nil))
	}
	for batch := range slices.Chunk(writes, 500) {
		must(b, db.Commit(b.Context(), batch))
	}
	var left sync.WaitGroup
	left.Add(b.N)
	report := meter(b, url, "post")
	for range hosts {
		db := openStore(b, url)
		serve(b, db, benchWorkers, func(_ string, r storage.Record) time.Duration {
			defer left.Done()
			lane, _, _ := strings.Cut(r.ID, "/")
			if err := publish(b.Context(), db, r, lane); err != nil {
				b.Error(err)
			}
			return 0
		})
	}
	left.Wait()
	report()
	b.ReportMetric(float64(number(b, url, `SELECT last_value FROM postern.river_job_id_seq`))/float64(b.N), "bells/post")
}

type bareJob struct{ Text string }

func (bareJob) Kind() string { return "bare" }

func drainRiver(b *testing.B, url string) {
	must(b, openStore(b, url).Close()) // for River's tables
	pool, err := pgxpool.New(b.Context(), url)
	must(b, err)
	defer pool.Close()
	var left sync.WaitGroup
	left.Add(b.N)
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(context.Context, *river.Job[bareJob]) error {
		left.Done()
		return nil
	}))
	client, err := river.NewClient(riverpgxv5.New(pool), &river.Config{
		Schema: schemaName, Logger: slog.New(slog.DiscardHandler), Workers: workers, FetchCooldown: time.Millisecond,
		Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: benchWorkers}},
	})
	must(b, err)
	_, err = client.InsertManyFast(b.Context(), slices.Repeat([]river.InsertManyParams{{Args: bareJob{kilobyte}}}, b.N))
	must(b, err)
	report := meter(b, url, "post")
	must(b, client.Start(b.Context()))
	left.Wait()
	report()
	must(b, client.Stop(b.Context()))
}

// BenchmarkCommit shows what a commit costs alone, and when it can share.
func BenchmarkCommit(b *testing.B) {
	server := syncedServer(b)
	for _, writers := range []int{1, benchWorkers} {
		b.Run(fmt.Sprint(writers, " writers"), func(b *testing.B) {
			url := newDatabase(b, server)
			db := openStore(b, url)
			report := meter(b, url, "commit")
			var writing sync.WaitGroup
			for writer := range writers {
				writing.Go(func() {
					for i := writer; i < b.N; i += writers {
						wake := &storage.Wake{Queue: jobs, Lane: fmt.Sprint(i % 200), At: db.Now()}
						if err := db.Commit(b.Context(), []storage.Write{post(fmt.Sprint(i), "due", storage.Absent, wake)}); err != nil {
							b.Error(err)
						}
					}
				})
			}
			writing.Wait()
			report()
		})
	}
}

// BenchmarkWakeUp times a commit on one host until its handler runs on another.
func BenchmarkWakeUp(b *testing.B) {
	url := newDatabase(b, syncedServer(b))
	writer := openStore(b, url)
	seen := consume(b, openStore(b, url))
	for i := 0; b.Loop(); i++ {
		must(b, writer.Commit(b.Context(), []storage.Write{waking(fmt.Sprint(i), writer.Now())}))
		receive(b, seen)
	}
}
