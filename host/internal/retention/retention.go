// Package retention removes old data in small batches, and gives its space back.
// It never removes a dead letter, or a post that one is about.
package retention

import (
	"context"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/engagement"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/media"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/tenants"
	"github.com/postern/postern/internal/storage"
)

// Sweeper removes what is past its time.
type Sweeper struct {
	DB      storage.DB
	Tenants *tenants.Service
	Media   *media.Service
	Keep    config.Retention
}

// Register has the runner sweep.
func (s *Sweeper) Register(r *jobs.Runner) { r.Every("retention", s.Keep.Every, s.Sweep) }

// Sweep goes through the store once.
func (s *Sweeper) Sweep(ctx context.Context) error {
	for _, step := range []func(context.Context) error{s.tenantData, s.receipts, s.remoteIDs, s.uploads, s.blobs, s.DB.Compact} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sweeper) ago(d time.Duration) time.Time { return s.DB.Now().Add(-d) }

func (s *Sweeper) tenantData(ctx context.Context) error {
	return s.Tenants.Each(ctx, func(ctx context.Context, tenant string) error {
		q := ids.Of(tenant)
		q.To = events.Position(tenant, s.ago(s.Keep.Events))
		err := storage.InBatches(ctx, s.DB, events.Records.All(ctx, s.DB, q), events.Records.Delete)
		if err == nil && s.Keep.Audit > 0 {
			q.To = audit.Position(tenant, s.ago(s.Keep.Audit))
			err = storage.InBatches(ctx, s.DB, audit.Records.All(ctx, s.DB, q), audit.Records.Delete)
		}
		if err == nil && s.Keep.Posts > 0 {
			err = s.finishedPosts(ctx, tenant)
		}
		return err
	})
}

func (s *Sweeper) finishedPosts(ctx context.Context, tenant string) error {
	wanted := map[string]bool{}
	for letter, err := range jobs.LetterRecords.All(ctx, s.DB, ids.Of(tenant)) {
		if err != nil {
			return err
		}
		wanted[letter.PostID] = true
	}
	cutoff := s.ago(s.Keep.Posts)
	remove := func(tx *storage.Tx, p *posts.Post) {
		if p.UpdatedAt.Before(cutoff) && !wanted[p.ID] && !p.Busy() {
			posts.Remove(ctx, s.DB, tx, p)
			engagement.Records.Remove(tx, posts.Records.ID(p))
		}
	}
	// A post that never went out can be finished with its time still to come.
	for _, f := range []api.PostFilter{{State: api.Published, To: cutoff}, {State: api.Deleted, To: cutoff}, {State: api.Failed}, {State: api.Cancelled}} {
		if err := storage.InBatches(ctx, s.DB, posts.Records.All(ctx, s.DB, posts.Select(tenant, f)), remove); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sweeper) receipts(ctx context.Context) error {
	old := posts.ReceiptRecords.All(ctx, s.DB, posts.ReceivedBefore(s.ago(s.Keep.Idempotency)))
	return storage.InBatches(ctx, s.DB, old, posts.ReceiptRecords.Delete)
}

func (s *Sweeper) remoteIDs(ctx context.Context) error {
	old := posts.RemoteRecords.All(ctx, s.DB, posts.OrphanedBefore(s.ago(s.Keep.RemoteIDs)))
	return storage.InBatches(ctx, s.DB, old, posts.RemoteRecords.Delete)
}

func (s *Sweeper) uploads(ctx context.Context) error {
	cutoff := s.ago(s.Keep.Media)
	return storage.InBatches(ctx, s.DB, media.Records.All(ctx, s.DB, storage.Query{}), func(tx *storage.Tx, f *media.File) {
		if !f.CreatedAt.Before(cutoff) {
			return
		}
		used, err := s.Media.InUse(ctx, f)
		if tx.Fail(err); !used {
			media.Records.Delete(tx, f)
		}
	})
}

// blobs removes content that no upload names. It spares what is new, whose
// upload may not be stored yet.
func (s *Sweeper) blobs(ctx context.Context) error {
	cutoff := s.ago(min(max(s.Keep.Media, time.Minute), time.Hour))
	return s.DB.Blobs().Each(ctx, func(b storage.Blob) error {
		if n, err := media.Records.Count(ctx, s.DB, media.WithHash(b.Hash)); err != nil || n > 0 {
			return err
		}
		return s.DB.Blobs().Delete(ctx, b.Hash, cutoff)
	})
}
