package pgstore

import (
	"context"
	_ "embed"
	"fmt"
	"log/slog"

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

// migrate takes a lock only if there is work to do, so that a host that froze
// while starting does not keep the others from starting.
func (s *store) migrate(ctx context.Context) error {
	migrator, err := rivermigrate.New(riverpgxv5.New(s.riverPool), &rivermigrate.Config{Schema: schemaName, Logger: slog.New(s.noise)})
	if err != nil {
		return err
	}
	exists, err := s.checkFormat(ctx)
	if err != nil {
		return err
	}
	if exists {
		if result, err := migrator.Validate(ctx, nil); err != nil || result.OK {
			return s.explain(ctx, err)
		}
	}

	pooled, err := s.pool.Acquire(ctx)
	if err != nil {
		return s.explain(ctx, err)
	}
	// Ending the session gives up the lock, whatever went wrong.
	conn := pooled.Hijack()
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock($1)`, migrationLock); err != nil {
		return s.explain(ctx, err)
	}
	if exists, err = s.checkFormat(ctx); err != nil {
		return err
	}
	if !exists {
		// Statements that are sent as one text form one transaction.
		if _, err := conn.Exec(ctx, schemaSQL+fmt.Sprintf(`INSERT INTO postern.format VALUES (%d)`, storage.FormatVersion)); err != nil {
			return fmt.Errorf("creating the schema %s: %w", schemaName, s.explain(ctx, err))
		}
	}
	_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	return s.explain(ctx, err)
}

func (s *store) checkFormat(ctx context.Context) (exists bool, err error) {
	var format int
	err = s.call(ctx, callTimeout, func(ctx context.Context) error {
		// Asking first keeps a first start from logging an error on the server.
		err := s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = 'format')`, schemaName).Scan(&exists)
		if err != nil || !exists {
			return err
		}
		return s.pool.QueryRow(ctx, `SELECT version FROM postern.format`).Scan(&format)
	})
	if err != nil {
		return false, err
	}
	return exists, storage.CheckFormat(format)
}
