package pipeline

import (
	"context"
	"encoding/json"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

// comment posts the first comment. It is a create like the post itself, but
// with no way to recognise a resend, so an unknown outcome goes to a person.
func (r *run) comment(ctx context.Context) error {
	switch u := r.job.Unknown; {
	case r.job.Intent != nil:
		return r.recoverIntent(ctx)
	case u != nil:
		failure := jobs.Failure{Code: api.CodeOutcomeUnknown, Message: "it may have gone out: " + u.Cause, Reason: u.Stop}
		return r.commit(ctx, func(ctx context.Context, tx *storage.Tx) error { return r.fail(ctx, tx, failure) })
	case r.post.State == api.Deleted:
		return r.commit(ctx, func(_ context.Context, tx *storage.Tx) error {
			r.post.Note(api.Step{Event: "cancelled", Action: string(jobs.Comment), Message: "the post was deleted first"})
			r.end(tx)
			return nil
		})
	}
	var comment posts.Comment
	if err := json.Unmarshal(r.job.Payload, &comment); err != nil {
		return err
	}
	return r.admit(ctx, func(ctx context.Context) error {
		call, cancel, err := r.intend(ctx, func(*storage.Tx) {})
		if err != nil {
			return err
		}
		defer cancel()
		if call.Err() != nil {
			return r.failed(ctx, errStalled)
		}
		result, err := r.session.Plugin.Comment(call, connector.CommentRequest{
			Session: r.session.Session, Account: r.post.Account, RemoteID: r.post.RemoteID, Text: comment.Text,
		})
		return r.conclude(ctx, result.RequestID, err, func(context.Context, *storage.Tx) {})
	})
}

func (r *run) edit(ctx context.Context) error {
	var revision posts.Revision
	if err := json.Unmarshal(r.job.Payload, &revision); err != nil {
		return err
	}
	post, err := r.Posts.ForPlugin(ctx, r.post.Tenant, revision.Content)
	if err != nil {
		return err
	}
	return r.repeatable(ctx, func(ctx context.Context) (string, error) {
		result, err := r.session.Plugin.Edit(ctx, connector.EditRequest{Session: r.session.Session, RemoteID: r.post.RemoteID, Post: post})
		return result.RequestID, err
	}, func(context.Context, *storage.Tx) { r.post.Revised(revision) })
}

func (r *run) delete(ctx context.Context) error {
	return r.repeatable(ctx, func(ctx context.Context) (string, error) {
		result, err := r.session.Plugin.Delete(ctx, connector.DeleteRequest{Session: r.session.Session, Account: r.post.Account, RemoteID: r.post.RemoteID})
		if e := connector.Classify(err); e != nil && e.Class == connector.ClassNotFound {
			return e.RequestID, nil
		}
		return result.RequestID, err
	}, func(ctx context.Context, tx *storage.Tx) {
		r.post.State = api.Deleted
		r.Posts.Announce(ctx, tx, r.post, "post.deleted")
	})
}

// repeatable makes a call that does no harm if it is made twice, and so needs no
// intent.
func (r *run) repeatable(ctx context.Context, call func(context.Context) (requestID string, err error), done func(context.Context, *storage.Tx)) error {
	return r.admit(ctx, func(ctx context.Context) error {
		if err := r.spend(ctx); err != nil {
			return err
		}
		bounded, cancel := context.WithTimeout(context.WithoutCancel(ctx), r.Retry.Timeout)
		defer cancel()
		requestID, err := call(bounded)
		return r.conclude(ctx, requestID, err, done)
	})
}

// conclude stores the outcome of a call about a published post.
func (r *run) conclude(ctx context.Context, requestID string, outcome error, done func(context.Context, *storage.Tx)) error {
	if outcome != nil {
		return r.failed(ctx, connector.Classify(outcome))
	}
	step := r.attempt(nil, requestID)
	return r.commit(ctx, func(ctx context.Context, tx *storage.Tx) error {
		r.post.Note(step)
		r.post.Settle(r.job.Action, "")
		r.reached(ctx, tx)
		r.end(tx)
		done(ctx, tx)
		return nil
	})
}
