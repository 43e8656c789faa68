package posts

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Candidate is a post that has passed every check and is not yet stored.
type Candidate struct {
	verdict
	timing
	by              access.Caller
	draft, approval bool

	// Schedule is the recurring schedule that the post comes from, if any.
	Schedule string
}

// Due gives a candidate the time of a schedule's run, which may have passed.
func (c *Candidate) Due(at time.Time) { c.at = at.UTC() }

// Vet checks a post without storing anything.
func (s *Service) Vet(ctx context.Context, who access.Caller, in api.PostInput) (*Candidate, error) {
	return s.vet(ctx, who, in, false)
}

func (s *Service) vet(ctx context.Context, who access.Caller, in api.PostInput, explain bool) (c *Candidate, err error) {
	c = &Candidate{by: who, draft: in.Draft, approval: in.Approval}
	if err := who.May(access.CreatePost); err != nil {
		return c, err
	}
	var timeErr error
	if c.timing, timeErr = readTiming(in.At, in.TZ, in.NotAfter, in.Queue); timeErr == nil {
		timeErr = cmp.Or(s.checkNotPast(c.at), s.checkNotAfter(c.at, c.notAfter))
	}
	c.verdict, err = s.judge(ctx, who.Tenant, in.Content, nil, explain)
	return c, problem.Merge(err, timeErr)
}

// Accept adds a vetted post, and the job that will send it, to a batch.
func (s *Service) Accept(ctx context.Context, tx *storage.Tx, c *Candidate) (*Post, error) {
	now := s.DB.Now().UTC()
	p := &Post{Tenant: c.by.Tenant, Platform: c.connection.Platform, App: c.connection.App, Writers: []string{c.by.KeyID}}
	p.Post = api.Post{
		ID: ids.New("post"), Content: c.content, Revision: 1, TZ: c.tz, NotAfter: c.notAfter, Schedule: c.Schedule,
		Approval: c.approval || c.connection.RequireApproval, CreatedAt: now,
	}
	if err := s.setTime(ctx, tx, p, c.at, c.queue); err != nil {
		return nil, err
	}
	if c.queue != "" {
		if err := s.checkNotAfter(p.At, p.NotAfter); err != nil {
			return nil, err
		}
	}
	if err := s.Media.Pin(ctx, tx, p.Tenant, Files(p.Content)...); err != nil {
		return nil, err
	}
	p.Warnings = slices.Concat(c.warnings, cautions(c.connection, p.At))
	p.Note(api.Step{At: now, Event: "created", Actor: c.by.Name})
	s.plan(ctx, tx, p, c.draft)
	Save(tx, p)
	if c.Schedule == "" {
		audit.Record(tx, c.by, access.CreatePost, p.ID, "")
	}
	return p, nil
}

// Submit accepts a post. With a key, sending the same post again gives the one
// that was accepted first.
func (s *Service) Submit(ctx context.Context, who access.Caller, in api.PostInput, key string) (api.Post, error) {
	if err := who.May(access.CreatePost); err != nil {
		return api.Post{}, err
	}
	receipt, err := newReceipt(who.Tenant, key, in)
	if err != nil {
		return api.Post{}, err
	}
	var c *Candidate
	var p *Post
	err = s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		// The key comes first: by now the post's time may have passed.
		if p, err = s.receivedBefore(ctx, receipt); p != nil || err != nil {
			return err
		}
		if err := s.Floor.Check(0); err != nil {
			return err
		}
		if c == nil {
			if c, err = s.Vet(ctx, who, in); err != nil {
				return err
			}
		}
		if p, err = s.Accept(ctx, tx, c); err != nil {
			return err
		}
		receipt.keep(tx, p)
		return nil
	})
	if err != nil {
		return api.Post{}, err
	}
	return p.View(), nil
}

// DryRun shows what Submit would accept and what would be sent, and stores
// nothing. Where the connector refuses the post, the preview comes all the same.
func (s *Service) DryRun(ctx context.Context, who access.Caller, in api.PostInput) (api.Post, error) {
	c, err := s.vet(ctx, who, in, true)
	if err != nil {
		return api.Post{Preview: c.preview}, err
	}
	p, err := s.Accept(ctx, s.DB.Begin(), c)
	if err != nil {
		return api.Post{Preview: c.preview}, err
	}
	p.ID, p.History, p.Preview = "", nil, c.preview
	return p.View(), nil
}
