package posts

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Revision is the payload of an edit.
type Revision struct {
	api.Content
	By access.Caller `json:"by"`
}

// editPublished stores the job that edits a post on its platform. The post keeps
// its old content until the platform has taken the new.
func (s *Service) editPublished(ctx context.Context, tx *storage.Tx, who access.Caller, p *Post, in api.PostPatch) error {
	if in.At != nil || in.TZ != nil || in.NotAfter != nil || in.Queue != nil || in.Draft != nil || in.Approval != nil {
		return problem.Conflict("the post is published, so its time and approval cannot be changed")
	}
	if err := s.checkFollowUp(ctx, p, connector.CanEdit); err != nil {
		return err
	}
	content := patched(p.Content, in)
	if content.Connection != p.Connection || content.Account != p.Account {
		return problem.Invalid("account", "a published post cannot be given to another author")
	}
	v, err := s.judge(ctx, p.Tenant, content, &p.Content, false)
	if err != nil {
		return err
	}
	if (p.Approval || v.connection.RequireApproval) && !who.Can(access.SkipApproval) {
		return problem.Forbidden("this post needed approval and an edit goes out at once, so only an owner may edit it")
	}
	if reflect.DeepEqual(v.content, p.Content) {
		return errAlreadyDone
	}
	task := p.task(jobs.Edit)
	if task.Payload, err = json.Marshal(Revision{Content: v.content, By: who}); err != nil {
		return err
	}
	s.follow(tx, p, task)
	p.EditFiles = Files(v.content)
	return s.Media.Pin(ctx, tx, p.Tenant, Files(v.content)...)
}

// Revised gives a post the content that its platform has now taken.
func (p *Post) Revised(r Revision) {
	p.Content, p.EditFiles = r.Content, nil
	p.revised(r.By)
}

// Delete removes a published post from its platform.
func (s *Service) Delete(ctx context.Context, who access.Caller, id string) (api.Post, error) {
	if err := who.May(access.DeletePost); err != nil {
		return api.Post{}, err
	}
	view, err := s.change(ctx, who.Tenant, id, func(tx *storage.Tx, p *Post) error {
		switch {
		case p.State == api.Deleted, p.Pending == string(jobs.Delete):
			return errAlreadyDone
		case p.waiting(), p.State == api.Draft:
			return problem.Conflict("the post is %s, not published; cancel it instead", p.State)
		case p.State != api.Published:
			return problem.Conflict("the post is %s; only a published post can be deleted", p.State)
		}
		if err := s.checkFollowUp(ctx, p, connector.CanDelete); err != nil {
			return err
		}
		s.follow(tx, p, p.task(jobs.Delete))
		audit.Record(tx, who, access.DeletePost, p.ID, p.RemoteID)
		return nil
	})
	if err != nil || view.Pending == "" {
		return view, err
	}
	return s.outcome(ctx, who.Tenant, id, jobs.Delete)
}

// checkFollowUp allows one edit or delete at a time, so that a retry of an
// earlier edit can never undo a later one.
func (s *Service) checkFollowUp(ctx context.Context, p *Post, needs connector.Capability) error {
	if p.Pending != "" {
		return problem.Conflict("an earlier %s has yet to reach the platform; wait for it", p.Pending)
	}
	if manifest, known := s.Platforms.Manifest(p.Platform); known && !manifest.Can(needs) {
		return problem.Invalid("", "the %s plugin, as it is set up, cannot %s a published post", p.Platform, needs)
	}
	_, err := s.Connections.LoadLive(ctx, p.Tenant, p.Connection)
	return err
}

// outcome waits a moment for an edit or a delete, and reports one that failed.
func (s *Service) outcome(ctx context.Context, tenant, id string, action jobs.Action) (api.Post, error) {
	p, err := s.await(ctx, tenant, id)
	if err != nil {
		return api.Post{}, err
	}
	if setback := p.Setbacks[action]; setback != "" {
		return api.Post{}, problem.New(http.StatusBadGateway, "%s", setback)
	}
	return p.View(), nil
}

// Settle records how a comment, an edit or a delete ended. The setback is empty
// for a success.
func (p *Post) Settle(action jobs.Action, setback string) {
	if p.Pending == string(action) {
		p.Pending = ""
	}
	if action == jobs.Comment {
		p.Commenting = false
	}
	delete(p.Setbacks, action)
	if setback != "" {
		if p.Setbacks == nil {
			p.Setbacks = map[jobs.Action]string{}
		}
		p.Setbacks[action] = setback
	}
}

// Busy reports whether an edit, a delete or a comment has yet to reach the platform.
func (p *Post) Busy() bool { return p.State == api.Published && (p.Pending != "" || p.Commenting) }
