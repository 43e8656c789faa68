package console

import (
	"slices"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/jobs"
)

// todayShows is how many things of each kind the first page shows.
const todayShows = 5

// nextShows is how many of the coming posts it shows.
const nextShows = 8

type todayPage struct {
	Date   string
	Status api.Status
	// Setup is set until an account is connected.
	Setup *setup

	Approvals, Unconfirmed []postView
	Held                   []row
	Letters                []letter
	Troubled               []connection
	Next, Recent           []row
}

// Calm reports whether nothing needs a person.
func (p todayPage) Calm() bool {
	return len(p.Approvals)+len(p.Unconfirmed)+len(p.Held)+len(p.Troubled)+p.Status.DeadLetters == 0
}

// Ailing counts the connections that are expiring or need attention.
func (p todayPage) Ailing() int {
	return p.Status.Connections.Expiring + p.Status.Connections.Attention
}

// Broken returns a connection if it needs attention, and otherwise nil.
func (p todayPage) Broken(id string) *connection {
	for _, c := range p.Troubled {
		if c.ID == id && c.Status == api.Attention {
			return &c
		}
	}
	return nil
}

func (s *server) today(v *visit) (err error) {
	page := todayPage{Date: v.now.Format("Monday 2 January")}
	if page.Status, err = s.Operations.Status(v.ctx, v.who); err != nil {
		return err
	}
	if page.Status.Connections == (api.ConnectionCounts{}) {
		if page.Setup, err = s.setup(v); err != nil {
			return err
		}
	}
	all, err := s.authors(v)
	if err != nil {
		return err
	}
	for _, c := range page.Status.Troubled {
		page.Troubled = append(page.Troubled, s.connection(v, c, all))
	}
	for _, fill := range []func(*visit, *todayPage, authors) error{s.todayDecisions, s.todayLists, s.todayRuns, s.todayLetters} {
		if err := fill(v, &page, all); err != nil {
			return err
		}
	}
	return s.show(v, "today", "Today", page)
}

// todayDecisions adds the posts that wait for someone's word.
func (s *server) todayDecisions(v *visit, page *todayPage, all authors) error {
	for views, f := range map[*[]postView]api.PostFilter{
		&page.Approvals:   {State: api.PendingApproval, Page: api.Page{Limit: todayShows}},
		&page.Unconfirmed: {State: api.Unconfirmed, Page: api.Page{Limit: pageSize}, Order: "desc"},
	} {
		list, err := s.Posts.List(v.ctx, v.who, f)
		if err != nil {
			return err
		}
		for _, p := range list.Items {
			// An unconfirmed post whose dead letter was discarded has had its person.
			if len(*views) == todayShows || p.State == api.Unconfirmed && p.DeadLetter == "" {
				continue
			}
			view, err := s.postView(v, p.ID, all)
			if err != nil {
				return err
			}
			view.Back = "/"
			*views = append(*views, view)
		}
	}
	return nil
}

func (s *server) todayLists(v *visit, page *todayPage, all authors) error {
	few := api.Page{Limit: todayShows}
	for rows, f := range map[*[]row]api.PostFilter{
		&page.Held:   {State: api.Scheduled, Held: true, Page: few},
		&page.Next:   {State: api.Scheduled, From: v.now, Page: api.Page{Limit: nextShows}},
		&page.Recent: {State: api.Published, Order: "desc", Page: few},
	} {
		found, err := s.search(v, f, pageSize)
		if err != nil {
			return err
		}
		*rows = v.rows(found.Items, all)
	}
	return nil
}

// todayRuns adds each recurring post's next run, which is no post until it is due.
func (s *server) todayRuns(v *visit, page *todayPage, all authors) error {
	list, err := s.Schedules.List(v.ctx, v.who, api.Page{Limit: pageSize})
	if err != nil {
		return err
	}
	for _, sched := range list.Items {
		if sched.Post != nil && !sched.Post.Draft && len(sched.NextRuns) > 0 {
			page.Next = append(page.Next, v.row(api.Post{Content: sched.Post.Content, At: sched.NextRuns[0], State: api.Scheduled, Schedule: sched.ID}, all))
		}
	}
	slices.SortStableFunc(page.Next, func(a, b row) int { return a.At.Compare(b.At) })
	page.Next = page.Next[:min(len(page.Next), nextShows)]
	return nil
}

// todayLetters adds the dead letters, less those of the unconfirmed posts above.
func (s *server) todayLetters(v *visit, page *todayPage, all authors) error {
	list, err := s.DeadLetters.List(v.ctx, v.who, api.DeadLetterFilter{Page: api.Page{Limit: 2 * todayShows}})
	if err != nil {
		return err
	}
	others := slices.DeleteFunc(list.Items, func(l api.DeadLetter) bool {
		return l.Action == string(jobs.Publish) && slices.ContainsFunc(page.Unconfirmed, func(p postView) bool { return p.ID == l.PostID })
	})
	page.Letters, err = s.describeLetters(v, others[:min(len(others), todayShows)], all)
	return err
}
