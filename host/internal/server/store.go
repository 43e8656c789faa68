package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/operations"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/backup"
	"github.com/postern/postern/internal/storage/badgerstore"
	"github.com/postern/postern/internal/storage/pgstore"
	"github.com/postern/postern/internal/storage/vault"
)

func openStore(ctx context.Context, cfg config.Config, log hclog.Logger) (db storage.DB, err error) {
	if err := os.MkdirAll(cfg.DataDir, 0o700); err != nil {
		return db, fmt.Errorf("making data_dir: %w", err)
	}
	if cfg.DatabaseURL != "" {
		db.Backend, err = pgstore.Open(ctx, cfg.DatabaseURL, log.Named("store"))
	} else {
		db.Backend, err = badgerstore.Open(cfg.DataDir, log.Named("store"))
	}
	return db, err
}

func openVault(ctx context.Context, cfg config.Config, db storage.DB) (*vault.Vault, error) {
	incomplete, err := backup.Incomplete(ctx, db)
	if err != nil {
		return nil, err
	}
	if incomplete {
		return nil, errors.New("a restore into this store did not finish; run `postern restore` again")
	}
	master, err := operations.MasterKey(ctx, cfg.Vault)
	if err != nil {
		return nil, err
	}
	return vault.Open(ctx, db, master)
}

// Restored says what a restore brought back.
type Restored struct {
	backup.Summary
	// Overdue counts the waiting posts, of all tenants, whose time has passed.
	Overdue int
}

// Restore fills an empty store from a backup. The host will start paused, since
// some of the posts that wait in the backup may have gone out after it was made.
func Restore(ctx context.Context, cfg config.Config, path string, logTo io.Writer) (restored Restored, err error) {
	master, err := operations.MasterKey(ctx, cfg.Vault)
	if err != nil {
		return restored, err
	}
	db, err := openStore(ctx, cfg, newLog(cfg, logTo))
	if err != nil {
		return restored, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	restored.Summary, err = backup.Restore(ctx, db, path, master, func(tx *storage.Tx) error {
		jobs.Place(tx, &jobs.Hold{Key: jobs.HostHold, Reason: "the host is paused, as it was restored from a backup; cancel what has gone out since, then run `postern resume`"})
		for p, err := range posts.Records.All(ctx, db, posts.InState(api.Scheduled)) {
			if err != nil {
				return err
			}
			if p.At.Before(db.Now()) {
				restored.Overdue++
			}
		}
		return nil
	})
	return restored, err
}
