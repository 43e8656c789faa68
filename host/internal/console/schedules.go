package console

import "github.com/postern/postern/host/api"

type schedule struct {
	api.Schedule
	// Author is a recurring post's.
	Author author
	Runs   []moment
}

// Badge says whether the schedule is running.
func (s schedule) Badge() badge {
	if s.Paused {
		return badge{"Paused", "pause", "warn"}
	}
	return badge{"Active", "check", "good"}
}

type schedulesPage struct {
	Schedules []schedule
	Next      string
	Authors   authors
}

func (s *server) schedules(v *visit) error {
	list, err := s.Schedules.List(v.ctx, v.who, v.page(pageSize))
	if err != nil {
		return err
	}
	page := schedulesPage{Next: v.nextPage("/schedules", list.Next)}
	if page.Authors, err = s.authors(v); err != nil {
		return err
	}
	for _, sched := range list.Items {
		view := schedule{Schedule: sched}
		if sched.Post != nil {
			view.Author = page.Authors.find(sched.Post.Connection, sched.Post.Account)
		}
		for _, t := range sched.NextRuns {
			view.Runs = append(view.Runs, v.moment(t))
		}
		page.Schedules = append(page.Schedules, view)
	}
	return s.show(v, "schedules", "Schedules", page)
}

func (s *server) addSchedule(v *visit) (string, error) {
	in := api.ScheduleInput{Name: v.field("name"), Cron: v.field("cron"), TZ: v.field("tz")}
	if v.field("text") != "" {
		in.Post = &api.PostInput{Content: api.Content{Text: v.text("text")}}
		in.Post.Connection, in.Post.Account = parseRef(v.form.Get("author"))
	}
	sched, err := s.Schedules.Create(v.ctx, v.who, in)
	return done("Added "+sched.Name+".", err)
}

func (s *server) pauseSchedule(v *visit) (string, error) {
	sched, err := s.Schedules.Edit(v.ctx, v.who, v.id(), api.SchedulePatch{Paused: new(v.form.Has("paused"))})
	if sched.Paused {
		return done("Paused "+sched.Name+".", err)
	}
	return done("Resumed "+sched.Name+".", err)
}

func (s *server) removeSchedule(v *visit) (string, error) {
	return done("Removed the schedule. The posts that it made or placed keep their times.", s.Schedules.Remove(v.ctx, v.who, v.id()))
}
