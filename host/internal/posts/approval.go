package posts

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// MayJudge returns the reason why a caller may not approve or reject a post, if
// there is one.
func (p *Post) MayJudge(who access.Caller, action access.Action) error {
	if err := who.May(action); err != nil {
		return err
	}
	if slices.Contains(p.Writers, who.KeyID) && !who.Can(access.SkipApproval) {
		return problem.Forbidden("you wrote or changed this post, so someone else must approve or reject it")
	}
	if p.State != api.PendingApproval {
		return problem.Conflict("the post is %s, not waiting for approval", p.State)
	}
	return nil
}

func (p *Post) checkRevision(revision int) error {
	if revision != p.Revision {
		return problem.Conflict("the post has changed since you read it: it is at revision %d, not %d; read it again", p.Revision, revision)
	}
	return nil
}

// Approve lets one revision of a post go out: at its time or, if that has
// passed, now.
func (s *Service) Approve(ctx context.Context, who access.Caller, id string, in api.Approval) (api.Post, error) {
	return s.change(ctx, who.Tenant, id, func(tx *storage.Tx, p *Post) error {
		if err := cmp.Or(p.MayJudge(who, access.ApprovePost), p.checkRevision(in.Revision)); err != nil {
			return err
		}
		if !p.NotAfter.IsZero() && !s.DB.Now().Before(p.NotAfter) {
			return problem.Conflict("the post's not_after, %s, has passed; change it first", p.NotAfter.Format(time.RFC3339))
		}
		s.Unplan(tx, p)
		s.release(tx, p)
		revision := fmt.Sprint("revision ", p.Revision)
		p.Note(api.Step{Event: "approved", Actor: who.Name, Message: revision})
		audit.Record(tx, who, access.ApprovePost, p.ID, revision)
		return nil
	})
}

// Reject sends a post back to its writer as a draft, with the reason.
func (s *Service) Reject(ctx context.Context, who access.Caller, id string, in api.Rejection) (api.Post, error) {
	return s.change(ctx, who.Tenant, id, func(tx *storage.Tx, p *Post) error {
		if err := cmp.Or(p.MayJudge(who, access.RejectPost), p.checkRevision(cmp.Or(in.Revision, p.Revision))); err != nil {
			return err
		}
		if strings.TrimSpace(in.Reason) == "" {
			return problem.Invalid("reason", "say why, so that the writer knows what to change")
		}
		s.Unplan(tx, p)
		p.State, p.Rejection = api.Draft, in.Reason
		p.Note(api.Step{Event: "rejected", Actor: who.Name, Message: in.Reason})
		audit.Record(tx, who, access.RejectPost, p.ID, fmt.Sprint("revision ", p.Revision))
		return nil
	})
}
