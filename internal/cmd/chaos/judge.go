//go:build unix

package main

import (
	"fmt"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

// evidence is what was asked for, what the hosts say, and what the platform has.
type evidence struct {
	orders   []order
	reported []api.Post
	letters  []api.DeadLetter
	platform []rig.SimPost
}

// verdict has a line for each breach of the promise, and counts the posts.
type verdict struct {
	twice, lost, wrong []string

	posts, published, failed, unconfirmed int
	// unconfirmedOut counts the unconfirmed posts that did go out.
	unconfirmedOut int
}

// numberIn gives the index of the order that a text belongs to, or -1.
func numberIn(text string) (n int) {
	if _, err := fmt.Sscanf(text, label, &n); err != nil {
		return -1
	}
	return n
}

// judge takes the platform's record as the truth, and nothing that a host says.
func judge(e evidence) verdict {
	v := verdict{posts: len(e.orders)}
	copies := make([][]rig.SimPost, len(e.orders))
	for _, p := range e.platform {
		if n := numberIn(p.Text); n >= 0 && n < len(copies) {
			copies[n] = append(copies[n], p)
		} else {
			v.wrong = append(v.wrong, fmt.Sprintf("the platform has %s, which no one wrote: %q", p.URN, p.Text))
		}
	}
	reported := map[string]*api.Post{}
	for i, p := range e.reported {
		reported[p.ID] = &e.reported[i]
		if n := numberIn(p.Text); n < 0 || n >= len(e.orders) || e.orders[n].id != p.ID {
			v.wrong = append(v.wrong, fmt.Sprintf("the hosts have %s, which no submission was answered with: %q", p.ID, p.Text))
		}
	}
	explained := map[string]bool{}
	for _, letter := range e.letters {
		explained[letter.PostID] = true
	}
	for n, o := range e.orders {
		v.weigh(o, reported[o.id], explained[o.id], copies[n])
	}
	return v
}

// weigh judges one order by what the hosts say of it, whether it has a dead letter,
// and its copies on the platform.
func (v *verdict) weigh(o order, p *api.Post, explained bool, copies []rig.SimPost) {
	charge := func(to *[]string, format string, args ...any) {
		*to = append(*to, fmt.Sprintf("post %d (%s) ", numberIn(o.Text), o.id)+fmt.Sprintf(format, args...))
	}
	if len(copies) > 1 {
		charge(&v.twice, "is on the platform %d times", len(copies))
	}
	named := false
	for _, c := range copies {
		named = named || p != nil && c.URN == p.RemoteID
		if how := difference(o, c); how != "" {
			charge(&v.wrong, "went out with %s", how)
		}
	}
	if p == nil {
		charge(&v.lost, "was accepted, and the hosts do not have it")
		return
	}

	switch p.State {
	case api.Published:
		v.published++
		if len(copies) == 0 {
			charge(&v.lost, "is reported as published, and is not on the platform")
		} else if !named {
			charge(&v.wrong, "is reported as %q, and is %s", p.RemoteID, copies[0].URN)
		}
		return
	case api.Failed:
		v.failed++
		if len(copies) > 0 {
			charge(&v.wrong, "is reported as failed, and is on the platform as %s", copies[0].URN)
		}
	case api.Unconfirmed:
		v.unconfirmed++
		v.unconfirmedOut += min(len(copies), 1)
	default:
		charge(&v.lost, "was left %s", p.State)
		return
	}
	if !explained || p.ErrorCode == "" {
		charge(&v.lost, "is %s without a dead letter and a reason", p.State)
	}
}

// difference says how a post on the platform is not the one that was ordered.
func difference(o order, p rig.SimPost) string {
	switch {
	case p.Text != o.Text:
		return fmt.Sprintf("the text %q, not %q", p.Text, o.Text)
	case p.Author != o.Account:
		return fmt.Sprintf("the author %s, not %s", p.Author, o.Account)
	case len(p.Media) != len(o.Media):
		return fmt.Sprintf("%d pictures, not %d", len(p.Media), len(o.Media))
	case len(p.Media) > 0 && (p.Media[0].SHA256 != o.image || p.Media[0].Alt != o.Media[0].Alt):
		return "another picture or description"
	default:
		return ""
	}
}
