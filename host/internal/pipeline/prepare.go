package pipeline

import (
	"cmp"
	"context"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
)

const (
	// slowestUpload, in bytes a second, sets how much longer an upload may take
	// than another call.
	slowestUpload = 100_000
	// processingLimit is how long a platform may keep media in processing.
	processingLimit = 2 * time.Hour
)

func (r *run) uploading() bool { return r.job.Upload != nil && !r.job.Upload.Done }

// prepare takes one step of a post's upload. Nothing is public yet, so a step
// needs no intent, and a shutdown may cut it off.
func (r *run) prepare(ctx context.Context) error {
	post, checkpoint, err := r.material(ctx)
	if err != nil {
		return err
	}
	result := connector.PrepareResult{Done: true}
	if r.session.Plugin.Manifest.Can(connector.CanPrepare) {
		if err := r.spend(ctx); err != nil {
			return err
		}
		call, cancel := context.WithTimeout(ctx, r.Retry.Timeout+uploadTime(post))
		defer cancel()
		result, err = r.session.Plugin.Prepare(call, connector.PrepareRequest{Session: r.session.Session, Post: post, Checkpoint: checkpoint})
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		return r.failed(ctx, connector.Classify(err))
	}
	return r.commit(ctx, func(ctx context.Context, tx *storage.Tx) error {
		r.reached(ctx, tx)
		return r.advance(ctx, tx, result)
	})
}

func uploadTime(post connector.Post) time.Duration {
	var largest int64
	for _, m := range post.Media {
		largest = max(largest, m.Size)
	}
	if post.Link != nil && post.Link.Thumbnail != nil {
		largest = max(largest, post.Link.Thumbnail.Size)
	}
	return time.Duration(largest/slowestUpload) * time.Second
}

// spend counts a request that has no intent to be counted with.
func (r *run) spend(ctx context.Context) error {
	tx := r.DB.Begin()
	r.spending.Spend(tx, r.DB.Now(), 1)
	return tx.Commit(ctx)
}

func (r *run) advance(ctx context.Context, tx *storage.Tx, result connector.PrepareResult) error {
	job, now := r.job, r.DB.Now()
	upload := jobs.Upload{Done: result.Done, Unmetered: result.Unmetered}
	if result.Wait > 0 && !result.Done {
		if upload.Waiting = cmp.Or(job.Upload.Waiting, now); now.Sub(upload.Waiting) > processingLimit {
			return r.giveUp(ctx, tx, jobs.Failure{
				Code: api.CodeMediaFailed, Message: "the platform was still processing the media after two hours", Reason: "the media never became ready",
			})
		}
	}
	// Each step has its own attempts, so a long video is not lost to a few faults.
	job.Upload, job.Attempts, job.Refreshed = &upload, 0, false
	r.Vault.Put(tx, jobs.CheckpointName(job.Tenant, job.ID), string(result.Checkpoint))
	r.post.HoldReason, r.post.Attempts = "", 0
	if result.Total > 0 {
		r.post.Progress = &api.Progress{Sent: result.Sent, Total: result.Total}
	}

	next := job.WakeAt // keeps its place in the lane, so that uploads end in due order
	if result.Done {
		job.Queue, job.FirstAttempt, next = jobs.QueuePublish, time.Time{}, job.Due
		r.post.Note(api.Step{Event: "uploaded"})
	}
	if ready := now.Add(result.Wait); result.Wait > 0 && ready.After(next) {
		next = ready
	}
	r.wakeAt(tx, next)
	return nil
}
