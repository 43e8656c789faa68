package pgstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/postern/postern/internal/storage"
)

// call runs queries under a time limit, and explains their failure.
func (s *store) call(ctx context.Context, limit time.Duration, queries func(context.Context) error) error {
	watched, stop := s.link.watch(ctx)
	defer stop()
	limited, cancel := context.WithTimeout(watched, limit)
	defer cancel()
	return s.explain(ctx, queries(limited))
}

// explain turns a failure that can pass by itself into ErrUnavailable.
func (s *store) explain(ctx context.Context, err error) error {
	switch {
	case err == nil, errors.Is(err, pgx.ErrNoRows), errors.Is(err, errDamaged):
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		err = errSilent
	}
	// A server that turns away a URL that once worked may take it again.
	_, shutOut := errors.AsType[*pgconn.ConnectError](err)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && !passing(refusal.Code) && (!shutOut || !s.opened) {
		return err
	}
	// Unless this was a new connection, the others are probably dead too, or lead
	// to a former primary.
	if !shutOut {
		s.pools.reset()
	}
	return fmt.Errorf("%w: %w", storage.ErrUnavailable, err)
}

// passing goes by the SQLSTATE classes for connections, transaction state,
// rollbacks, resources, locks, an operator's action and the operating system.
func passing(code string) bool {
	return slices.ContainsFunc([]string{"08", "25", "40", "53", "55", "57", "58"}, func(class string) bool {
		return strings.HasPrefix(code, class)
	})
}

func isUniqueViolation(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && refusal.Code == "23505"
}
