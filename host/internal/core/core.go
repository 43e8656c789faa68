// Package core puts the host's services together. The API and the console are
// two ways into it, and hold no rule of their own.
package core

import (
	"cmp"
	"context"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/postern/postern/host/internal/apps"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/deadletters"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/engagement"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/inbound"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/media"
	"github.com/postern/postern/host/internal/operations"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/schedules"
	"github.com/postern/postern/host/internal/signin"
	"github.com/postern/postern/host/internal/tenants"
	"github.com/postern/postern/host/internal/webhooks"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

// Parts is what the services are built on.
type Parts struct {
	DB    storage.DB
	Vault *vault.Vault
	// Config has its PublicURL and AdminKey filled in.
	Config config.Config
	Log    hclog.Logger
	// Floor is nil where the store is not on this machine's disk.
	Floor *disk.Floor
	// StartPlugins calls started each time that a plugin comes up.
	StartPlugins func(started func(name string)) (*plugins.Manager, error)
}

// Core is the host, less its network.
type Core struct {
	Parts
	Metrics     *prometheus.Registry
	Runner      *jobs.Runner
	Platforms   platforms.Registry
	Events      *events.Log
	Tenants     *tenants.Service
	SignIn      *signin.Service
	Apps        *apps.Service
	Connections *connections.Service
	Media       *media.Service
	Posts       *posts.Service
	Schedules   *schedules.Service
	DeadLetters *deadletters.Service
	Webhooks    *webhooks.Service
	Engagement  *engagement.Service
	Inbound     *inbound.Service
	Operations  *operations.Service

	holds *jobs.Holds
}

// New starts the plugins and builds the services. Nothing is sent until Run.
func New(ctx context.Context, parts Parts) (*Core, error) {
	c := &Core{Parts: parts, Metrics: prometheus.NewRegistry(), Runner: jobs.NewRunner(parts.DB, parts.Floor, parts.Log)}
	c.holds = jobs.NewHolds(c.DB, c.Runner)
	manager, err := c.StartPlugins(c.pluginStarted)
	if err != nil {
		return nil, err
	}
	c.Platforms = platforms.Registry{Manager: manager, Settings: c.Config.Plugins}
	c.wire()
	if err := cmp.Or(c.Tenants.EnsureDefault(ctx), c.Connections.Replan(ctx)); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// pluginStarted gives the posts that were held for a plugin's settings another try.
func (c *Core) pluginStarted(name string) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	tx := c.DB.Begin()
	c.holds.Lift(ctx, tx, jobs.SettingsHold(name))
	if err := tx.Commit(ctx); err != nil {
		c.Log.Error("the posts held for a plugin's settings were not released; reload the plugin", "plugin", name, "error", err)
	}
}

// Run does the background work until ctx ends, and then lets the sends that are
// in flight finish.
func (c *Core) Run(ctx context.Context) error { return c.Runner.Run(ctx, c.Config.Workers) }

// Close ends the plugins. It comes after Run has returned.
func (c *Core) Close() { c.Platforms.Close() }
