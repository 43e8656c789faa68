package console

import (
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/when"
)

// pageSize is how many items a list shows at once.
const pageSize = 50

// row is a post in a list or, without an id, a schedule's coming run.
type row struct {
	api.Post
	Author author
	Badge  badge
	// When is zero for a post that has no time yet.
	When moment
}

func (v *visit) row(p api.Post, all authors) row {
	return row{Post: p, Author: all.find(p.Connection, p.Account), Badge: stateBadge(p), When: v.moment(p.At)}
}

func (v *visit) rows(list []api.Post, all authors) []row {
	rows := make([]row, len(list))
	for i, p := range list {
		rows[i] = v.row(p, all)
	}
	return rows
}

// search lists posts as Posts.List does, but gives up once it has read budget of
// them, since no index serves a filter of several parts. It may return more
// than the limit, or fewer and a cursor to go on from.
func (s *server) search(v *visit, f api.PostFilter, budget int) (found api.List[api.Post], err error) {
	indexed := api.PostFilter{Page: f.Page, From: f.From, To: f.To, Order: f.Order, Held: f.Held}
	switch {
	case f.Held:
	case f.State != "":
		indexed.State = f.State
	default:
		indexed.Connection = f.Connection
	}
	for read := 0; read < budget && len(found.Items) < f.Limit; read += indexed.Limit {
		page, err := s.Posts.List(v.ctx, v.who, indexed)
		if err != nil {
			return found, err
		}
		for _, p := range page.Items {
			if (f.State == "" || p.State == f.State) && (f.Connection == "" || p.Connection == f.Connection) && (f.Account == "" || p.Account == f.Account) {
				found.Items = append(found.Items, p)
			}
		}
		if found.Next, indexed.Cursor = page.Next, page.Next; page.Next == "" {
			break
		}
	}
	return found, nil
}

// tab is a link among others, of which one is the page itself.
type tab struct {
	Label, URL string
	Current    bool
}

type listPage struct {
	Tabs    []tab
	Authors authors
	// State, Account and Day are the filter, as the address has it.
	State, Account, Day string
	DayTitle, AnyDay    string
	Rows                []row
	Next                string
}

// held is a filter of the list, beside the states.
const held = "held"

var listTabs = []struct{ state, label string }{
	{"", "All"}, {"draft", "Drafts"}, {"pending_approval", "Needs approval"}, {"scheduled", "Scheduled"}, {held, "Held"},
	{"published", "Published"}, {"unconfirmed", "Unconfirmed"}, {"failed", "Failed"}, {"cancelled", "Cancelled"}, {"deleted", "Deleted"},
}

func (s *server) postList(v *visit) (err error) {
	const budget = 2000
	page := listPage{State: v.query.Get("state"), Account: v.query.Get("account"), Day: v.query.Get("day")}
	f := api.PostFilter{Page: v.page(pageSize), State: api.PostState(page.State), Order: "desc"}
	f.Connection, f.Account = parseRef(page.Account)
	switch _, known := stateBadges[f.State]; {
	case page.State == held:
		f.State, f.Held, f.Order = "", true, "asc"
	case f.State == api.Scheduled, f.State == api.PendingApproval:
		f.Order = "asc"
	case !known && f.State != "":
		return problem.Invalid("state", "%.64q is not a state of a post", page.State)
	}
	if page.Day != "" {
		date, err := parseDate("day", page.Day)
		if err != nil {
			return err
		}
		f.From, f.To, f.Order = v.startOf(date), v.startOf(date.Add(day)), "asc"
		page.DayTitle, page.AnyDay = date.Format("Monday 2 January 2006"), v.address("/posts", "day", "")
	}
	for _, t := range listTabs {
		page.Tabs = append(page.Tabs, tab{t.label, v.address("/posts", "state", t.state), t.state == page.State})
	}
	if page.Authors, err = s.authors(v); err != nil {
		return err
	}
	found, err := s.search(v, f, budget)
	if err != nil {
		return err
	}
	page.Rows, page.Next = v.rows(found.Items, page.Authors), v.nextPage("/posts", found.Next)
	return s.show(v, "posts", "Posts", page)
}

func parseDate(field, text string) (time.Time, error) {
	date, err := time.Parse(time.DateOnly, text)
	if err != nil || date.Year() < 1970 || date.Year() > 9000 {
		return date, problem.Invalid(field, "%.64q is not a date; write it like 2027-02-10", text)
	}
	return date, nil
}

// startOf is when a date begins for the visitor. Not every day has a midnight.
func (v *visit) startOf(date time.Time) time.Time { return when.Reached(date, v.zone()) }
