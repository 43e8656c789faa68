package posts

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Resolve marks an unconfirmed post as published, on the word of a person who
// has found it on the platform.
func (s *Service) Resolve(ctx context.Context, who access.Caller, id string, in api.Resolution) (api.Post, error) {
	if err := who.May(access.ResolvePost); err != nil {
		return api.Post{}, err
	}
	return s.change(ctx, who.Tenant, id, func(tx *storage.Tx, p *Post) error {
		if p.State == api.Published && p.RemoteID == in.RemoteID {
			return errAlreadyDone
		}
		if p.State != api.Unconfirmed {
			return problem.Conflict("the post is %s; only an unconfirmed post can be resolved", p.State)
		}
		remote, err := s.locate(ctx, p, strings.TrimSpace(in.RemoteID))
		if err != nil {
			return err
		}
		claimed, err := s.Claim(ctx, tx, p, remote.ID)
		if err != nil {
			return err
		}
		if !claimed {
			return problem.Conflict("%s belongs to another post", remote.ID)
		}
		p.Note(api.Step{Event: "resolved", Actor: who.Name, Message: remote.ID})
		s.MarkPublished(ctx, tx, p, remote)
		audit.Record(tx, who, access.ResolvePost, p.ID, remote.ID)
		return nil
	})
}

func (s *Service) locate(ctx context.Context, p *Post, reference string) (connector.RemotePost, error) {
	result := connector.LocateResult{Post: connector.RemotePost{ID: reference}}
	if reference == "" {
		return result.Post, problem.Invalid("remote_id", "give the id or the URL of the post on the platform")
	}
	err := s.Platforms.Ask(ctx, p.Platform, func(ctx context.Context, plugin plugins.Plugin) (err error) {
		if plugin.Manifest.Can(connector.CanLocate) {
			result, err = plugin.Locate(ctx, connector.LocateRequest{Session: connector.Session{Account: p.Account}, Reference: reference})
		}
		return err
	})
	if e, ok := errors.AsType[*connector.Error](err); ok {
		err = problem.Invalid("remote_id", "%s", e.Message)
	}
	return result.Post, err
}

// Replay stores a new job for a post's dead letter, which the caller removes.
func (s *Service) Replay(ctx context.Context, tx *storage.Tx, who access.Caller, letter *jobs.Letter, force bool) (*jobs.Job, error) {
	p, err := s.Load(ctx, letter.TenantID, letter.PostID)
	if err != nil {
		return nil, err
	}
	if _, err := s.Connections.LoadLive(ctx, p.Tenant, p.Connection); err != nil {
		return nil, err
	}
	var job *jobs.Job
	if letter.Task.Action == jobs.Publish {
		job, err = s.republish(tx, p, force)
	} else {
		job, err = s.followAgain(tx, p, letter)
	}
	if err != nil {
		return nil, err
	}
	p.Note(api.Step{Event: "replayed", Action: letter.Action, Actor: who.Name})
	Save(tx, p)
	return job, nil
}

func (s *Service) republish(tx *storage.Tx, p *Post, force bool) (*jobs.Job, error) {
	if p.State != api.Failed && p.State != api.Unconfirmed {
		return nil, problem.Conflict("the post is now %s; discard this dead letter", p.State)
	}
	if !p.NotAfter.IsZero() && !s.DB.Now().Before(p.NotAfter) {
		if !force {
			return nil, problem.Conflict("the post's not_after, %s, has passed; replay with force to send it all the same", p.NotAfter.Format(time.RFC3339))
		}
		p.NotAfter = time.Time{}
	}
	s.Unplan(tx, p)
	return s.release(tx, p), nil
}

func (s *Service) followAgain(tx *storage.Tx, p *Post, letter *jobs.Letter) (*jobs.Job, error) {
	switch action := letter.Task.Action; {
	case p.State != api.Published:
		return nil, problem.Conflict("the post is now %s; discard this dead letter", p.State)
	case action == jobs.Comment:
		return s.follow(tx, p, letter.Task), nil
	case p.Pending != "":
		return nil, problem.Conflict("an earlier %s has yet to reach the platform; wait for it", p.Pending)
	case action == jobs.Edit && p.EditJob != letter.JobID:
		return nil, problem.Conflict("the post has been edited since; discard this dead letter")
	default:
		return s.follow(tx, p, letter.Task), nil
	}
}

// Discard notes on a post that its dead letter was put aside.
func (s *Service) Discard(ctx context.Context, tx *storage.Tx, who access.Caller, letter *jobs.Letter) error {
	p, err := Records.Find(ctx, s.DB, ids.In(letter.TenantID, letter.PostID))
	if err != nil || p == nil {
		return err
	}
	if p.DeadLetter == letter.ID {
		p.DeadLetter = ""
	}
	p.Note(api.Step{Event: "discarded", Action: letter.Action, Actor: who.Name})
	Save(tx, p)
	return nil
}
