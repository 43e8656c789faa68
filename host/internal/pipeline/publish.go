package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

func (r *run) publish(ctx context.Context) error {
	switch {
	case r.job.Intent != nil:
		return r.recoverIntent(ctx)
	case r.job.Unknown != nil:
		return r.clearUp(ctx)
	case r.uploading():
		return r.admit(ctx, r.prepare)
	default:
		return r.admit(ctx, r.send)
	}
}

// material is the post as its connector sees it, and its upload's checkpoint.
func (r *run) material(ctx context.Context) (connector.Post, []byte, error) {
	post, err := r.Posts.ForPlugin(ctx, r.post.Tenant, r.post.Content)
	if err != nil || r.job.Upload == nil {
		return post, nil, err
	}
	stored, err := r.Vault.Get(ctx, jobs.CheckpointName(r.job.Tenant, r.job.ID))
	if err != nil || stored[0] == "" {
		return post, nil, err
	}
	return post, []byte(stored[0]), nil
}

// send stores the intent, makes the one request, and stores what came of it.
func (r *run) send(ctx context.Context) error {
	post, checkpoint, err := r.material(ctx)
	if err != nil {
		return err
	}
	if r.gate, err = r.freeGate(ctx); err != nil {
		return err
	}
	call, cancel, err := r.intend(ctx, func(tx *storage.Tx) {
		r.gate.Lease = r.job.Intent.Lease
		gateRecords.Put(tx, r.gate)
		r.post.State, r.post.HoldReason, r.post.Attempts = api.Publishing, "", r.job.Attempts
		posts.Save(tx, r.post)
	})
	if err != nil {
		return err
	}
	defer cancel()
	if call.Err() != nil {
		return r.failed(ctx, errStalled)
	}

	late := r.DB.Now().Sub(r.job.Due)
	result, err := r.session.Plugin.Publish(call, connector.PublishRequest{
		Session: r.session.Session, Post: post, Checkpoint: checkpoint, Key: r.job.ID,
	})
	if r.job.Attempts == 1 && (err == nil || spendsAttempt(connector.Classify(err))) {
		r.lateness.WithLabelValues(r.job.Platform).Observe(late.Seconds())
	}
	switch {
	case err != nil:
		return r.failed(ctx, connector.Classify(err))
	case result.Post.ID == "":
		return r.failed(ctx, &connector.Error{
			Class: classUnnamed, MaybeApplied: true, RequestID: result.RequestID,
			Message: "the platform accepted the post without giving its id",
		})
	default:
		return r.published(ctx, result)
	}
}

// errStalled is a call whose time was up before it began.
var errStalled = connector.Errorf(connector.ClassTransient, "the host stalled past the call's deadline, and sent nothing")

// intend stores the intent, with whatever else with adds, and returns the
// context for the call. A shutdown does not end that context, and its deadline
// is fixed before the commit, so that a host that is frozen in between wakes too
// late to send.
func (r *run) intend(ctx context.Context, with func(*storage.Tx)) (context.Context, context.CancelFunc, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	local, now := time.Now(), r.DB.Now()
	allowed := r.Retry.Timeout
	if u := r.job.Unknown; u != nil {
		allowed = min(allowed, u.ResendUntil.Sub(now))
	}
	r.job.Intent = &jobs.Intent{Lease: r.Process.Lease(now.Add(allowed)), At: now, Window: r.session.Plugin.Manifest.ResendWindow}
	r.job.Tried(now)
	tx := r.DB.Begin()
	jobs.Records.Put(tx, r.job)
	r.spending.Spend(tx, now, 1)
	with(tx)
	ctx = context.WithoutCancel(ctx)
	if err := tx.Commit(ctx); err != nil {
		return nil, nil, err
	}
	call, cancel := context.WithDeadline(ctx, local.Add(allowed))
	// Timers stand still while a machine sleeps; the wall clock does not.
	if !r.DB.Now().Round(0).Before(now.Add(allowed)) {
		cancel()
	}
	return call, cancel, nil
}

// recoverIntent takes over from a process that stored an intent and no outcome.
func (r *run) recoverIntent(ctx context.Context) error {
	if left := r.Process.Remaining(r.job.Intent.Lease); left > 0 {
		return jobs.Rest(min(left, time.Second))
	}
	return r.failed(ctx, &connector.Error{
		Class: connector.ClassTransient, MaybeApplied: true,
		Message: "the host stopped before it had the platform's answer",
	})
}

// published stores the remote id. It does so even where the lease has run out
// and someone else has moved the post on, since only this process knows the id.
func (r *run) published(ctx context.Context, result connector.PublishResult) error {
	step, remote, account := r.attempt(nil, result.RequestID), result.Post, r.job.Account
	err := r.persist(ctx, func(ctx context.Context, tx *storage.Tx) error {
		claimed, err := r.Posts.Claim(ctx, tx, r.post, remote.ID)
		if err != nil {
			return err
		}
		// A commit that the store did not acknowledge may have been written.
		if !slices.ContainsFunc(r.post.History, func(old api.Step) bool { return old.At.Equal(step.At) && old.Outcome == step.Outcome }) {
			r.post.Note(step)
		}
		switch {
		case r.post.RemoteID == remote.ID:
		case r.post.RemoteID != "":
			r.post.Warnings = append(r.post.Warnings, "a late answer shows a second copy on the platform: "+remote.ID)
		default:
			if !claimed {
				r.post.Warnings = append(r.post.Warnings, "the platform gave this post an id that it had given to another")
			}
			r.Posts.MarkPublished(ctx, tx, r.post, remote)
		}
		r.reached(ctx, tx)
		return nil
	})
	if err != nil {
		return fmt.Errorf("the post is on the platform as %s, but that could not be stored: %w", remote.ID, err)
	}
	if err := r.Connections.Allow(context.WithoutCancel(ctx), r.session.Connection, account); !errors.Is(err, connections.ErrDisconnected) {
		return err
	}
	return nil
}
