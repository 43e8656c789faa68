package pipeline

import (
	"context"
	"errors"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

// admit decides whether a job may call its platform now, and if so opens its
// session and calls next. If not, it stores why.
func (r *run) admit(ctx context.Context, next func(context.Context) error) error {
	if !r.DB.Now().Before(r.job.Expires) {
		return r.expire(ctx)
	}
	c, err := r.Connections.LoadLive(ctx, r.job.Tenant, r.job.Connection)
	if err != nil {
		return r.noSession(ctx, err)
	}
	if r.job.Rejected != nil {
		return r.recoverToken(ctx, c)
	}

	holds, err := r.Holds.InForce(ctx, holdKeys(r.job)...)
	if err != nil {
		return err
	}
	for _, hold := range holds {
		// A resend cannot wait its turn behind a backlog: its window is short.
		queueing := hold.Trickle > 0 || !hold.Until.IsZero() && !hold.Until.After(r.DB.Now())
		if hold.Stops(r.job) && (r.job.Unknown == nil || !queueing) {
			return r.hold(ctx, hold)
		}
	}
	r.passed = holds

	if r.session, err = r.Connections.Open(ctx, c); err != nil {
		return r.noSession(ctx, err)
	}
	budgets := r.Platforms.Budgets(r.session.Plugin.Manifest)
	if r.uploading() && r.job.Upload.Unmetered {
		budgets = nil
	}
	if r.spending, err = jobs.ReadSpending(ctx, r.DB, c.Tenant, c.ID, budgets); err != nil {
		return err
	}
	if short := r.spending.Short(1); short != nil {
		return r.hold(ctx, budgetHold(r.job, budgets, *short))
	}
	return next(ctx)
}

func (r *run) expire(ctx context.Context) error {
	message := "it could not be sent within 7 days of its time"
	if r.job.Expires.Before(r.job.Due.Add(jobs.Patience)) {
		message = "it could not be sent before its not_after, " + r.job.Expires.UTC().Format(time.RFC3339)
	}
	if r.job.Action == jobs.Publish && r.post.HoldReason != "" {
		message += "; it was held because " + r.post.HoldReason
	}
	return r.abandon(ctx, jobs.Failure{Code: api.CodeExpired, Message: message, Reason: "too late to send"})
}

// noSession deals with a job that has no token to call with. Nothing was sent.
func (r *run) noSession(ctx context.Context, cause error) error {
	if errors.Is(cause, connections.ErrDisconnected) {
		return r.disconnected(ctx)
	}
	e, ok := errors.AsType[*connector.Error](cause)
	switch {
	case !ok || ctx.Err() != nil:
		return cause
	case e.Class == connector.ClassAuth, e.Class == connector.ClassBadClient:
		return jobs.Rest(10 * time.Millisecond) // the next step finds the hold that was placed
	default:
		return r.commit(ctx, func(ctx context.Context, tx *storage.Tx) error { return r.probeLater(ctx, tx, e) })
	}
}

func (r *run) disconnected(ctx context.Context) error {
	if r.job.Action != jobs.Publish || r.job.Unknown != nil {
		return r.abandon(ctx, jobs.Failure{Code: api.CodeAuth, Message: posts.ConnectionRemoved, Reason: "there is no token to send with"})
	}
	return r.commit(ctx, func(_ context.Context, tx *storage.Tx) error {
		jobs.Records.Check(tx, r.job)
		r.Posts.MarkCancelled(tx, r.post, api.Step{Message: posts.ConnectionRemoved})
		return nil
	})
}

// recoverToken follows up a 401: one refresh and one more try.
func (r *run) recoverToken(ctx context.Context, c *connections.Connection) error {
	rejected := *r.job.Rejected
	holds, err := r.Holds.InForce(ctx, jobs.AppHold(r.job.Tenant, r.job.App))
	if err != nil {
		return err
	}
	if len(holds) > 0 && holds[0].Stops(r.job) {
		return r.hold(ctx, holds[0])
	}
	refreshed, err := r.Connections.Rejected(ctx, c, rejected, !r.job.Refreshed)
	if e, ok := errors.AsType[*connector.Error](err); ok && e.Class == connector.ClassAuth {
		return r.abandon(ctx, jobs.Failure{Code: api.CodeAuth, Message: rejected.Message, Reason: "the token is dead, and no new one could be had"})
	}
	if err != nil {
		return r.noSession(ctx, err)
	}
	return r.commit(ctx, func(_ context.Context, tx *storage.Tx) error {
		r.job.Rejected, r.job.Refreshed = nil, r.job.Refreshed || refreshed
		jobs.Records.Put(tx, r.job)
		return nil
	})
}
