package posts

import (
	"cmp"
	"context"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
)

// remindAhead is how long before its time an unapproved post is brought up again.
const remindAhead = time.Hour

// Unplan ends whatever was to happen to an unpublished post: its job, the job's
// checkpoint, its dead letter and its hold.
func (s *Service) Unplan(tx *storage.Tx, p *Post) {
	if p.Job != "" {
		jobs.Records.Remove(tx, ids.In(p.Tenant, p.Job))
		if len(Files(p.Content)) > 0 {
			s.Vault.Delete(tx, jobs.CheckpointName(p.Tenant, p.Job))
		}
	}
	if p.DeadLetter != "" {
		jobs.LetterRecords.Remove(tx, ids.In(p.Tenant, p.DeadLetter))
	}
	p.Job, p.DeadLetter, p.HoldReason, p.Progress, p.ErrorCode, p.ErrorMessage = "", "", "", nil, "", ""
}

// plan sets an unplanned post on its way, as far as a person's wishes allow.
func (s *Service) plan(ctx context.Context, tx *storage.Tx, p *Post, draft bool) {
	if !p.Timed && (draft || p.Approval) {
		p.At = time.Time{}
	}
	switch {
	case draft:
		p.State = api.Draft
	case p.Approval:
		p.State, p.Rejection = api.PendingApproval, ""
		s.Announce(ctx, tx, p, "post.pending_approval")
		s.planReminder(tx, p)
	case p.State == api.PendingApproval:
		s.release(tx, p)
	default:
		p.Rejection = ""
		p.At = cmp.Or(p.At, s.DB.Now().UTC())
		s.schedule(tx, p, p.At)
	}
}

// release schedules a post that was waiting for a person: at its time or, however
// long ago that was, now.
func (s *Service) release(tx *storage.Tx, p *Post) *jobs.Job {
	now := s.DB.Now().UTC()
	if p.At = cmp.Or(p.At, now); p.At.After(now) {
		return s.schedule(tx, p, p.At)
	}
	return s.schedule(tx, p, now)
}

// schedule stores the job that publishes a post.
func (s *Service) schedule(tx *storage.Tx, p *Post, due time.Time) *jobs.Job {
	job := jobs.New(p.task(jobs.Publish), jobs.QueuePublish, due)
	if !p.NotAfter.IsZero() && p.NotAfter.Before(job.Expires) {
		job.Expires = p.NotAfter
	}
	if p.Queue != "" {
		job.Group = QueueHold(p.Tenant, p.Queue)
	}
	if len(Files(p.Content)) > 0 {
		job.Upload, job.Queue, job.WakeAt = &jobs.Upload{}, jobs.QueueUpload, due.Add(-s.PrepareAhead)
	}
	p.State, p.Job, p.Attempts = api.Scheduled, job.ID, 0
	jobs.Records.Put(tx, job)
	return job
}

// follow stores a job for a post that is published.
func (s *Service) follow(tx *storage.Tx, p *Post, task jobs.Task) *jobs.Job {
	job := jobs.New(task, jobs.QueuePublish, s.DB.Now())
	delete(p.Setbacks, task.Action)
	switch task.Action {
	case jobs.Comment:
		p.Commenting = true
	case jobs.Edit:
		p.Pending, p.EditJob = string(task.Action), job.ID
	default:
		p.Pending = string(task.Action)
	}
	jobs.Records.Put(tx, job)
	return job
}

// task gives each author's new posts a lane of their own, so that nothing else
// that hangs can make one late.
func (p *Post) task(action jobs.Action) jobs.Task {
	lane := p.Connection + "/" + ids.Fit(p.Account)
	if action != jobs.Publish {
		lane += "/after"
	}
	return jobs.Task{
		Tenant: p.Tenant, Action: action, Lane: lane, Platform: p.Platform,
		App: p.App, Connection: p.Connection, Account: p.Account, Post: p.ID,
	}
}

// planReminder reminds an hour ahead or, where there is less than twice that,
// half way.
func (s *Service) planReminder(tx *storage.Tx, p *Post) {
	left := p.At.Sub(s.DB.Now())
	if !p.Timed || left <= 0 {
		return
	}
	job := jobs.New(p.task(jobs.Remind), jobs.QueueUpkeep, p.At.Add(-min(remindAhead, left/2)))
	p.Job = job.ID
	jobs.Records.Put(tx, job)
}

// Register has the runner send reminders.
func (s *Service) Register(r *jobs.Runner) { r.Handle(jobs.Remind, s.remind) }

// remind raises the event again ahead of an unapproved post's time and, once
// that has come, says on the post why it has not gone out.
func (s *Service) remind(ctx context.Context, job *jobs.Job) error {
	p, err := Records.Find(ctx, s.DB, ids.In(job.Tenant, job.Post))
	if err != nil {
		return err
	}
	tx := s.DB.Begin()
	switch {
	case p == nil || p.Job != job.ID:
		jobs.Records.Delete(tx, job)
		return tx.Commit(ctx)
	case s.DB.Now().Before(p.At):
		p.Note(api.Step{Event: "reminded"})
		s.announce(ctx, tx, p, "post.pending_approval", true)
		job.WakeAt = p.At
		jobs.Records.Put(tx, job)
	default:
		p.Job, p.HoldReason = "", "its time has come, and no one has approved it"
		p.Note(api.Step{Event: "held", Message: p.HoldReason})
		s.Announce(ctx, tx, p, "post.held")
		jobs.Records.Delete(tx, job)
	}
	Save(tx, p)
	return tx.Commit(ctx)
}
