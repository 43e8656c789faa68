package schedules

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/cron"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/patch"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

const shownRuns = 5

// Create makes a schedule.
func (s *Service) Create(ctx context.Context, who access.Caller, in api.ScheduleInput) (api.Schedule, error) {
	if err := who.May(access.CreateSchedule); err != nil {
		return api.Schedule{}, err
	}
	var sched *Schedule
	err := s.DB.Update(ctx, func(tx *storage.Tx) error {
		sched = &Schedule{Tenant: who.Tenant, Schedule: api.Schedule{ID: ids.New("sch"), Name: in.Name, CreatedAt: s.DB.Now().UTC()}}
		if err := kind.Take(ctx, s.DB, tx, who.Tenant, in.Name, sched.ID); err != nil {
			return err
		}
		audit.Record(tx, who, access.CreateSchedule, sched.ID, sched.Name)
		return s.apply(ctx, tx, who, sched, api.SchedulePatch{Cron: &in.Cron, TZ: &in.TZ, Post: in.Post, Paused: &in.Paused})
	})
	if err != nil {
		return api.Schedule{}, err
	}
	return s.view(ctx, sched)
}

// Edit changes a schedule. The posts that a queue has placed keep their times.
func (s *Service) Edit(ctx context.Context, who access.Caller, ref string, in api.SchedulePatch) (api.Schedule, error) {
	if err := who.May(access.EditSchedule); err != nil {
		return api.Schedule{}, err
	}
	var sched *Schedule
	err := s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		if sched, err = s.load(ctx, who.Tenant, ref); err != nil {
			return err
		}
		before := sched.Name
		patch.Set(&sched.Name, in.Name)
		if err := kind.Rename(ctx, s.DB, tx, who.Tenant, before, sched.Name, sched.ID); err != nil {
			return err
		}
		audit.Record(tx, who, access.EditSchedule, sched.ID, sched.Name)
		return s.apply(ctx, tx, who, sched, in)
	})
	if err != nil {
		return api.Schedule{}, err
	}
	return s.view(ctx, sched)
}

func (s *Service) apply(ctx context.Context, tx *storage.Tx, who access.Caller, sched *Schedule, in api.SchedulePatch) error {
	patch.Set(&sched.Cron, in.Cron)
	patch.Set(&sched.TZ, in.TZ)
	patch.Set(&sched.Paused, in.Paused)
	parsed, err := parse(sched.Cron, sched.TZ)
	if in.Post != nil {
		err = problem.Merge(err, s.setPost(ctx, tx, who, sched, in.Post))
	}
	if err != nil {
		return err
	}
	sched.plan(parsed, s.DB.Now())
	if key := posts.QueueHold(sched.Tenant, sched.ID); sched.Paused && sched.Post == nil {
		jobs.Place(tx, &jobs.Hold{Key: key, Reason: "its queue, " + sched.Name + ", is paused"})
	} else {
		s.Holds.Lift(ctx, tx, key)
	}
	Records.Put(tx, sched)
	return nil
}

// plan sets the next run. A run that is due and not yet made is not lost to an
// edit, and one that was made is not repeated after the clock is set back.
func (s *Schedule) plan(parsed cron.Schedule, now time.Time) {
	after := now
	if !s.Next.IsZero() && !s.Next.After(now) {
		after = s.Next.Add(-time.Nanosecond)
	}
	if after.Before(s.LastRun) {
		after = s.LastRun
	}
	s.Next = time.Time{}
	if s.Post != nil && !s.Paused {
		s.Next = parsed.Next(after)
	}
}

func (s *Service) setPost(ctx context.Context, tx *storage.Tx, who access.Caller, sched *Schedule, post *api.PostInput) error {
	switch {
	case sched.Post != nil && sched.Post.Approval && !post.Approval && !who.Can(access.SkipApproval):
		return problem.Forbidden("only an owner can take back the need for approval")
	case reflect.ValueOf(*post).IsZero():
		sched.Post = nil
		return nil
	case post.At != "" || post.NotAfter != "" || post.Queue != "":
		return problem.Invalid("post", "a recurring post takes its times from cron; leave out at, not_after and queue")
	}
	if _, err := s.Posts.Vet(ctx, who, *post); err != nil {
		return under("post", err)
	}
	sched.Post, sched.By = post, who
	return s.Media.Pin(ctx, tx, who.Tenant, sched.files()...)
}

// under names the fields of a refusal from the outside.
func under(parent string, err error) error {
	fields := slices.Clone(problem.From(err).Errors)
	if len(fields) == 0 {
		return err
	}
	for i := range fields {
		fields[i].Field = strings.TrimSuffix(parent+"."+fields[i].Field, ".")
	}
	return problem.Fields(fields...)
}

// Remove ends a schedule. The posts that it has made or placed go on.
func (s *Service) Remove(ctx context.Context, who access.Caller, ref string) error {
	if err := who.May(access.RemoveSchedule); err != nil {
		return err
	}
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		sched, err := s.load(ctx, who.Tenant, ref)
		if err != nil {
			return err
		}
		Records.Delete(tx, sched)
		kind.Free(tx, who.Tenant, sched.Name)
		s.Holds.Lift(ctx, tx, posts.QueueHold(who.Tenant, sched.ID))
		audit.Record(tx, who, access.RemoveSchedule, sched.ID, sched.Name)
		return nil
	})
}

// Get shows a schedule.
func (s *Service) Get(ctx context.Context, who access.Caller, ref string) (api.Schedule, error) {
	sched, err := s.load(ctx, who.Tenant, ref)
	if err != nil {
		return api.Schedule{}, err
	}
	return s.view(ctx, sched)
}

// List shows the caller's schedules, oldest first.
func (s *Service) List(ctx context.Context, who access.Caller, page api.Page) (api.List[api.Schedule], error) {
	var viewErr error
	list, err := paging.List(ctx, s.DB, Records, ids.Of(who.Tenant), page, nil, func(sched *Schedule) api.Schedule {
		view, err := s.view(ctx, sched)
		viewErr = cmp.Or(viewErr, err)
		return view
	})
	return list, cmp.Or(err, viewErr)
}

func (s *Service) view(ctx context.Context, sched *Schedule) (api.Schedule, error) {
	view := sched.Schedule
	view.NextRuns = []time.Time{}
	if sched.Paused {
		return view, nil
	}
	for t, err := range s.open(ctx, sched, s.DB.Now(), "") {
		if err != nil {
			return view, err
		}
		if view.NextRuns = append(view.NextRuns, t); len(view.NextRuns) == shownRuns {
			break
		}
	}
	return view, nil
}
