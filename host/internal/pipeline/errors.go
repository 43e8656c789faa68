package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
)

const (
	// classUnnamed is a create that succeeded with no readable id.
	classUnnamed connector.Class = "unnamed"

	timeoutAttempts = 3
	// waitsPerAttempt times retry.attempts is how often media may be not ready.
	waitsPerAttempt = 5
)

// failed stores a call's error, and what the error table makes of it.
func (r *run) failed(ctx context.Context, e *connector.Error) error {
	if err := r.blame(context.WithoutCancel(ctx), e); err != nil && !errors.Is(err, connections.ErrDisconnected) {
		r.Log.Error("a refusal could not be recorded on its connection", "connection", r.job.Connection, "error", err)
	}
	step := r.attempt(e, e.RequestID)
	return r.commit(ctx, func(ctx context.Context, tx *storage.Tx) error {
		job := r.job
		if job.Intent == nil {
			job.Tried(step.At)
		} else if e.MaybeApplied || job.Forced && e.Class == connector.ClassDuplicate {
			r.doubt()
		}
		job.Intent = nil
		if job.Unknown != nil {
			job.Unknown.Cause, job.Unknown.Looked = e.Message, false
		}
		job.Refreshed = job.Refreshed && e.Class == connector.ClassAuth
		if e.Class != connector.ClassUnreachable {
			r.reached(ctx, tx)
			r.post.Note(step)
		}
		if spendsAttempt(e) {
			job.LastHold = ""
		} else {
			job.Refund()
		}
		if job.Action == jobs.Publish {
			r.post.Attempts, r.post.HoldReason = job.Attempts, ""
			if job.Unknown == nil {
				r.post.State = api.Scheduled
			}
		}
		return r.react(ctx, tx, e)
	})
}

func spendsAttempt(e *connector.Error) bool {
	switch e.Class {
	case connector.ClassUnreachable, connector.ClassQuota, connector.ClassMisconfigured, connector.ClassBadClient, connector.ClassNotReady:
		return e.MaybeApplied
	default:
		return true
	}
}

// blame marks the connection or the app, where the error is theirs.
func (r *run) blame(ctx context.Context, e *connector.Error) error {
	switch {
	case e.Class == connector.ClassForbidden && r.job.Action == jobs.Publish:
		return r.Connections.Forbid(ctx, r.session.Connection, r.job.Account, e.Message)
	case e.Class == connector.ClassBadClient:
		return r.Connections.FlagApp(ctx, r.session, e.Message)
	default:
		return nil
	}
}

// react is the error table.
func (r *run) react(ctx context.Context, tx *storage.Tx, e *connector.Error) error {
	final := func(code api.ErrorCode) error {
		return r.giveUp(ctx, tx, jobs.Failure{Code: code, Message: e.Message, Reason: "trying again would not help"})
	}
	switch e.Class {
	case connector.ClassInvalid, connector.ClassUnsupported:
		return final(api.CodeValidation)
	case connector.ClassMediaFailed:
		return final(api.CodeMediaFailed)
	case connector.ClassForbidden:
		return final(api.CodeAuth)
	case connector.ClassNotFound:
		if r.job.Action == jobs.Comment { // a new post takes a moment to accept comments
			return r.retry(ctx, tx, e, api.CodeNotFound, r.Retry.Attempts, r.backoff(r.job.Attempts-1))
		}
		return final(api.CodeNotFound)
	case connector.ClassDuplicate:
		return r.duplicate(ctx, tx, e)
	case classUnnamed:
		return r.giveUp(ctx, tx, jobs.Failure{Message: e.Message, Reason: "the platform has said yes once"})

	case connector.ClassAuth:
		r.job.Rejected = &jobs.Rejected{Generation: r.session.Connection.Generation, Message: e.Message}
		r.wakeAt(tx, r.job.WakeAt)
	case connector.ClassBadClient:
		r.wakeAt(tx, r.job.WakeAt) // the next step finds the app's hold
	case connector.ClassQuota:
		r.park(ctx, tx, r.quotaHold(e))
	case connector.ClassMisconfigured:
		r.park(ctx, tx, r.settingsHold(e))
	case connector.ClassUnreachable:
		return r.unreachable(ctx, tx, e)

	case connector.ClassNotReady:
		if r.job.Waits++; r.job.Waits >= waitsPerAttempt*r.Retry.Attempts {
			return r.giveUp(ctx, tx, jobs.Failure{Code: api.CodeMediaFailed, Message: e.Message, Reason: "the media never became ready"})
		}
		r.wakeAt(tx, r.DB.Now().Add(r.backoff(r.job.Waits-1)))
	case connector.ClassTimeout:
		return r.retry(ctx, tx, e, api.CodeTimeout, min(timeoutAttempts, r.Retry.Attempts), 0)
	case connector.ClassRateLimited:
		return r.retry(ctx, tx, e, api.CodeRateLimit, r.Retry.Attempts, r.backoff(r.job.Attempts-1))
	default:
		return r.retry(ctx, tx, e, api.CodeServerError, r.Retry.Attempts, r.backoff(r.job.Attempts-1))
	}
	return nil
}

// unreachable holds the job, and gives back to the budget a request that was
// never made.
func (r *run) unreachable(ctx context.Context, tx *storage.Tx, e *connector.Error) error {
	if !r.uploading() || !r.job.Upload.Unmetered {
		spending, err := jobs.ReadSpending(ctx, r.DB, r.job.Tenant, r.job.Connection, r.Platforms.Budgets(r.session.Plugin.Manifest))
		if err != nil {
			return err
		}
		spending.Spend(tx, r.DB.Now(), -1)
	}
	return r.probeLater(ctx, tx, e)
}

// retry tries again after wait, or when the platform says, while attempts last.
func (r *run) retry(ctx context.Context, tx *storage.Tx, e *connector.Error, code api.ErrorCode, attempts int, wait time.Duration) error {
	now := r.DB.Now()
	switch {
	case r.job.Attempts < attempts && e.RetryAt.IsZero():
		r.wakeAt(tx, now.Add(wait))
	case r.job.Attempts < attempts:
		r.wakeAt(tx, e.RetryAt)
	case r.uploading() && now.Before(r.job.Due):
		// An upload ahead of time has failed nothing yet.
		r.job.Attempts, r.post.Attempts = 0, 0
		r.wakeAt(tx, r.job.Due)
	default:
		return r.giveUp(ctx, tx, jobs.Failure{Code: code, Message: e.Message, Reason: fmt.Sprintf("all %d attempts were used", r.job.Attempts)})
	}
	return nil
}

func (r *run) backoff(n int) time.Duration { return jobs.Backoff(r.Retry, n) }

// attempt counts a call in the metrics, and describes it for the history.
func (r *run) attempt(e *connector.Error, requestID string) api.Step {
	job := r.job
	step := api.Step{At: r.DB.Now(), Event: "attempt", Action: string(job.Action), Attempt: job.Attempts, Outcome: "ok", RequestID: requestID}
	if job.Intent == nil {
		step.Attempt++
	}
	if r.uploading() {
		step.Action = "upload"
	}
	if e != nil {
		step.Outcome, step.Message = string(e.Class), e.Message
		if e.MaybeApplied && job.Intent != nil {
			step.Outcome = "unknown"
		}
	}
	r.attempts.WithLabelValues(job.Platform, step.Action, step.Outcome).Inc()
	if r.Log.IsDebug() {
		r.Log.Debug("attempt", "post", job.Post, "action", step.Action, "outcome", step.Outcome, "request_id", requestID, "message", step.Message)
	}
	return step
}
