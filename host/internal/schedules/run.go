package schedules

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

type missedEvent struct {
	events.Summary
	ScheduleID string `json:"schedule_id"`
	Name       string `json:"name"`
	Count      int    `json:"count"`
	// Times has the first of the missed runs, and Last the latest.
	Times  []time.Time `json:"times"`
	Last   time.Time   `json:"last"`
	Reason string      `json:"reason"`
}

func (m *missedEvent) add(t time.Time) {
	const listed = 100
	if m.Count, m.Last = m.Count+1, t; len(m.Times) < listed {
		m.Times = append(m.Times, t)
	}
}

// run makes the latest of a schedule's due runs, if that is within the grace,
// and records the rest as missed. A paused host counts as one that is down, so
// that resuming it brings no burst.
func (s *Service) run(ctx context.Context, sched *Schedule) error {
	const again = jobs.Rest(time.Second)
	if paused, err := s.Holds.Paused(ctx); err != nil || paused != nil {
		return cmp.Or(err, error(again))
	}
	parsed, err := parse(sched.Cron, sched.TZ)
	if err != nil {
		return err
	}
	now, latest := s.DB.Now(), sched.Next
	missed := missedEvent{Reason: "the host or the plugin was down, or the host was paused"}
	for t := range times(parsed, latest) {
		if t.After(now) {
			break
		}
		missed.add(latest)
		latest = t
	}

	tx := s.DB.Begin()
	inTime := now.Sub(latest) <= s.Grace
	if inTime {
		err = s.post(ctx, tx, sched, latest)
	}
	switch status := problem.Status(err); {
	case status == http.StatusInternalServerError:
		return err
	case status > http.StatusInternalServerError:
		return again
	case err != nil:
		missed.add(latest)
		missed.Reason = "its post was refused: " + problem.From(err).Detail
	case !inTime:
		missed.add(latest)
	}
	if missed.Count > 0 {
		s.record(ctx, tx, sched, missed)
	}
	sched.Next = parsed.Next(latest)
	Records.Put(tx, sched)
	return tx.Commit(ctx)
}

func (s *Service) post(ctx context.Context, tx *storage.Tx, sched *Schedule, due time.Time) error {
	candidate, err := s.Posts.Vet(ctx, sched.By, *sched.Post)
	if err != nil {
		return err
	}
	candidate.Due(due)
	candidate.Schedule = sched.ID
	p, err := s.Posts.Accept(ctx, tx, candidate)
	if err != nil {
		return err
	}
	tx.Fail(s.overtake(ctx, tx, sched))
	sched.LastRun, sched.LastPost = due, p.ID
	return nil
}

// overtake cancels the run before if it is still held, so that a dead token or a
// platform's outage ends in no burst either. A post that a person has changed or
// approved is theirs, and stays.
func (s *Service) overtake(ctx context.Context, tx *storage.Tx, sched *Schedule) error {
	p, err := posts.Records.Find(ctx, s.DB, ids.In(sched.Tenant, sched.LastPost))
	if err != nil || p == nil || p.State != api.Scheduled || p.HoldReason == "" || p.Revision > 1 || p.Approval {
		return err
	}
	missed := missedEvent{Reason: "its post was still held at the next run: " + p.HoldReason}
	missed.add(p.At)
	s.record(ctx, tx, sched, missed)
	s.Posts.MarkCancelled(tx, p, api.Step{Message: "the schedule's next run took its place"})
	posts.Save(tx, p)
	return nil
}

func (s *Service) record(ctx context.Context, tx *storage.Tx, sched *Schedule, missed missedEvent) {
	missed.ScheduleID, missed.Name = sched.ID, sched.Name
	missed.Summary.Summary = fmt.Sprintf("The schedule %s missed %d of its runs: %s", sched.Name, missed.Count, missed.Reason)
	s.Events.Emit(ctx, tx, sched.Tenant, "schedule.missed", missed)
	sched.Missed += missed.Count
}
