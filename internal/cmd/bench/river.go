package main

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"

	"github.com/postern/postern/internal/rig"
)

// postJob is a post as a bare queue would hold it.
type postJob struct {
	Member string `json:"member"`
	Text   string `json:"text"`
}

func (postJob) Kind() string { return "post" }

// queue is River, tuned for speed, with a worker that only makes the POST.
type queue struct {
	*river.Client[pgx.Tx]
	pool *pgxpool.Pool
	db   *database
}

func (b *bench) withRiver(ctx context.Context, use func(*queue) error) error {
	return b.withDatabase(ctx, func(db *database) error {
		config, err := pgxpool.ParseConfig(db.url)
		if err != nil {
			return err
		}
		config.MaxConns = workers
		pool, err := pgxpool.NewWithConfig(ctx, config)
		if err != nil {
			return err
		}
		defer pool.Close()
		driver, quiet := riverpgxv5.New(pool), slog.New(slog.DiscardHandler)
		migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: quiet})
		if err != nil {
			return err
		}
		if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
			return err
		}
		handlers := river.NewWorkers()
		river.AddWorker(handlers, river.WorkFunc(func(ctx context.Context, job *river.Job[postJob]) error {
			return b.platform.post(ctx, job.Args.Member, job.Args.Text)
		}))
		client, err := river.NewClient(driver, &river.Config{
			Logger: quiet, Workers: handlers, FetchCooldown: time.Millisecond,
			Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: workers}},
		})
		if err != nil {
			return err
		}
		return use(&queue{client, pool, db})
	})
}

// open makes n of the pool's connections, so that signing in is not timed.
func (q *queue) open(ctx context.Context, n int) error {
	for range n {
		conn, err := q.pool.Acquire(ctx)
		if err != nil {
			return err
		}
		defer conn.Release()
	}
	return nil
}

// await waits until just n jobs are in a state.
func (q *queue) await(ctx context.Context, n int, state rivertype.JobState) error {
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()
	return rig.Await(ctx, fmt.Sprintf("River to have %d jobs %s", n, state), func() (bool, error) {
		var found int
		err := q.pool.QueryRow(ctx, `SELECT count(*) FROM river_job WHERE state = $1`, state).Scan(&found)
		if err == nil && found != n {
			err = sleep(ctx, 100*time.Millisecond) // Counting is work that would be put down to River.
		}
		return found == n, err
	})
}

// riverDrains holds the runs in which River drained stored jobs.
type riverDrains struct {
	rates sample
	work  workload
}

func (r *riverDrains) run(ctx context.Context, b *bench, n, accounts int) error {
	return b.withRiver(ctx, func(q *queue) error {
		posts := b.platform.expect(n, atOnce)
		jobs := make([]river.InsertManyParams, n)
		for i := range jobs {
			jobs[i].Args = postJob{member(i % accounts), posts.text(i)}
		}
		if _, err := q.InsertManyFast(ctx, jobs); err != nil {
			return err
		}
		if _, err := q.pool.Exec(ctx, `ANALYZE river_job`); err != nil {
			return err
		}
		if err := q.open(ctx, 8); err != nil {
			return err
		}
		defer func() { _ = q.StopAndCancel(context.WithoutCancel(ctx)) }() // It fails only when its context ends.
		return r.work.meter(ctx, q.db, n, func() error {
			if err := q.Start(ctx); err != nil {
				return err
			}
			if err := posts.await(ctx, n); err != nil {
				return err
			}
			// Timing from the first arrival leaves River's start out.
			first := posts.arrival(0)
			for i := range n {
				if at := posts.arrival(i); at.Before(first) {
					first = at
				}
			}
			r.rates.add(posts.rate(first))
			return q.await(ctx, n, rivertype.JobStateCompleted)
		})
	})
}

// riverInserts gives the rate at which River takes n jobs, one to a call.
func (b *bench) riverInserts(ctx context.Context, n, accounts int) (rate float64, err error) {
	err = b.withRiver(ctx, func(q *queue) error {
		if err := q.open(ctx, min(workers, n)); err != nil {
			return err
		}
		posts := b.platform.expect(n, inAMonth())
		insert := func(ctx context.Context, _, i int) error {
			_, err := q.Insert(ctx, postJob{member(i % accounts), posts.text(i)}, &river.InsertOpts{ScheduledAt: posts.due(i)})
			return err
		}
		warmUp := n / 10
		if _, err := share(ctx, workers, warmUp, insert); err != nil {
			return err
		}
		took, err := share(ctx, workers, n, insert)
		if err != nil {
			return err
		}
		rate = perSecond(n, took)
		return q.await(ctx, warmUp+n, rivertype.JobStateScheduled)
	})
	return rate, err
}
