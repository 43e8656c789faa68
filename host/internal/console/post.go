package console

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
)

// postView is a post in full, with what the visitor can do about it.
type postView struct {
	row
	Preview  preview
	Platform string
	Offers   offers
	// Barred is why someone who approves posts may not approve this one.
	Barred string
	// Late means that the post is past its not_after, and Overdue past its time.
	Late, Overdue bool
	// Setbacks means that a comment, an edit or a delete has failed.
	Setbacks bool
	// Back is where its forms lead, and Reason and Found what they were refused with.
	Back, Reason, Found string
}

// offers are the actions worth a button. The services have the last word.
type offers struct{ Judge, Edit, Cancel, Delete, Resolve, Replay, Copy bool }

func (s *server) offers(who access.Caller, p *posts.Post) offers {
	manifest, _ := s.Platforms.Manifest(p.Platform)
	unsent := slices.Contains([]api.PostState{api.Draft, api.PendingApproval, api.Scheduled, api.Failed}, p.State)
	out := p.State == api.Published && p.Pending == ""
	return offers{
		Judge:   p.MayJudge(who, access.ApprovePost) == nil,
		Edit:    who.Can(access.EditPost) && (unsent || out && manifest.Can(connector.CanEdit) && (!p.Approval || who.Can(access.SkipApproval))),
		Cancel:  who.Can(access.CancelPost) && unsent,
		Delete:  who.Can(access.DeletePost) && out && manifest.Can(connector.CanDelete),
		Resolve: who.Can(access.ResolvePost) && p.State == api.Unconfirmed,
		Replay:  who.Can(access.ReplayLetter) && p.DeadLetter != "",
		Copy:    who.Can(access.CreatePost) && p.State != api.Publishing && p.State != api.Unconfirmed,
	}
}

func (s *server) postView(v *visit, id string, all authors) (postView, error) {
	p, err := s.Posts.Load(v.ctx, v.who.Tenant, id)
	if err != nil {
		return postView{}, err
	}
	view := postView{
		row: v.row(p.View(), all), Platform: s.platformTitle(p.Platform), Offers: s.offers(v.who, p), Setbacks: len(p.Setbacks) > 0,
		Late: !p.NotAfter.IsZero() && !v.now.Before(p.NotAfter), Overdue: !p.At.After(v.now),
		Back: postPath(p.ID), Reason: v.text("reason"), Found: v.field("remote_id"),
	}
	if p.State == api.PendingApproval && v.who.Can(access.ApprovePost) && !view.Offers.Judge {
		view.Barred = problem.From(p.MayJudge(v.who, access.ApprovePost)).Detail
	}
	view.Preview, err = s.storedPreview(v, p.Content, view.Author)
	return view, err
}

func postPath(id string) string { return "/posts/" + id }

type postPage struct {
	postView
	PublishedAt, NotAfter moment
	Queue                 string
	Steps                 []step
	Engagement            *engagement
	// Moving means that the post is about to change, so the page keeps looking.
	Moving bool
}

func (s *server) post(v *visit) error {
	all, err := s.authors(v)
	if err != nil {
		return err
	}
	view, err := s.postView(v, v.id(), all)
	if err != nil {
		return err
	}
	p := view.Post
	page := postPage{postView: view, PublishedAt: v.moment(p.PublishedAt), NotAfter: v.moment(p.NotAfter), Steps: v.timeline(p.History)}
	page.Moving = p.State == api.Publishing || p.Pending != "" || p.State == api.Scheduled && p.At.Sub(v.now) < time.Hour
	if p.Queue != "" {
		// A queue that was removed has no name to show.
		queue, _ := s.Schedules.Get(v.ctx, v.who, p.Queue)
		page.Queue = queue.Name
	}
	if !p.PublishedAt.IsZero() {
		ctx, cancel := context.WithTimeout(v.ctx, platformPatience)
		defer cancel()
		metrics, err := s.Engagement.Metrics(ctx, v.who, p.ID)
		if err != nil {
			metrics.Reason = "the figures cannot be read now: " + s.explain(v, err).Detail
		}
		page.Engagement = v.engagement(metrics)
	}
	return s.show(v, "post", "Post", page)
}

// step is a line of a post's timeline.
type step struct {
	api.Step
	At    moment
	Badge badge
}

