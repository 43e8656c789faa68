package console

import (
	"html/template"

	"github.com/postern/postern/host/api"
)

type schedule struct {
	api.Schedule
	// Author is a recurring post's.
	Author author
	Runs   []moment
	// Timetable is the stored one, whatever the form has.
	Timetable timetable
	Form      scheduleForm
}

// scheduleForm is what stands in the form that adds a schedule, or edits one.
type scheduleForm struct {
	timetable
	Name, TZ, Text string
	// refused is the page, if this is the form that it refuses.
	refused frame
}

func readScheduleForm(v *visit) scheduleForm {
	return scheduleForm{
		timetable: readTimetable(v), Name: v.field("name"), TZ: v.field("tz"), Text: v.text("text"),
		refused: frame{Refusals: reasons(v.refusal)},
	}
}

// Refused reports whether the form was sent, and has come back.
func (f scheduleForm) Refused() bool { return len(f.refused.Refusals) > 0 }

// Mark is the page's, for this form alone.
func (f scheduleForm) Mark(field string) template.HTMLAttr { return f.refused.Mark(field) }

// Badge says whether the schedule is running.
func (s schedule) Badge() badge {
	if s.Paused {
		return badge{"Paused", "pause", "warn"}
	}
	return badge{"Active", "check", "good"}
}

type schedulesPage struct {
	Schedules []schedule
	// Cursor led to this page, and Next is the address of the one after it.
	Cursor, Next string
	Authors      authors
	New          scheduleForm
}

func (s *server) schedules(v *visit) error {
	list, err := s.Schedules.List(v.ctx, v.who, v.page(pageSize))
	if err != nil {
		return err
	}
	page := schedulesPage{Cursor: v.query.Get("cursor"), Next: v.nextPage("/schedules", list.Next)}
	if page.Authors, err = s.authors(v); err != nil {
		return err
	}
	sent := v.form.Has("times")
	page.New = scheduleForm{timetable: timetable{days: workdays}, TZ: v.zone().String()}
	if sent && v.id() == "" {
		page.New = readScheduleForm(v)
	}
	for _, sched := range list.Items {
		view := schedule{Schedule: sched, Timetable: timetableOf(sched)}
		view.Form = scheduleForm{timetable: view.Timetable, Name: sched.Name, TZ: sched.TZ}
		if sched.Post != nil {
			view.Author, view.Form.Text = page.Authors.find(sched.Post.Connection, sched.Post.Account), sched.Post.Text
		}
		if sent && v.id() == sched.ID {
			view.Form = readScheduleForm(v)
		}
		for _, t := range sched.NextRuns {
			view.Runs = append(view.Runs, v.moment(t))
		}
		page.Schedules = append(page.Schedules, view)
	}
	return s.show(v, "schedules", "Schedules", page)
}

func (s *server) addSchedule(v *visit) (string, error) {
	form := readScheduleForm(v)
	expr, err := form.expression()
	if err != nil {
		return "", err
	}
	in := api.ScheduleInput{Name: form.Name, Cron: expr, TZ: form.TZ}
	if v.field("text") != "" {
		in.Post = &api.PostInput{Content: api.Content{Text: form.Text}}
		in.Post.Connection, in.Post.Account = parseRef(v.form.Get("author"))
	}
	sched, err := s.Schedules.Create(v.ctx, v.who, in)
	return done("Added "+sched.Name+".", err)
}

// editSchedule leaves alone what the form does not show, such as a post's media.
func (s *server) editSchedule(v *visit) (string, error) {
	old, err := s.Schedules.Get(v.ctx, v.who, v.id())
	if err != nil {
		return "", err
	}
	form := readScheduleForm(v)
	patch := api.SchedulePatch{Name: &form.Name, TZ: &form.TZ}
	if form.timetable != timetableOf(old) {
		expr, err := form.expression()
		if err != nil {
			return "", err
		}
		patch.Cron = &expr
	}
	if old.Post != nil && v.form.Has("text") && form.Text != old.Post.Text {
		patch.Post = new(*old.Post)
		patch.Post.Text = form.Text
	}
	sched, err := s.Schedules.Edit(v.ctx, v.who, old.ID, patch)
	return done("Saved "+sched.Name+". The posts that it has made or placed keep their times.", err)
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
