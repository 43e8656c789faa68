package console

import (
	"cmp"
	"slices"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/posts"
)

type calendarPage struct {
	Week                    bool
	Heading                 string
	Earlier, Later, Now     string
	Views                   []tab
	Authors                 authors
	View, Date, Account     string
	Weekdays                []string
	Days                    []calendarDay
	Empty                   bool
	postsADay, openingsADay int
}

type calendarDay struct {
	Date                 time.Time
	Today, Past, Outside bool
	Entries              []entry
	// More counts the posts that did not fit. Unread means that there may be
	// more, which were not counted.
	More   tally
	Unread bool
	// List shows all of the day's posts, and Compose starts a new one.
	List, Compose string

	openings int
}

// entry is a post, or else a schedule's opening: a queue's free slot, or a run
// that has yet to make its post.
type entry struct {
	At       moment
	Post     *row
	Schedule *api.Schedule
	// Fill starts a post in a free slot.
	Fill string
}

func (s *server) calendar(v *visit) (err error) {
	today := dateOf(v.now)
	date := today
	if text := v.query.Get("date"); text != "" {
		if date, err = parseDate("date", text); err != nil {
			return err
		}
	}
	page := layOut(v, date)
	if page.Authors, err = s.authors(v); err != nil {
		return err
	}
	for i := range page.Days {
		d := &page.Days[i]
		d.Today, d.Past = d.Date.Equal(today), d.Date.Before(today)
		d.List = address("/posts", nil, "day", d.Date.Format(time.DateOnly), "account", page.Account)
		d.Compose = address("/compose", nil, "at", v.suggestTime(d.Date), "author", page.Account)
		if err := s.placePosts(v, &page, d); err != nil {
			return err
		}
	}
	if err := s.placeOpenings(v, &page); err != nil {
		return err
	}
	page.Empty = true
	for _, d := range page.Days {
		slices.SortStableFunc(d.Entries, func(a, b entry) int { return a.At.Compare(b.At.Time) })
		page.Empty = page.Empty && len(d.Entries) == 0 && !d.Unread
	}
	return s.show(v, "calendar", "Calendar", page)
}

// layOut makes the empty weeks around a date. They begin on Monday.
func layOut(v *visit, date time.Time) calendarPage {
	monday := func(t time.Time) time.Time { return t.AddDate(0, 0, -(int(t.Weekday())+6)%7) }
	at := func(t time.Time) string { return v.address("/calendar", "date", t.Format(time.DateOnly)) }
	page := calendarPage{View: v.query.Get("view"), Date: v.query.Get("date"), Account: v.query.Get("account")}
	page.Week, page.Now = page.View == "week", v.address("/calendar", "date", "")
	page.Views = []tab{
		{"Month", v.address("/calendar", "view", ""), !page.Week},
		{"Week", v.address("/calendar", "view", "week"), page.Week},
	}
	first := date.AddDate(0, 0, 1-date.Day())
	end := first.AddDate(0, 1, 0)
	page.Heading, page.Earlier = first.Format("January 2006"), at(first.AddDate(0, -1, 0))
	page.postsADay, page.openingsADay = 3, 2
	if page.Week {
		first = monday(date)
		end = first.AddDate(0, 0, 7)
		page.Heading, page.Earlier = first.Format("2 Jan")+" – "+end.Add(-day).Format("2 Jan 2006"), at(first.AddDate(0, 0, -7))
		page.postsADay, page.openingsADay = 12, 6
	}
	page.Later = at(end)
	for d := monday(first); d.Before(end) || d.Weekday() != time.Monday; d = d.Add(day) {
		page.Days = append(page.Days, calendarDay{Date: d, Outside: d.Before(first) || !d.Before(end)})
	}
	for _, d := range page.Days[:7] {
		page.Weekdays = append(page.Weekdays, d.Date.Format("Mon"))
	}
	return page
}

// suggestTime is nine in the morning of a date or, if that has passed, the next
// full hour.
func (v *visit) suggestTime(date time.Time) string {
	hour := 9
	if date.Equal(dateOf(v.now)) {
		hour = max(hour, v.now.Hour()+1)
	}
	return moment{Time: date.Add(time.Duration(hour) * time.Hour)}.Input()
}

func (s *server) placePosts(v *visit, page *calendarPage, d *calendarDay) error {
	// A day of one account's posts is picked from so many of its connection's.
	const sample = 60
	f := api.PostFilter{Page: api.Page{Limit: page.postsADay}, From: v.startOf(d.Date), To: v.startOf(d.Date.Add(day))}
	if f.Connection, f.Account = parseRef(page.Account); f.Account != "" {
		f.Limit = sample
	}
	found, err := s.search(v, f, f.Limit)
	if err != nil {
		return err
	}
	shown := min(len(found.Items), page.postsADay)
	for _, r := range v.rows(found.Items[:shown], page.Authors) {
		d.Entries = append(d.Entries, entry{At: v.moment(cmp.Or(r.At, r.CreatedAt)), Post: &r})
	}
	d.More = tally{N: len(found.Items), AtLeast: found.Next != ""}
	if found.Next != "" && f.Account == "" {
		q := posts.Select(v.who.Tenant, f)
		q.Limit = countLimit + shown
		n, err := posts.Records.Count(v.ctx, s.DB, q)
		if err != nil {
			return err
		}
		d.More = tally{N: max(n, shown), AtLeast: n == q.Limit}
	}
	d.More.N -= shown
	d.Unread = d.More.N == 0 && d.More.AtLeast
	return nil
}

func (s *server) placeOpenings(v *visit, page *calendarPage) error {
	const batch = 100
	list, err := s.Schedules.List(v.ctx, v.who, api.Page{Limit: pageSize})
	if err != nil {
		return err
	}
	first, end := page.Days[0].Date, v.startOf(page.Days[len(page.Days)-1].Date.Add(day))
	for _, sched := range list.Items {
		if p := sched.Post; p != nil && page.Account != "" && page.Authors.find(p.Connection, p.Account).Ref() != page.Account {
			continue
		}
		for from := first; ; {
			times, err := s.Schedules.Open(v.ctx, v.who, sched.ID, v.startOf(from), end, batch)
			if err != nil {
				return err
			}
			for _, t := range times {
				if i := int(dateOf(t.In(v.zone())).Sub(first) / day); i >= 0 && i < len(page.Days) {
					page.addOpening(&page.Days[i], &sched, v.moment(t))
				}
			}
			if len(times) < batch {
				break
			}
			// The rest of that day would not fit.
			from = dateOf(times[batch-1].In(v.zone())).Add(day)
		}
	}
	return nil
}

// addOpening offers a queue's next free slot as a place in the queue, and any
// later one by its time.
func (page *calendarPage) addOpening(d *calendarDay, sched *api.Schedule, at moment) {
	if d.openings++; d.openings > page.openingsADay {
		return
	}
	e := entry{At: at, Schedule: sched}
	switch {
	case sched.Post != nil:
	case len(sched.NextRuns) > 0 && sched.NextRuns[0].Equal(at.Time):
		e.Fill = address("/compose", nil, "queue", sched.ID, "author", page.Account)
	default:
		e.Fill = address("/compose", nil, "queue", sched.ID, "at", at.Input(), "author", page.Account)
	}
	d.Entries = append(d.Entries, e)
}