var stepBadges = map[string]badge{
	"created":  {"Written", "pencil", "quiet"},
	"changed":  {"Changed", "pencil", "quiet"},
	"approved": {"Approved", "check", "ask"},
	"rejected": {"Sent back", "ban", "warn"},
	"reminded": {"Approvers reminded", "eye", "quiet"},
	"held":     {"Held", "pause", "warn"},
	"uploaded": {"Media uploaded", "image", "quiet"},
	"found":    {"Found on the platform", "check", "good"},
	"resolved": {"Marked as published", "check", "good"},
	"replayed": {"Replayed", "repeat", "plan"},
}

func (v *visit) timeline(history []api.Step) []step {
	steps := make([]step, len(history))
	for i, h := range history {
		steps[i] = step{h, v.moment(h.At), stepBadge(h)}
	}
	return steps
}

func stepBadge(h api.Step) badge {
	b, known := stepBadges[h.Event]
	if !known {
		b, known = stateBadges[api.PostState(h.Event)]
	}
	switch attempt := fmt.Sprintf("Attempt %d ", max(h.Attempt, 1)); {
	case h.Event == "attempt" && h.Outcome == "ok":
		b = badge{attempt + "succeeded", "send", "good"}
	case h.Event == "attempt" && h.Outcome == "unknown":
		b = badge{attempt + "had no clear answer", "question", "warn"}
	case h.Event == "attempt":
		b = badge{attempt + "failed (" + strings.ToLower(words(h.Outcome)) + ")", "alert", "bad"}
	case !known:
		b = badge{words(h.Event), "clock", "quiet"}
	}
	if h.Action != "" && h.Action != string(jobs.Publish) {
		b.Label = words(h.Action) + ": " + strings.ToLower(b.Label)
	}
	return b
}

// revision is the one that the visitor was looking at.
func (v *visit) revision() (int, error) {
	revision, err := strconv.Atoi(v.field("revision"))
	if err != nil || revision < 1 {
		return 0, problem.Invalid("revision", "the form does not say which revision you read; load the page again")
	}
	return revision, nil
}

func (s *server) approve(v *visit) (string, error) {
	revision, err := v.revision()
	if err != nil {
		return "", err
	}
	p, err := s.Posts.Approve(v.ctx, v.who, v.id(), api.Approval{Revision: revision})
	if err != nil {
		return "", err
	}
	return "Approved. " + s.outlook(v, p), nil
}

func (s *server) reject(v *visit) (string, error) {
	revision, err := v.revision()
	if err == nil {
		_, err = s.Posts.Reject(v.ctx, v.who, v.id(), api.Rejection{Reason: v.text("reason"), Revision: revision})
	}
	return done("Sent back to its writer as a draft.", err)
}

func (s *server) cancel(v *visit) (string, error) {
	_, err := s.Posts.Cancel(v.ctx, v.who, v.id())
	return done("Cancelled. It will not go out.", err)
}

func (s *server) delete(v *visit) (string, error) {
	p, err := s.Posts.Delete(v.ctx, v.who, v.id())
	if p.Pending != "" {
		return done("The delete is on its way to the platform.", err)
	}
	return done("Deleted from the platform.", err)
}

func (s *server) resolve(v *visit) (string, error) {
	_, err := s.Posts.Resolve(v.ctx, v.who, v.id(), api.Resolution{RemoteID: v.field("remote_id")})
	return done("Marked as published.", err)
}

// done is the result of an action that either worked or did not.
func done(notice string, err error) (string, error) {
	if err != nil {
		return "", err
	}
	return notice, nil
}

// outlook says what happens next to a post that was just accepted.
func (s *server) outlook(v *visit, p api.Post) string {
	later := p.At.After(s.DB.Now())
	switch due := v.moment(p.At).Format("Mon 2 Jan at 15:04"); {
	case p.State == api.Draft:
		return "It stays a draft until someone sends it."
	case p.State == api.PendingApproval && later:
		return "It goes out on " + due + ", once approved."
	case p.State == api.PendingApproval:
		return "It goes out once approved."
	case p.Pending != "":
		return "The edit is on its way to the platform."
	case p.State == api.Published:
		return "It is on the platform."
	case later:
		return "It goes out on " + due + "."
	default:
		return "It goes out now."
	}
}
