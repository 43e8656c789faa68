// Package server runs a host: it opens the store, starts the plugins, listens,
// and stops it all in the order that loses nothing.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/console"
	"github.com/postern/postern/host/internal/core"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/httpapi"
	"github.com/postern/postern/host/internal/local"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/version"
	"github.com/postern/postern/internal/storage"
)

// Run serves until ctx ends. Then it stops taking requests and work, lets the
// sends in flight finish, ends the plugins and closes the store, in that order.
func Run(ctx context.Context, cfg config.Config, logTo io.Writer) (err error) {
	paceCollector()
	log := newLog(cfg, logTo)
	for _, warning := range cfg.Warnings {
		log.Warn(warning)
	}
	db, err := openStore(ctx, cfg, log)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()

	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return fmt.Errorf("%w; set listen to another address", err)
	}
	defer listener.Close()
	address := localURL(listener.Addr().(*net.TCPAddr))
	cfg.PublicURL = cmp.Or(cfg.PublicURL, defaultPublicURL(cfg.Listen, listener.Addr().(*net.TCPAddr)))

	c, err := start(ctx, cfg, db, log)
	if err != nil {
		return err
	}
	defer c.Close()

	withdraw, err := local.Announce(cfg.DataDir, address)
	if err != nil {
		return err
	}
	defer withdraw()
	log.Info("Postern is ready", "url", address, "public_url", cfg.PublicURL, "version", version.String())
	if paused, err := c.Operations.Holds.Paused(ctx); err == nil && paused != nil {
		log.Warn("no post is sent, and `postern status` lists what is overdue", "reason", paused.Reason)
	}

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return c.Run(ctx) })
	group.Go(func() error { return serve(ctx, listener, Handler(c), log) })
	return group.Wait()
}

// Handler is all that a host answers over HTTP.
func Handler(c *core.Core) http.Handler {
	mux := httpapi.New(c)
	mux.Handle("/", console.New(c))
	return httpapi.Limit(mux, c.Config.Limits.InFlight)
}

func newLog(cfg config.Config, to io.Writer) hclog.Logger {
	return hclog.New(&hclog.LoggerOptions{Output: to, Level: hclog.LevelFromString(cfg.LogLevel)})
}

func start(ctx context.Context, cfg config.Config, db storage.DB, log hclog.Logger) (*core.Core, error) {
	secrets, err := openVault(ctx, cfg, db)
	if err != nil {
		return nil, err
	}
	if cfg.AdminKey == "" {
		if cfg.AdminKey, err = local.AdminKey(cfg.DataDir); err != nil {
			return nil, err
		}
	}
	parts := core.Parts{DB: db, Vault: secrets, Config: cfg, Log: log}
	if !db.Shared() {
		parts.Floor = &disk.Floor{Dir: cfg.DataDir, Bytes: cfg.MinFreeDisk}
	}
	parts.StartPlugins = func(started func(string)) (*plugins.Manager, error) {
		setup := platforms.Plugins(cfg)
		setup.Log, setup.Started = log, started
		return plugins.Start(ctx, setup)
	}
	return core.New(ctx, parts)
}
