package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
)

// database is an empty database on the run's PostgreSQL.
type database struct {
	url string
	// admin is connected to the server, but not to this database.
	admin *pgx.Conn
}

// withDatabase drops the database afterwards. That also makes a checkpoint, so
// the next run pays neither for this one's vacuum nor for its dirty pages.
func (b *bench) withDatabase(ctx context.Context, use func(*database) error) error {
	url, err := b.postgres.NewDatabase(ctx)
	if err != nil {
		return err
	}
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return err
	}
	name := pgx.Identifier{config.Database}.Sanitize()
	config.Database = "postgres"
	admin, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer admin.Close(ctx)
	if err := use(&database{url, admin}); err != nil {
		return err
	}
	_, err = admin.Exec(ctx, "DROP DATABASE "+name+" WITH (FORCE)")
	return err
}

// effort is what the server has done since it started.
type effort struct {
	transactions, logBytes int64
	processor              time.Duration
}

func (db *database) effort(ctx context.Context) (e effort, err error) {
	var pids []int
	err = db.admin.QueryRow(ctx, `SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint,
		(pg_current_wal_insert_lsn() - '0/0')::bigint, array(SELECT pid FROM pg_stat_activity)`).Scan(&e.transactions, &e.logBytes, &pids)
	if err != nil {
		return e, err
	}
	parent, err := procField(fmt.Sprintf("/proc/%d/status", db.admin.PgConn().PID()), "PPid")
	postmaster, parseErr := strconv.Atoi(parent)
	if err := errors.Join(err, parseErr); err != nil {
		return e, err
	}
	for _, pid := range pids {
		// The time of one that has just ended is in the postmaster's.
		if used, err := processorTime(pid); err == nil {
			e.processor += used
		}
	}
	used, err := processorTime(postmaster)
	e.processor += used
	return e, err
}

// workload is the server's work for each post, over several runs.
type workload struct{ transactions, logKilobytes, processorMillis sample }

// meter adds a run, in which work deals with n posts.
func (w *workload) meter(ctx context.Context, db *database, n int, work func() error) error {
	before, err := db.effort(ctx)
	if err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	after, err := db.effort(ctx)
	w.transactions.add(float64(after.transactions-before.transactions) / float64(n))
	w.logKilobytes.add(float64(after.logBytes-before.logBytes) / 1e3 / float64(n))
	w.processorMillis.add(millis(after.processor-before.processor) / float64(n))
	return err
}

func (w *workload) row(who string) row {
	return row{
		measure: "PostgreSQL's work for each post drained, " + who,
		result: fmt.Sprintf("%s writing transactions, %s of log, %s of CPU",
			w.transactions.in(""), w.logKilobytes.in(" KB"), w.processorMillis.in(" ms")),
	}
}
