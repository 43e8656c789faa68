package pgstore

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/storetest"
)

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
	t.Parallel()
	server := sharedServer(t)
	url := newDatabase(t, server)
	must(t, openStore(t, url).Close())
	admin := connect(t, url)
	storetest.Run(t, func(t *testing.T) storetest.Site {
		// Emptying one database is far quicker than making one for each case.
		_, err := admin.Exec(t.Context(), `DELETE FROM postern.records; DELETE FROM postern.entries;
			DELETE FROM postern.lanes; DELETE FROM postern.blobs; DELETE FROM postern.river_job`)
		must(t, err)
		return storetest.Site{
			Open: func() (_ storage.Backend, err error) {
				var h twoHosts
				if h.Backend, err = Open(t.Context(), url, nil); err != nil {
					return nil, err
				}
				h.other, err = Open(t.Context(), url, nil)
				return &h, err
			},
			SetFormat: func(format int) error {
				_, err := admin.Exec(t.Context(), `UPDATE postern.format SET version = $1`, format)
				return err
			},
		}
	})
	if log := server.Log(); strings.Contains(log, "deadlock") {
		t.Errorf("the server found a deadlock:\n%s", log)
	}
}
