package posts

import (
	"context"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Cancel stops a post. If it succeeds, the post never goes out.
func (s *Service) Cancel(ctx context.Context, who access.Caller, id string) (api.Post, error) {
	if err := who.May(access.CancelPost); err != nil {
		return api.Post{}, err
	}
	return s.change(ctx, who.Tenant, id, func(tx *storage.Tx, p *Post) error {
		switch p.State {
		case api.Cancelled:
			return errAlreadyDone
		case api.Publishing:
			return problem.Conflict("the post is being sent and cannot be stopped; delete it once it is published")
		case api.Unconfirmed:
			return problem.Conflict("the post may have gone out; look on the platform, then resolve it or discard its dead letter")
		case api.Published, api.Deleted:
			return problem.Conflict("the post has gone out, and is %s", p.State)
		}
		s.MarkCancelled(tx, p, api.Step{Actor: who.Name})
		audit.Record(tx, who, access.CancelPost, p.ID, "")
		return nil
	})
}

// MarkCancelled ends a post that is known not to have gone out. The caller saves it.
func (s *Service) MarkCancelled(tx *storage.Tx, p *Post, step api.Step) {
	s.Unplan(tx, p)
	s.leaveQueue(tx, p)
	p.State, step.Event = api.Cancelled, "cancelled"
	p.Note(step)
}

// ConnectionRemoved is why a connection's waiting posts are cancelled.
const ConnectionRemoved = "its connection was removed"

// CancelWaiting cancels the waiting posts of a connection that was removed.
func (s *Service) CancelWaiting(ctx context.Context, who access.Caller, connection string) error {
	q := Select(who.Tenant, api.PostFilter{Connection: connection})
	q.Limit = 500
	for cursor := ""; ; {
		page, next, err := Records.Page(ctx, s.DB, q, cursor, (*Post).waiting)
		if err != nil {
			return err
		}
		err = each(ctx, len(page), func(ctx context.Context, i int) error {
			_, err := s.change(ctx, who.Tenant, page[i].ID, func(tx *storage.Tx, p *Post) error {
				if !p.waiting() || p.Connection != connection {
					return errAlreadyDone
				}
				s.MarkCancelled(tx, p, api.Step{Actor: who.Name, Message: ConnectionRemoved})
				return nil
			})
			return err
		})
		if cursor = next; err != nil || next == "" {
			return err
		}
	}
}
