package pgstore

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"regexp"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// bell is the River job that calls a worker to a lane.
type bell struct {
	Queue string    `json:"queue"`
	Lane  string    `json:"lane"`
	At    time.Time `json:"at"`
}

func (bell) Kind() string { return "postern_lane" }

var plainName = regexp.MustCompile(`^[a-z]{1,32}$`)

// riverQueue maps any name to one that River allows.
func riverQueue(queue string) string {
	if plainName.MatchString(queue) {
		return queue
	}
	return fmt.Sprintf("q-%.16x", sha256.Sum256([]byte(queue)))
}

func (s *store) jobsFor(bells []bell) []river.InsertManyParams {
	jobs := make([]river.InsertManyParams, len(bells))
	distant := s.Now().Add(2 * time.Second)
	for i, b := range bells {
		b.At = b.At.UTC()
		opts := &river.InsertOpts{Queue: riverQueue(b.Queue), ScheduledAt: b.At}
		// A lane comes back to the same distant wake-up after each turn, and
		// needs one bell for it. A near one may be ringing already, too soon.
		if b.At.After(distant) {
			opts.UniqueOpts = river.UniqueOpts{ByArgs: true, ByState: []rivertype.JobState{
				rivertype.JobStateAvailable, rivertype.JobStatePending, rivertype.JobStateRunning, rivertype.JobStateScheduled,
			}}
		}
		jobs[i] = river.InsertManyParams{Args: b, InsertOpts: opts}
	}
	return jobs
}

func (s *store) riverConfig() *river.Config {
	return &river.Config{
		Schema:      schemaName,
		Logger:      slog.New(s.noise),
		MaxAttempts: 1,
		// A turn pays no heed to this. It lets River clear away a dead host's bells.
		JobTimeout:                  time.Hour,
		FetchCooldown:               time.Millisecond,
		FetchPollInterval:           s.timing.poll,
		CompletedJobRetentionPeriod: time.Minute,
		DiscardedJobRetentionPeriod: time.Minute,
		// River's scheduler looks at scheduled jobs every five seconds. Workers
		// poll for available ones far more often, and also keep to their times.
		Hooks: []rivertype.Hook{river.HookInsertBeginFunc(func(_ context.Context, job *rivertype.JobInsertParams) error {
			job.State = rivertype.JobStateAvailable
			return nil
		})},
	}
}

// sweep rings the overdue lanes that have no bell waiting: those whose lease
// ran out, and those whose bell went to a host that then failed.
func (s *store) sweep(ctx context.Context, queue string) error {
	return s.call(ctx, callTimeout, func(ctx context.Context) error {
		rows, err := s.pools.river.Query(ctx, `
			SELECT $1, lane, now() FROM (
				SELECT lane FROM postern.lanes WHERE queue = $1 AND due < now() - interval '1 second'
				EXCEPT
				SELECT args->>'lane' FROM postern.river_job WHERE state = 'available' AND queue = $2 AND scheduled_at <= now()
			) AS silent LIMIT 2000`, queue, riverQueue(queue))
		if err != nil {
			return err
		}
		bells, err := pgx.CollectRows(rows, pgx.RowToStructByPos[bell])
		if err != nil || len(bells) == 0 {
			return err
		}
		_, err = s.ringer.InsertMany(ctx, s.jobsFor(bells))
		return err
	})
}
