package console

import (
	"net/http"
	"slices"
	"strings"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/problem"
)

// letter is a dead letter, with the post that it is about if it has one.
type letter struct {
	api.DeadLetter
	Post *row
	At   moment
	// Chosen keeps it ticked on a form that was refused.
	Chosen bool
}

// Unknown reports whether the job may have taken effect.
func (l letter) Unknown() bool { return l.ErrorCode == api.CodeOutcomeUnknown }

// Why is what went wrong and, unless that says so too, why Postern gave up.
func (l letter) Why() string {
	if strings.Contains(l.ErrorMessage, l.Reason) {
		return sentence(l.ErrorMessage)
	}
	return sentence(l.ErrorMessage) + " " + sentence(l.Reason)
}

type lettersPage struct {
	Letters []letter
	Next    string
	// OfOnePost means that the list is filtered.
	OfOnePost bool
}

func (s *server) letters(v *visit) error {
	f := api.DeadLetterFilter{Page: v.page(pageSize), Post: v.query.Get("post")}
	list, err := s.DeadLetters.List(v.ctx, v.who, f)
	if err != nil {
		return err
	}
	all, err := s.authors(v)
	if err != nil {
		return err
	}
	page := lettersPage{Next: v.nextPage("/dead-letters", list.Next), OfOnePost: f.Post != ""}
	if page.Letters, err = s.describeLetters(v, list.Items, all); err != nil {
		return err
	}
	return s.show(v, "letters", "Dead letters", page)
}

func (s *server) describeLetters(v *visit, list []api.DeadLetter, all authors) ([]letter, error) {
	letters := make([]letter, len(list))
	for i, l := range list {
		letters[i] = letter{DeadLetter: l, At: v.moment(l.LastAttempt), Chosen: slices.Contains(v.form["id"], l.ID)}
		if l.PostID == "" {
			continue
		}
		switch p, err := s.Posts.Get(v.ctx, v.who, l.PostID); {
		case err == nil:
			letters[i].Post = new(v.row(p, all))
		case problem.Status(err) != http.StatusNotFound:
			return nil, err
		}
	}
	return letters, nil
}

func (s *server) replay(v *visit) (string, error) {
	return s.settleLetters(v, "Replayed", func(id string) error {
		_, err := s.DeadLetters.Replay(v.ctx, v.who, id, api.Replay{Force: v.form.Has("force")})
		return err
	})
}

func (s *server) discard(v *visit) (string, error) {
	return s.settleLetters(v, "Discarded", func(id string) error { return s.DeadLetters.Discard(v.ctx, v.who, id) })
}

// settleLetters deals with each chosen letter, whatever becomes of the others,
// and says how many were settled and why any were not.
func (s *server) settleLetters(v *visit, verb string, settle func(id string) error) (notice string, err error) {
	chosen := v.form["id"]
	if v.form.Has("all") {
		chosen = v.form["shown"]
	}
	if len(chosen) == 0 || len(chosen) > countLimit {
		return "", problem.Invalid("", "tick the dead letters to deal with, up to %s at once", count(countLimit))
	}
	var refusal *api.Problem
	var causes []string
	refused, settled := map[string]int{}, 0
	for _, id := range chosen {
		err := settle(id)
		if err == nil {
			settled++
			continue
		}
		p := s.explain(v, err)
		if refusal == nil {
			refusal = problem.New(p.Status, "%s", p.Detail)
		}
		cause := p.Detail
		if p.Status == http.StatusNotFound {
			cause = "not found, or dealt with already"
		}
		if refused[cause]++; refused[cause] == 1 {
			causes = append(causes, cause)
		}
	}
	if settled > 0 {
		notice = verb + " " + plural(settled, "dead letter") + "."
	}
	if refusal == nil {
		return notice, nil
	}
	for _, cause := range causes {
		refusal.Errors = append(refusal.Errors, api.FieldError{Message: "skipped " + plural(refused[cause], "dead letter") + ": " + cause})
	}
	return notice, refusal
}
