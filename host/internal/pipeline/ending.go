package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
)

// wakeAt sets the job's next step. A post is never woken to be sent before it is
// due, nor left asleep past the time at which a person should hear of it.
func (r *run) wakeAt(tx *storage.Tx, at time.Time) {
	job := r.job
	if !r.uploading() && at.Before(job.Due) {
		at = job.Due
	}
	if at.After(job.Expires) {
		at = job.Expires
	}
	if u := job.Unknown; u != nil && (u.Stop != "" || !at.Before(u.ResendUntil)) {
		u.Stop = cmp.Or(u.Stop, "the next try would come too late for the platform to recognise it")
		at = job.Due
	}
	job.WakeAt = at
	if !r.uploading() && at.After(job.Due) {
		if job.Aside = at.After(r.DB.Now()); !job.Aside {
			job.WakeAt = job.Due
		}
	}
	jobs.Records.Put(tx, job)
}

// abandon gives a job up in a batch of its own.
func (r *run) abandon(ctx context.Context, f jobs.Failure) error {
	return r.commit(ctx, func(ctx context.Context, tx *storage.Tx) error { return r.giveUp(ctx, tx, f) })
}

// giveUp stops trying. A job that may have been applied is not failed: its next
// step looks once more, and reports the outcome as unknown.
func (r *run) giveUp(ctx context.Context, tx *storage.Tx, f jobs.Failure) error {
	u := r.job.Unknown
	if u == nil {
		return r.fail(ctx, tx, f)
	}
	u.Cause, u.Stop = f.Message, cmp.Or(u.Stop, f.Reason)
	r.wakeAt(tx, r.job.Due)
	return nil
}

var followUps = map[jobs.Action]string{jobs.Comment: "the first comment", jobs.Edit: "the edit", jobs.Delete: "the delete"}

// fail ends a job with a dead letter.
func (r *run) fail(ctx context.Context, tx *storage.Tx, f jobs.Failure) error {
	r.end(tx)
	if r.job.Action == jobs.Publish {
		return r.bury(ctx, tx, api.Failed, f)
	}
	letter := r.Letters.Write(ctx, tx, r.job, f)
	r.post.Note(api.Step{Event: "failed", Action: letter.Action, Message: f.Message})
	r.post.Settle(r.job.Action, followUps[r.job.Action]+" failed ("+string(f.Code)+", dead letter "+letter.ID+"): "+f.Message)
	return nil
}

// bury leaves a post failed or unconfirmed, with its dead letter and its event.
func (r *run) bury(ctx context.Context, tx *storage.Tx, state api.PostState, f jobs.Failure) (err error) {
	post := r.post
	if f.Payload, err = json.Marshal(post.Content); err != nil {
		return err
	}
	post.State, post.ErrorCode, post.ErrorMessage, post.HoldReason, post.Progress = state, f.Code, f.Message, "", nil
	post.Note(api.Step{Event: string(state), Message: f.Message})
	r.Posts.Announce(ctx, tx, post, "post."+string(state))
	post.DeadLetter = r.Letters.Write(ctx, tx, r.job, f).ID
	tx.After(func() {
		r.Log.Warn("a post is "+string(state), "tenant", post.Tenant, "post", post.ID, "code", string(f.Code), "error", f.Message)
	})
	return nil
}

// end removes the job and its checkpoint.
func (r *run) end(tx *storage.Tx) {
	jobs.Records.Delete(tx, r.job)
	if r.job.Upload != nil {
		r.Vault.Delete(tx, jobs.CheckpointName(r.job.Tenant, r.job.ID))
	}
	if r.post.Job == r.job.ID {
		r.post.Job = ""
	}
}
