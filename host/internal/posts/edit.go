package posts

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/patch"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Edit changes a post that has not gone out, or edits a published one on its
// platform. Unless revision is zero, the post must still be at it.
func (s *Service) Edit(ctx context.Context, who access.Caller, id string, in api.PostPatch, revision int) (api.Post, error) {
	if err := who.May(access.EditPost); err != nil {
		return api.Post{}, err
	}
	view, err := s.change(ctx, who.Tenant, id, func(tx *storage.Tx, p *Post) error {
		if revision != 0 && revision != p.Revision {
			return problem.New(http.StatusPreconditionFailed, "the post has changed: it is at revision %d, not %d; read it again", p.Revision, revision)
		}
		if in == (api.PostPatch{}) {
			return problem.Invalid("", "the request changes nothing; give a field to change")
		}
		audit.Record(tx, who, access.EditPost, p.ID, fmt.Sprint("revision ", p.Revision+1))
		switch p.State {
		case api.Draft, api.PendingApproval, api.Scheduled, api.Failed:
			return s.revise(ctx, tx, who, p, in)
		case api.Published:
			return s.editPublished(ctx, tx, who, p, in)
		default:
			return problem.Conflict("a post that is %s cannot be changed", p.State)
		}
	})
	if err != nil || view.Pending == "" {
		return view, err
	}
	return s.outcome(ctx, who.Tenant, id, jobs.Edit)
}

func patched(c api.Content, in api.PostPatch) api.Content {
	if in.Connection != nil && *in.Connection != c.Connection {
		c.Connection, c.Account = *in.Connection, ""
	}
	patch.Set(&c.Account, in.Account)
	patch.Set(&c.Text, in.Text)
	patch.Set(&c.Visibility, in.Visibility)
	patch.Set(&c.Media, in.Media)
	patch.Set(&c.Reshare, in.Reshare)
	patch.Set(&c.FirstComment, in.FirstComment)
	patch.Set(&c.Options, in.Options)
	if in.Link != nil {
		c.Link = in.Link
	}
	if in.Poll != nil {
		c.Poll = in.Poll
	}
	return c
}

// revise plans a post anew. That discards its uploads and any approval.
func (s *Service) revise(ctx context.Context, tx *storage.Tx, who access.Caller, p *Post, in api.PostPatch) error {
	v, err := s.judge(ctx, p.Tenant, patched(p.Content, in), nil, false)
	if err != nil {
		return err
	}
	if err := p.setApproval(who, in.Approval, v.connection.RequireApproval); err != nil {
		return err
	}
	draft := p.State == api.Draft
	patch.Set(&draft, in.Draft)
	if err := s.retime(ctx, tx, p, in, draft); err != nil {
		return err
	}
	if err := s.Media.Pin(ctx, tx, p.Tenant, Files(v.content)...); err != nil {
		return err
	}
	s.Unplan(tx, p)
	p.Content, p.Platform, p.App = v.content, v.connection.Platform, v.connection.App
	p.Warnings = slices.Concat(v.warnings, cautions(v.connection, p.At))
	p.revised(who)
	s.plan(ctx, tx, p, draft)
	return nil
}

func (p *Post) revised(who access.Caller) {
	p.Revision++
	if !slices.Contains(p.Writers, who.KeyID) {
		p.Writers = append(p.Writers, who.KeyID)
	}
	p.Note(api.Step{Event: "changed", Actor: who.Name, Message: fmt.Sprint("revision ", p.Revision)})
}

func (p *Post) setApproval(who access.Caller, wanted *bool, required bool) error {
	if wanted != nil && !*wanted && p.Approval {
		if !who.Can(access.SkipApproval) {
			return problem.Forbidden("only an owner can take back the need for approval")
		}
		if required {
			return problem.Invalid("approval", "every post through this connection needs approval")
		}
	}
	patch.Set(&p.Approval, wanted)
	p.Approval = p.Approval || required
	return nil
}

// retime applies a patch's times. A time that has passed is refused only where
// it is new, or where a draft would go out on it: an overdue post can be mended.
func (s *Service) retime(ctx context.Context, tx *storage.Tx, p *Post, in api.PostPatch, draft bool) error {
	var at, notAfter, queue string
	patch.Set(&at, in.At)
	patch.Set(&notAfter, in.NotAfter)
	patch.Set(&queue, in.Queue)
	patch.Set(&p.TZ, in.TZ)
	t, err := readTiming(at, p.TZ, notAfter, queue)
	if err != nil {
		return err
	}
	if in.NotAfter != nil {
		p.NotAfter = t.notAfter
	}

	passed := !p.At.After(s.DB.Now())
	moved := in.At != nil && (!p.Timed || !t.at.Equal(p.At)) || queue != "" && (queue != p.Queue || passed && !p.waiting())
	switch {
	case moved:
		err = s.setTime(ctx, tx, p, t.at, queue)
	case in.Queue != nil && queue == "":
		s.leaveQueue(tx, p)
	}
	if err != nil {
		return err
	}
	// A mended post goes out now, unless its upload failed ahead of its time.
	if p.State == api.Failed && passed && !moved {
		if err := s.setTime(ctx, tx, p, time.Time{}, ""); err != nil {
			return err
		}
	}
	if moved || p.State == api.Draft && !draft {
		if err := s.checkNotPast(p.At); err != nil {
			return err
		}
	}
	if draft {
		return nil
	}
	return s.checkNotAfter(p.At, p.NotAfter)
}
