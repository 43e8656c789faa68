package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/postern/postern/internal/storage"
)

const (
	connectTimeout = 5 * time.Second
	// callTimeout outlasts the locks of a frozen host, which last five seconds.
	callTimeout = 15 * time.Second
	scanTimeout = time.Minute
)

// sessionSettings end the transaction of a host that froze or vanished, and
// override defaults under which an answer would not mean what it must.
const sessionSettings = `
	SET idle_in_transaction_session_timeout = '5s';
	SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
	SET default_transaction_isolation = 'read committed';
	SET jit = off;
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';`

// planSettings pin the store's own statements, which all walk one index. A plan
// made while a table was small would otherwise go on reading all of it.
const planSettings = `
	SET plan_cache_mode = force_generic_plan;
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;`

// newPools gives River its own connections, so that neither starves the other.
func newPools(ctx context.Context, url string) (own, river *pgxpool.Pool, err error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, nil, err
	}
	if own, err = newPool(ctx, config.Copy(), 12, sessionSettings+planSettings); err != nil {
		return nil, nil, err
	}
	config.ConnConfig.Tracer = queryDeadline{}
	if river, err = newPool(ctx, config, 6, sessionSettings); err != nil {
		own.Close()
		return nil, nil, err
	}
	return own, river, nil
}

func newPool(ctx context.Context, config *pgxpool.Config, size int32, settings string) (*pgxpool.Pool, error) {
	config.MaxConns = size
	config.PingTimeout = connectTimeout
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, settings)
		return err
	}
	return pgxpool.NewWithConfig(ctx, config)
}

// errBadURL stands in for the parser's error, which quotes the URL.
var errBadURL = errors.New("the database URL is not valid: write it as postgres://user:password@host:5432/database, " +
	"percent-encode any of @ / ? # % in a name or password, and check its options and the files that they name")

func parseURL(url string) (*pgxpool.Config, error) {
	// After a stray delimiter, part of a password would be taken for a host or
	// database, whose names appear in errors.
	if _, rest, isURL := strings.Cut(url, "://"); isURL {
		if at := strings.LastIndexByte(rest, '@'); at >= 0 && strings.ContainsAny(rest[:at], "@/?#") {
			return nil, errBadURL
		}
	}
	config, err := pgxpool.ParseConfig(url)
	if err != nil || strings.TrimSpace(url) == "" {
		return nil, errBadURL
	}
	conn := config.ConnConfig
	conn.ConnectTimeout = cmp.Or(conn.ConnectTimeout, connectTimeout)
	conn.RuntimeParams["application_name"] = cmp.Or(conn.RuntimeParams["application_name"], "postern")
	return config, nil
}

// queryDeadline bounds River's queries. Some have no deadline of their own, and
// would hold up a queue for as long as a vanished server's connection lingers.
type queryDeadline struct{}

type cancelKey struct{}

func (queryDeadline) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	ctx, cancel := context.WithTimeout(ctx, scanTimeout)
	return context.WithValue(ctx, cancelKey{}, cancel)
}

func (queryDeadline) TraceQueryEnd(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryEndData) {
	if cancel, ok := ctx.Value(cancelKey{}).(context.CancelFunc); ok {
		cancel()
	}
}

// call runs queries under a time limit, and explains their failure.
func (s *store) call(ctx context.Context, limit time.Duration, queries func(context.Context) error) error {
	limited, cancel := context.WithTimeout(ctx, limit)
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
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && !passing(refusal.Code) {
		return err
	}
	// The other connections are probably dead too, or lead to a former primary.
	s.pool.Reset()
	// Only the text is kept, so that a timeout here is not taken for the caller's.
	return fmt.Errorf("%w: %s", storage.ErrUnavailable, err.Error())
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
