package pgstore

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/pgtest"
	"github.com/postern/postern/internal/storage/storetest"
)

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

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// twoHosts sends calls to two stores in turn, so that the suite's races are
// settled by the database and not by one host's committer.
type twoHosts struct {
	storage.Backend
	other           storage.Backend
	commits, serves atomic.Int64
}

func (h *twoHosts) next(calls *atomic.Int64) storage.Backend {
	return []storage.Backend{h.other, h.Backend}[calls.Add(1)%2]
}

func (h *twoHosts) Commit(ctx context.Context, writes []storage.Write) error {
	return h.next(&h.commits).Commit(ctx, writes)
}

func (h *twoHosts) Serve(ctx context.Context, queue string, workers int, handle storage.Handler) error {
	return h.next(&h.serves).Serve(ctx, queue, workers, handle)
}

func (h *twoHosts) Close() error { return errors.Join(h.Backend.Close(), h.other.Close()) }

func TestSuiteOnTwoHosts(t *testing.T) {
	server := pgtest.New(t)
	storetest.Run(t, func(t *testing.T) storetest.Site {
		url := newDatabase(t, server)
		log := hclog.New(&hclog.LoggerOptions{Level: hclog.Warn})
		return storetest.Site{
			Open: func() (_ storage.Backend, err error) {
				var h twoHosts
				if h.Backend, err = Open(t.Context(), url, log); err != nil {
					return nil, err
				}
				h.other, err = Open(t.Context(), url, log)
				return &h, err
			},
			SetFormat: func(format int) error {
				_, err := connect(t, url).Exec(t.Context(), `UPDATE postern.format SET version = $1`, format)
				return err
			},
		}
	})
	if log := server.Log(); strings.Contains(log, "deadlock") {
		t.Errorf("the server found a deadlock:\n%s", log)
	}
}
