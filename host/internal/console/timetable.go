package console

import (
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cron"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/when"
)

// timetable is a schedule's times as its form has them: days and times of day,
// or else a cron expression.
type timetable struct {
	days        [7]bool // by time.Weekday
	Times, Cron string
}

var workdays = [7]bool{time.Monday: true, time.Tuesday: true, time.Wednesday: true, time.Thursday: true, time.Friday: true}

func timetableOf(sched api.Schedule) timetable {
	parsed, err := cron.Parse(sched.Cron, sched.TZ)
	weekly, ok := parsed.Weekly()
	if err != nil || !ok {
		return timetable{Cron: sched.Cron}
	}
	clocks := make([]string, len(weekly.Clocks))
	for i, clock := range weekly.Clocks {
		clocks[i] = time.Time{}.Add(clock).Format("15:04")
	}
	return timetable{days: weekly.Days, Times: strings.Join(clocks, ", ")}
}

func readTimetable(v *visit) timetable {
	t := timetable{Times: v.field("times"), Cron: v.field("cron")}
	for day := range time.Weekday(len(t.days)) {
		t.days[day] = slices.Contains(v.form["days"], shortName(day))
	}
	return t
}

func shortName(day time.Weekday) string { return day.String()[:3] }

// dayChoice is the box of one day.
type dayChoice struct {
	Name   string
	Chosen bool
}

// Days lists the week from Monday on.
func (t timetable) Days() []dayChoice {
	choices := make([]dayChoice, len(t.days))
	for i := range choices {
		day := time.Weekday((i + 1) % len(t.days))
		choices[i] = dayChoice{shortName(day), t.days[day]}
	}
	return choices
}

// Words says the days and times, as in "Mon, Thu at 09:00".
func (t timetable) Words() string {
	var names []string
	for _, day := range t.Days() {
		if day.Chosen {
			names = append(names, day.Name)
		}
	}
	switch {
	case len(names) == len(t.days):
		return "Every day at " + t.Times
	case t.days == workdays:
		return "Mon to Fri at " + t.Times
	}
	return strings.Join(names, ", ") + " at " + t.Times
}

// expression is the timetable as the service takes it.
func (t timetable) expression() (string, error) {
	switch {
	case t.Cron != "" && t.Times != "":
		return "", problem.Invalid("times", "give times or a cron expression, and clear the other")
	case t.Cron != "":
		return t.Cron, nil
	case t.days == [7]bool{}:
		return "", problem.Invalid("days", "tick at least one day")
	}
	weekly := cron.Weekly{Days: t.days}
	for text := range strings.SplitSeq(t.Times, ",") {
		clock, ok := when.Clock(text)
		if !ok {
			return "", problem.Invalid("times", "write them like 09:00 or 1:30pm, with commas between them")
		}
		weekly.Clocks = append(weekly.Clocks, clock)
	}
	if len(weekly.Clocks) > cron.MostClocks {
		return "", problem.Invalid("times", "for more than %d a day, give a cron expression", cron.MostClocks)
	}
	return weekly.Expression(), nil
}
