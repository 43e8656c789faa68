// Package deadletters lets a person deal with the jobs that were given up. A
// dead letter leaves only in the batch that replays, discards or settles it.
package deadletters

import (
	"context"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Service manages dead letters.
type Service struct {
	DB     storage.DB
	Posts  *posts.Service
	Events *events.Log
}

func (s *Service) load(ctx context.Context, tenant, id string) (*jobs.Letter, error) {
	letter, err := jobs.LetterRecords.Get(ctx, s.DB, ids.In(tenant, id))
	return letter, problem.Missing(err, "dead letter", id)
}

// Get shows a dead letter.
func (s *Service) Get(ctx context.Context, who access.Caller, id string) (api.DeadLetter, error) {
	letter, err := s.load(ctx, who.Tenant, id)
	if err != nil {
		return api.DeadLetter{}, err
	}
	return letter.DeadLetter, nil
}

// List shows the caller's dead letters, oldest first.
func (s *Service) List(ctx context.Context, who access.Caller, f api.DeadLetterFilter) (api.List[api.DeadLetter], error) {
	keep := func(l *jobs.Letter) bool {
		return (f.Connection == "" || l.ConnectionID == f.Connection) && (f.Post == "" || l.PostID == f.Post) &&
			(f.Action == "" || l.Action == f.Action) && (f.ErrorCode == "" || l.ErrorCode == f.ErrorCode)
	}
	return paging.List(ctx, s.DB, jobs.LetterRecords, ids.Of(who.Tenant), f.Page, keep, func(l *jobs.Letter) api.DeadLetter { return l.DeadLetter })
}

// Replay runs a dead letter's job again. The letter goes in the same batch, so
// replaying twice runs it once.
func (s *Service) Replay(ctx context.Context, who access.Caller, id string, in api.Replay) (api.Replayed, error) {
	var replayed api.Replayed
	err := s.settle(ctx, who, access.ReplayLetter, id, func(tx *storage.Tx, letter *jobs.Letter) (err error) {
		if letter.ErrorCode == api.CodeOutcomeUnknown && !in.Force {
			return problem.Conflict("this may have gone out already; look on the platform, then resolve the post, or replay with force")
		}
		job := jobs.New(letter.Task, letter.Queue, s.DB.Now())
		if letter.PostID != "" {
			if job, err = s.Posts.Replay(ctx, tx, who, letter, in.Force); err != nil {
				return err
			}
		}
		job.Forced = letter.ErrorCode == api.CodeOutcomeUnknown
		jobs.Records.Put(tx, job)
		replayed = api.Replayed{ID: letter.ID, JobID: job.ID, PostID: letter.PostID}
		return nil
	})
	return replayed, err
}

// Discard puts a dead letter aside for good.
func (s *Service) Discard(ctx context.Context, who access.Caller, id string) error {
	return s.settle(ctx, who, access.DiscardLetter, id, func(tx *storage.Tx, letter *jobs.Letter) error {
		return s.Posts.Discard(ctx, tx, who, letter)
	})
}

func (s *Service) settle(ctx context.Context, who access.Caller, action access.Action, id string, deal func(*storage.Tx, *jobs.Letter) error) error {
	if err := who.May(action); err != nil {
		return err
	}
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		letter, err := s.load(ctx, who.Tenant, id)
		if err != nil {
			return err
		}
		jobs.LetterRecords.Delete(tx, letter)
		audit.Record(tx, who, action, letter.ID, letter.PostID)
		return deal(tx, letter)
	})
}
