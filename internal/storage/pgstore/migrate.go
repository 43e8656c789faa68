package pgstore

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/postern/postern/internal/storage"
)

//go:embed schema.sql
var schemaSQL string

const (
	schemaName = "postern"
	// migrationLock spells "postern", to stay clear of other programs' locks.
	migrationLock = 0x706f737465726e
)

// migrate takes a lock only if there is work to do.
func (s *store) migrate(ctx context.Context) error {
	migrator, err := rivermigrate.New(riverpgxv5.New(s.pools.own), &rivermigrate.Config{Schema: schemaName, Logger: slog.New(s.noise)})
	if err != nil {
		return err
	}
	known := migrator.AllVersions()
	newest := known[len(known)-1].Version
	if found, err := s.checkVersions(ctx, newest); err != nil || found.river == newest {
		return err
	}
	unlock, err := s.lockSchema(ctx)
	if err != nil {
		return s.explain(ctx, err)
	}
	defer unlock()
	found, err := s.checkVersions(ctx, newest)
	if err != nil {
		return err
	}
	if found.format == 0 {
		// Statements that are sent as one text form one transaction.
		if _, err := s.pools.own.Exec(ctx, schemaSQL+fmt.Sprintf(`INSERT INTO postern.format VALUES (%d)`, storage.FormatVersion)); err != nil {
			return fmt.Errorf("creating the schema %s: %w", schemaName, s.explain(ctx, err))
		}
	}
	_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	return s.explain(ctx, err)
}

// lockSchema holds its lock in a transaction that it keeps busy, so that the
// server takes the lock away from a host that freezes.
func (s *store) lockSchema(ctx context.Context) (unlock func(), err error) {
	tx, err := s.pools.own.Begin(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1)`, migrationLock); err != nil {
		return nil, errors.Join(err, tx.Rollback(ctx))
	}
	holding, stop := context.WithCancel(ctx)
	var holder sync.WaitGroup
	holder.Go(func() {
		// Should the lock be lost, the slower of two hosts fails a step whole.
		every(holding, s.timing.stall/5, func() { _, _ = tx.Exec(holding, `SELECT`) })
		_ = tx.Rollback(ctx)
	})
	return func() {
		stop()
		holder.Wait()
	}, nil
}

// versions are those of our tables and of River's, or zero where there are none.
type versions struct{ format, river int }

// checkVersions refuses what a newer Postern has written.
func (s *store) checkVersions(ctx context.Context, newestRiver int) (found versions, err error) {
	read := func(table string, version *int) error {
		return s.call(ctx, callTimeout, func(ctx context.Context) error {
			// Asking first keeps a first start from logging an error on the server.
			var exists bool
			err := s.pools.own.QueryRow(ctx, `SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = $2)`, schemaName, table).Scan(&exists)
			if err != nil || !exists {
				return err
			}
			return s.pools.own.QueryRow(ctx, `SELECT coalesce(max(version), 0) FROM postern.`+table).Scan(version)
		})
	}
	if err := read("format", &found.format); err != nil {
		return found, err
	}
	if err := read("river_migration", &found.river); err != nil {
		return found, err
	}
	if found.river > newestRiver {
		return found, fmt.Errorf("%w: its queue has schema %d and this one reads up to %d; upgrade Postern", storage.ErrNewerFormat, found.river, newestRiver)
	}
	return found, storage.CheckFormat(found.format)
}
