// Package engagement collects the figures of published posts, less often as they
// age. It uses only the spare half of a connection's budget, and never records a
// zero that the platform did not give.
package engagement

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

const (
	dueIndex = "due"
	// followFor is how long after its publication a post's figures are collected.
	followFor = 365 * 24 * time.Hour
)

// Track is the figures of one post. It is a record apart, so that collecting
// them never conflicts with a change to the post.
type Track struct {
	storage.Meta
	Tenant      string    `json:"tenant"`
	Post        string    `json:"post"`
	Connection  string    `json:"connection"`
	Account     string    `json:"account"`
	RemoteID    string    `json:"remote_id"`
	PublishedAt time.Time `json:"published_at"`
	// Due is zero once the post is no longer followed.
	Due       time.Time      `json:"due,omitzero"`
	Reason    string         `json:"reason,omitempty"`
	Snapshots []api.Snapshot `json:"snapshots,omitempty"`
}

func (t *Track) author() storage.Key { return storage.KeyOf(t.Connection, ids.Fit(t.Account)) }

// Records holds the tracks, under the names of their posts.
var Records = storage.Collection[Track, *Track]{
	Name: "engagement",
	ID:   func(t *Track) string { return ids.In(t.Tenant, t.Post) },
	Entries: func(t *Track) []storage.Entry {
		if t.Due.IsZero() {
			return nil
		}
		return []storage.Entry{{Index: dueIndex, Key: t.author().At(t.Due)}}
	},
	Wake: func(t *Track) *storage.Wake {
		if t.Due.IsZero() {
			return nil
		}
		return &storage.Wake{Queue: jobs.QueueUpkeep, Lane: t.Connection + "/figures", At: t.Due}
	},
}

// Service collects and shows engagement.
type Service struct {
	DB          storage.DB
	Platforms   platforms.Registry
	Connections *connections.Service
	Posts       *posts.Service
	// Every is the time between a young post's snapshots.
	Every time.Duration
}

// Register has the runner collect figures when they are due.
func (s *Service) Register(r *jobs.Runner) { jobs.Watch(r, Records.Name, Records.Decode, s.collect) }

// Follow starts the track of a post that has just been published, unless its
// token is known to lack the scope. Most do, and would be asked for a year in vain.
func (s *Service) Follow(ctx context.Context, tx *storage.Tx, p *posts.Post) error {
	t := s.newTrack(p)
	if t == nil {
		return nil
	}
	c, err := connections.Records.Find(ctx, s.DB, ids.In(p.Tenant, p.Connection))
	if err == nil && (c == nil || s.mayRead(c)) {
		Records.Overwrite(tx, t)
	}
	return err
}

func (s *Service) mayRead(c *connections.Connection) bool {
	manifest, _ := s.Platforms.Manifest(c.Platform)
	held := func(scope string) bool { return slices.Contains(c.Scopes, scope) }
	return len(manifest.MetricsScopes) == 0 || len(c.Scopes) == 0 || slices.ContainsFunc(manifest.MetricsScopes, held)
}

// newTrack returns nil for a post that can have no figures.
func (s *Service) newTrack(p *posts.Post) *Track {
	if manifest, known := s.Platforms.Manifest(p.Platform); p.PublishedAt.IsZero() || known && !manifest.Can(connector.CanMetrics) {
		return nil
	}
	return &Track{
		Tenant: p.Tenant, Post: p.ID, Connection: p.Connection, Account: p.Account,
		RemoteID: p.RemoteID, PublishedAt: p.PublishedAt, Due: p.PublishedAt.Add(s.Every),
	}
}

// Metrics shows a post's figures. For a post that has none yet the platform is
// asked at once, so that the caller learns whether there will be any, and the
// post is followed from then on.
func (s *Service) Metrics(ctx context.Context, who access.Caller, id string) (api.Metrics, error) {
	m := api.Metrics{Snapshots: []api.Snapshot{}}
	p, err := s.Posts.Load(ctx, who.Tenant, id)
	if err != nil {
		return m, err
	}
	t, err := Records.Find(ctx, s.DB, posts.Records.ID(p))
	if t == nil {
		t = s.newTrack(p)
	}
	if err == nil && t != nil && t.Reason == "" && len(t.Snapshots) == 0 {
		if err = s.collect(ctx, t); err == nil || errors.Is(err, storage.ErrConflict) {
			t, err = Records.Find(ctx, s.DB, posts.Records.ID(p))
		}
	}
	switch {
	case err != nil:
		return m, err
	case p.PublishedAt.IsZero():
		m.Reason = "the post is " + string(p.State) + ", not published"
	case t == nil:
		m.Reason = "the " + p.Platform + " plugin does not report engagement"
	case t.Reason == "" && len(t.Snapshots) == 0:
		m.Reason = "there are no figures yet; ask again in a moment"
	default:
		m = api.Metrics{Available: t.Reason == "", Reason: t.Reason, Snapshots: paging.NotNil(t.Snapshots)}
	}
	return m, nil
}
