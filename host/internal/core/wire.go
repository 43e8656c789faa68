package core

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/postern/postern/host/internal/apps"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/deadletters"
	"github.com/postern/postern/host/internal/egress"
	"github.com/postern/postern/host/internal/engagement"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/inbound"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/media"
	"github.com/postern/postern/host/internal/operations"
	"github.com/postern/postern/host/internal/pipeline"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/retention"
	"github.com/postern/postern/host/internal/schedules"
	"github.com/postern/postern/host/internal/signin"
	"github.com/postern/postern/host/internal/tenants"
	"github.com/postern/postern/host/internal/webhooks"
)

// wire builds each service on those before it, and then ties the few knots by
// which an earlier one calls a later one.
func (c *Core) wire() {
	db, cfg, process := c.DB, c.Config, jobs.NewProcess(c.DB)
	c.Events = &events.Log{DB: db}
	letters := jobs.NewLetters(db, c.Events, c.Metrics)

	c.Apps = &apps.Service{DB: db, Vault: c.Vault, Platforms: c.Platforms, Holds: c.holds, PublicURL: cfg.PublicURL}
	c.Connections = &connections.Service{
		DB: db, Vault: c.Vault, Apps: c.Apps, Platforms: c.Platforms, Events: c.Events, Holds: c.holds,
		Process: process, Retry: cfg.Retry, CheckEvery: cfg.Health.Every, Log: c.Log,
	}
	c.Tenants = &tenants.Service{DB: db, Vault: c.Vault, Connections: c.Connections, AdminKey: cfg.AdminKey}
	c.SignIn = &signin.Service{DB: db, Tenants: c.Tenants, PublicURL: cfg.PublicURL}
	c.Media = &media.Service{DB: db, Floor: c.Floor, MaxSize: cfg.Limits.MediaSize}
	c.Posts = &posts.Service{
		DB: db, Vault: c.Vault, Platforms: c.Platforms, Connections: c.Connections, Media: c.Media,
		Events: c.Events, Floor: c.Floor, PublicURL: cfg.PublicURL, PrepareAhead: cfg.PrepareAhead,
	}
	c.Schedules = &schedules.Service{DB: db, Posts: c.Posts, Media: c.Media, Holds: c.holds, Events: c.Events, Grace: cfg.Schedules.Grace}
	c.DeadLetters = &deadletters.Service{DB: db, Posts: c.Posts, Events: c.Events}
	c.Webhooks = &webhooks.Service{
		DB: db, Vault: c.Vault, Letters: letters, Retry: cfg.Retry, Log: c.Log,
		Client: egress.Client(cfg.Webhooks.AllowPrivate, cfg.Retry.Timeout), AllowPrivate: cfg.Webhooks.AllowPrivate,
	}
	c.Engagement = &engagement.Service{DB: db, Platforms: c.Platforms, Connections: c.Connections, Posts: c.Posts, Every: cfg.Engagement.Every}
	c.Inbound = &inbound.Service{DB: db, Platforms: c.Platforms, Apps: c.Apps, Connections: c.Connections, Posts: c.Posts, Events: c.Events}
	c.Operations = &operations.Service{
		DB: db, Vault: c.Vault, Platforms: c.Platforms, Holds: c.holds, Tenants: c.Tenants, Floor: c.Floor, PublicURL: cfg.PublicURL,
	}
	sweeper := &retention.Sweeper{DB: db, Tenants: c.Tenants, Media: c.Media, Keep: cfg.Retention}
	publisher := &pipeline.Pipeline{
		DB: db, Vault: c.Vault, Platforms: c.Platforms, Connections: c.Connections, Posts: c.Posts,
		Holds: c.holds, Letters: letters, Process: process, Retry: cfg.Retry, Log: c.Log,
	}

	c.Events.Notify = c.Webhooks.Notify
	c.Apps.Connected = c.Connections.Connected
	c.Connections.CancelWaiting = c.Posts.CancelWaiting
	c.Media.Users = append(c.Media.Users, c.Posts.UsesFile, c.Schedules.UsesFile)
	c.Posts.Queues, c.Posts.OnPublished = c.Schedules, c.Engagement.Follow

	publisher.Register(c.Runner, c.Metrics)
	for _, service := range []interface{ Register(*jobs.Runner) }{
		c.Connections, c.Tenants, c.SignIn, c.Posts, c.Schedules, c.Webhooks, c.Engagement, c.Inbound, sweeper,
	} {
		service.Register(c.Runner)
	}
	c.Runner.Every("digest", 24*time.Hour, func(ctx context.Context) error { return c.Tenants.Each(ctx, c.DeadLetters.Digest) })
	c.Metrics.MustRegister(c.Operations, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
}
