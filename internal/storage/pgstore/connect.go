package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// callTimeout outlasts the locks of a frozen host.
	callTimeout = 15 * time.Second
	scanTimeout = time.Minute
)

// sessionSettings end the transaction of a host that froze or vanished, and
// override defaults under which an answer would not mean what it must.
const sessionSettings = `
	SET idle_in_transaction_session_timeout = %d;
	SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
	SET default_transaction_isolation = 'read committed';
	SET jit = off;
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';`

// planSettings pin the store's own statements, which all walk one index. A plan
// made while a table was small would otherwise go on reading all of it.
const planSettings = `
	SET plan_cache_mode = force_generic_plan;
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;`

// pools keeps the store, River and the heartbeat from starving each other.
type pools struct{ own, river, watch *pgxpool.Pool }

// open makes no connection yet.
func (p *pools) open(ctx context.Context, config *pgxpool.Config, timing timing) error {
	config.PingTimeout = timing.silence
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, timing.silence)
	settings := fmt.Sprintf(sessionSettings, timing.stall.Milliseconds())
	var errs [3]error
	p.own, errs[0] = newPool(ctx, config, 12, settings+planSettings)
	p.watch, errs[1] = newPool(ctx, config, 2, settings)
	config.ConnConfig.Tracer = queryDeadline{}
	p.river, errs[2] = newPool(ctx, config, 6, settings)
	return errors.Join(errs[:]...)
}

func (p *pools) reset() {
	p.own.Reset()
	p.river.Reset()
	p.watch.Reset()
}

func (p *pools) close() {
	var closing sync.WaitGroup
	for _, pool := range []*pgxpool.Pool{p.own, p.river, p.watch} {
		if pool != nil {
			closing.Go(pool.Close)
		}
	}
	closing.Wait()
}

func newPool(ctx context.Context, config *pgxpool.Config, size int32, settings string) (*pgxpool.Pool, error) {
	config = config.Copy()
	config.MaxConns = size
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		_, err := conn.Exec(ctx, settings)
		return err
	}
	return pgxpool.NewWithConfig(ctx, config)
}

// Reach signs in to a database and leaves again, without touching it.
func Reach(ctx context.Context, url string) error {
	config, err := parseURL(url)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, standardTiming.silence)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return err
	}
	return conn.Close(ctx)
}

// errBadURL stands in for the parser's error, which quotes the URL.
var errBadURL = errors.New("the database URL is not valid: write it as postgres://user:password@host:5432/database, " +
	"percent-encode any of @ / ? # % in a name or password, and check its options and the files that they name")

func parseURL(url string) (*pgxpool.Config, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return nil, errBadURL
	}
	// After a stray delimiter, part of a password would be taken for a host or
	// database, whose names appear in errors.
	if at := strings.LastIndexByte(rest, '@'); at >= 0 && strings.ContainsAny(rest[:at], "@/?#") {
		return nil, errBadURL
	}
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, errBadURL
	}
	conn := config.ConnConfig
	conn.RuntimeParams["application_name"] = cmp.Or(conn.RuntimeParams["application_name"], "postern")
	return config, nil
}

// queryDeadline bounds River's queries. Some have no deadline of their own, and
// would hold up a queue for as long as a vanished server's connection lingers.
type queryDeadline struct{}

type cancelKey struct{}

func (queryDeadline) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	return context.WithValue(ctx, cancelKey{}, cancel)
}

func (queryDeadline) TraceQueryEnd(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryEndData) {
	if cancel, ok := ctx.Value(cancelKey{}).(context.CancelFunc); ok {
		cancel()
	}
}
