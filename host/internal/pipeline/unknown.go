package pipeline

import (
	"context"
	"errors"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

// lookBack allows for a platform whose clock is behind ours.
const lookBack = 2 * time.Minute

// looks are the waits between searches for an unconfirmed post: an hour in all.
var looks = [...]time.Duration{
	2 * time.Second, 8 * time.Second, 20 * time.Second, 90 * time.Second,
	8 * time.Minute, 20 * time.Minute, 30 * time.Minute,
}

// doubt records that the send under the job's intent may have been applied.
func (r *run) doubt() {
	if r.job.Unknown != nil {
		return
	}
	intent := r.job.Intent
	u := &jobs.Unknown{Since: intent.At, ResendUntil: intent.At.Add(intent.Window)}
	switch {
	case r.job.Action != jobs.Publish:
		u.Stop = "sending it again could post it twice"
	case r.Retry.OnUnknown == config.Hold:
		u.Stop = `retry.on_unknown is "hold"`
	case intent.Window == 0:
		u.Stop = "the platform cannot recognise a post that is sent again"
	}
	r.job.Unknown = u
}

// clearUp takes the next step for a post that may have gone out: it looks for the
// post, and otherwise resends it for as long as that is safe.
func (r *run) clearUp(ctx context.Context) error {
	switch u := r.job.Unknown; {
	case !u.Looked && !u.Blind:
		return r.search(ctx)
	case len(u.Found) > 0:
		return r.adoptFound(ctx)
	}
	stop := r.whyNotResend()
	if stop == "" {
		return r.admit(ctx, r.send)
	}
	return r.commit(ctx, func(ctx context.Context, tx *storage.Tx) error {
		r.job.Unknown.Stop = stop
		return r.unconfirmed(ctx, tx)
	})
}

func (r *run) whyNotResend() string {
	switch u := r.job.Unknown; {
	case u.Stop != "":
		return u.Stop
	case r.Retry.OnUnknown == config.Hold:
		return `retry.on_unknown is "hold"`
	case !r.DB.Now().Before(u.ResendUntil):
		return "the time in which the platform recognises a resend has run out"
	default:
		return ""
	}
}

// search looks once and stores what it saw, so that a job that must then wait for
// its turn does not ask the platform over and over.
func (r *run) search(ctx context.Context) error {
	found, blind, err := r.look(ctx)
	if err != nil {
		return err
	}
	gate, _, err := r.readGate(ctx)
	if err != nil {
		return err
	}
	u := r.job.Unknown
	u.Looked, u.Blind, u.Found, u.Behind = true, blind, found, gate.Version()
	return r.saveJob(ctx)
}

func (r *run) saveJob(ctx context.Context) error {
	tx := r.DB.Begin()
	jobs.Records.Put(tx, r.job)
	return tx.Commit(ctx)
}

// look searches the platform. A search that fails has found nothing, which
// proves as little as one that succeeds and finds nothing.
func (r *run) look(ctx context.Context) (found []connector.RemotePost, blind bool, err error) {
	manifest, known := r.Platforms.Manifest(r.job.Platform)
	if known && !manifest.Can(connector.CanFind) {
		return nil, true, nil
	}
	post, checkpoint, err := r.material(ctx)
	if err != nil {
		return nil, false, err
	}
	c, err := r.Connections.LoadLive(ctx, r.job.Tenant, r.job.Connection)
	if err == nil {
		err = r.Connections.Use(ctx, c, connections.Urgent, func(ctx context.Context, s connections.Session) error {
			result, err := s.Plugin.Find(ctx, connector.FindRequest{
				Session: s.Session, Post: post, Checkpoint: checkpoint, Since: r.job.Unknown.Since.Add(-lookBack),
			})
			found = result.Posts
			if err != nil {
				return connector.Classify(err)
			}
			return nil
		})
	}
	if e, ok := errors.AsType[*connector.Error](err); ok && ctx.Err() == nil {
		return nil, e.Class == connector.ClassUnsupported || e.Class == connector.ClassForbidden, nil
	}
	if errors.Is(err, connections.ErrDisconnected) {
		return nil, true, nil
	}
	return found, false, err
}

// adoptFound takes the first of the posts found that no other post owns, once
// the create that was in flight during the search has claimed its own.
func (r *run) adoptFound(ctx context.Context) error {
	u := r.job.Unknown
	gate, taken, err := r.readGate(ctx)
	if err != nil {
		return err
	}
	if taken && gate.Version() == u.Behind {
		return awaitGate
	}
	for _, remote := range u.Found {
		tx := r.DB.Begin()
		claimed, err := r.Posts.Claim(ctx, tx, r.post, remote.ID)
		if err != nil {
			return err
		}
		if claimed {
			jobs.Records.Check(tx, r.job)
			r.adopt(ctx, tx, remote, "found among the account's posts")
			posts.Save(tx, r.post)
			return tx.Commit(ctx)
		}
	}
	u.Found = nil
	return r.saveJob(ctx)
}

func (r *run) adopt(ctx context.Context, tx *storage.Tx, remote connector.RemotePost, how string) {
	r.post.Note(api.Step{Event: "found", Message: remote.ID + " was " + how})
	r.Posts.MarkPublished(ctx, tx, r.post, remote)
}

// duplicate deals with the platform saying that it has the post already.
func (r *run) duplicate(ctx context.Context, tx *storage.Tx, e *connector.Error) error {
	failure := jobs.Failure{Code: api.CodeDuplicate, Message: e.Message, Reason: "the platform has this post already"}
	if r.job.Unknown == nil || r.job.Action != jobs.Publish {
		return r.giveUp(ctx, tx, failure)
	}
	if e.Existing.ID == "" {
		failure.Reason = "the platform has the post, but did not name it"
		return r.giveUp(ctx, tx, failure)
	}
	claimed, err := r.Posts.Claim(ctx, tx, r.post, e.Existing.ID)
	if err != nil {
		return err
	}
	if !claimed {
		// The earlier send met the same check, so it cannot have been applied.
		return r.fail(ctx, tx, failure)
	}
	jobs.Records.Check(tx, r.job)
	r.adopt(ctx, tx, e.Existing, "named by the platform's duplicate check")
	return nil
}

// unconfirmed says that the outcome is not known, and goes on looking where the
// token can read.
func (r *run) unconfirmed(ctx context.Context, tx *storage.Tx) error {
	job, post, u := r.job, r.post, r.job.Unknown
	if post.State != api.Unconfirmed {
		err := r.bury(ctx, tx, api.Unconfirmed, jobs.Failure{
			Code: api.CodeOutcomeUnknown, Reason: u.Stop,
			Message: "the post may have gone out: " + u.Cause + "; it is not sent again, because " + u.Stop,
		})
		if err != nil {
			return err
		}
	}
	if u.Blind || u.Looks >= len(looks) {
		r.end(tx)
		return nil
	}
	// Looking moves to workers of its own, where it cannot delay a post.
	job.Queue, job.WakeAt = jobs.QueueUpkeep, r.DB.Now().Add(looks[u.Looks])
	u.Looks, u.Looked = u.Looks+1, false
	jobs.Records.Put(tx, job)
	return nil
}
