package console

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
)

// The composer's buttons. Any other, and the Enter key, only shows the form again.
const (
	doSend  = "send"
	doDraft = "draft"
)

func (s *server) newPost(v *visit) error {
	d := draft{When: sendNow, At: v.query.Get("at"), Queue: v.query.Get("queue"), TZ: v.zone().String()}
	d.Connection, d.Account = parseRef(v.query.Get("author"))
	if id := v.query.Get("copy"); id != "" {
		p, err := s.Posts.Get(v.ctx, v.who, id)
		if err != nil {
			return err
		}
		d.Content, d.Approval = p.Content, p.Approval
	}
	switch {
	case d.Queue != "" && d.At != "":
		d.When, d.Slot = sendAt, d.At
	case d.Queue != "":
		d.When = sendQueue
	case d.At != "":
		d.When = sendAt
	}
	return s.composer(v, d, nil)
}

func (s *server) submitPost(v *visit) error {
	d, refusal, err := s.readDraft(v)
	if err != nil {
		return err
	}
	if do := v.field("do"); refusal == nil && (do == doSend || do == doDraft) {
		var p api.Post
		if p, refusal = s.submit(v, d, do == doDraft); refusal == nil {
			s.leave(v, postPath(p.ID), "Saved. "+s.outlook(v, p))
			return nil
		}
	}
	if refusal != nil {
		s.refuse(v, refusal)
	}
	return s.composer(v, d, nil)
}

// submit makes one post of a form, however often it is sent.
func (s *server) submit(v *visit, d draft, asDraft bool) (api.Post, error) {
	in, err := d.input(asDraft)
	if err != nil {
		return api.Post{}, err
	}
	key, err := s.submissionKey(v, d.Key, in)
	if err != nil {
		return api.Post{}, err
	}
	p, err := s.Posts.Submit(v.ctx, v.who, in, key)
	if reusedKey(err) { // The form was sent twice, and its files got new ids.
		return s.Posts.Submitted(v.ctx, v.who, key)
	}
	return p, err
}

// submissionKey stands for a form and what it says, with its files known by their
// content. Going back and sending something else is therefore a new post.
func (s *server) submissionKey(v *visit, form string, in api.PostInput) (string, error) {
	contentOf := func(id string) string {
		if f, err := s.Media.Load(v.ctx, v.who.Tenant, id); err == nil {
			return f.Hash
		}
		return id // Submit says what is wrong with it.
	}
	in.Media = slices.Clone(in.Media)
	for i, m := range in.Media {
		in.Media[i].ID = contentOf(m.ID)
	}
	if in.Link != nil && in.Link.Thumbnail != "" {
		in.Link = new(*in.Link)
		in.Link.Thumbnail = contentOf(in.Link.Thumbnail)
	}
	said, err := json.Marshal(in)
	return ids.Derived("form", cmp.Or(form, rand.Text()), string(said)), err
}

func (s *server) editPost(v *visit) error {
	p, err := s.Posts.Load(v.ctx, v.who.Tenant, v.id())
	if err != nil {
		return err
	}
	if !s.offers(v.who, p).Edit {
		s.refuse(v, problem.Conflict("this post cannot be edited now"))
		return s.post(v)
	}
	d := draft{
		Content: p.Content, When: sendNow, TZ: v.zone().String(), NotAfter: v.moment(p.NotAfter).Input(),
		Queue: p.Queue, Approval: p.Approval, Revision: p.Revision,
	}
	if v.keepsTime(p) {
		d.When, d.At = keepTime, v.moment(p.At).Input()
	}
	return s.composer(v, d, p)
}

// keepsTime reports whether a post has a time that an edit can leave as it is.
func (v *visit) keepsTime(p *posts.Post) bool {
	return p.Timed && (p.State != api.Failed || p.At.After(v.now))
}

func (s *server) savePost(v *visit) error {
	p, err := s.Posts.Load(v.ctx, v.who.Tenant, v.id())
	if err != nil {
		return err
	}
	d, refusal, err := s.readDraft(v)
	if err != nil {
		return err
	}
	if d.Revision, err = v.revision(); err != nil {
		return err
	}
	// The form of a published post has only its text.
	textOnly := v.form.Has("published")
	if textOnly {
		d.Content, d.When = p.Content, keepTime
		d.Text = v.text("text")
	}
	if do := v.field("do"); refusal == nil && (do == doSend || do == doDraft) {
		patch := api.PostPatch{Text: &d.Text}
		if !textOnly {
			patch, refusal = d.patch(do == doDraft, v.moment(p.NotAfter).Input())
		}
		var saved api.Post
		if refusal == nil {
			saved, refusal = s.Posts.Edit(v.ctx, v.who, p.ID, patch, d.Revision)
		}
		if refusal == nil {
			s.leave(v, postPath(p.ID), "Saved. "+s.outlook(v, saved))
			return nil
		}
	}
	if problem.Status(refusal) == http.StatusPreconditionFailed {
		d.Revision = p.Revision
		refusal = problem.New(http.StatusPreconditionFailed,
			"the post was changed while you were editing; your version is below, and saving it again replaces the other")
	}
	if refusal != nil {
		s.refuse(v, refusal)
	}
	return s.composer(v, d, p)
}

type composePage struct {
	Draft draft
	// Action is the form's address, and Cancel the way out of it.
	Action, Cancel string
	Authors        authors
	Queues         []api.Schedule
	Manifest       connector.Manifest

	// Link and Poll are never nil, and the poll has a place for each option.
	Link api.Link
	Poll api.Poll

	// Kept is the time that an edit can keep, if any.
	Kept moment
	// Published leaves only the text to edit; Bound keeps the need for approval.
	Published, Bound bool
	// Resets means that saving discards an approval.
	Resets bool

	verdict
}

// verdict is what a dry run says of the draft.
type verdict struct {
	Preview  preview
	Length   int
	Problems []api.FieldError
	Warnings []string
	// Outlook says what sending would do, and Send is the button that does.
	Outlook, Send string
}

// Over is how far the text is past the platform's limit.
func (p composePage) Over() int {
	if limit := p.Manifest.Limits.TextLength; limit > 0 {
		return max(p.Length-limit, 0)
	}
	return 0
}

// Comments reports whether the platform takes a first comment.
func (p composePage) Comments() bool { return p.Manifest.Can(connector.CanComment) }

// composer shows a draft, which is an edit of a post unless that is nil.
func (s *server) composer(v *visit, d draft, editing *posts.Post) error {
	// A form that comes back for its preview must not wait on the platform.
	list := s.authors
	if v.r.Method == http.MethodGet {
		list = s.allAuthors
	}
	all, err := list(v)
	if err != nil {
		return err
	}
	page := composePage{Action: "/compose", Cancel: "/", Authors: all.Live()}
	if d.Connection == "" && len(page.Authors) > 0 {
		d.Connection, d.Account = page.Authors[0].Connection, page.Authors[0].Account
	}
	by := all.find(d.Connection, d.Account)
	if d.Connection != "" && !slices.Contains(page.Authors, by) {
		page.Authors = append(page.Authors, by)
	}
	d.Account, d.Key = by.Account, cmp.Or(d.Key, rand.Text())
	page.Manifest, _ = s.Platforms.Manifest(by.Platform)
	page.Draft, page.Link, page.Poll = d, *cmp.Or(d.Link, &api.Link{}), *cmp.Or(d.Poll, &api.Poll{})
	page.Poll.Options = slices.Concat(page.Poll.Options, make([]string, max(page.Manifest.Limits.PollOptions-len(page.Poll.Options), 0)))

	schedules, err := s.Schedules.List(v.ctx, v.who, api.Page{})
	if err != nil {
		return err
	}
	page.Queues = slices.DeleteFunc(schedules.Items, func(s api.Schedule) bool { return s.Post != nil })

	title := "New post"
	if editing != nil {
		title, page.Action, page.Cancel = "Edit post", postPath(editing.ID)+"/edit", postPath(editing.ID)
		page.Published = editing.State == api.Published
		page.Bound = editing.Approval && !v.who.Can(access.SkipApproval)
		page.Resets = editing.Approval && editing.State == api.Scheduled
		if v.keepsTime(editing) {
			page.Kept = v.moment(editing.At)
		}
	}
	if page.verdict, err = s.judge(v, d, by, editing); err != nil {
		return err
	}
	return s.show(v, "compose", title, page)
}

func (s *server) judge(v *visit, d draft, by author, editing *posts.Post) (result verdict, err error) {
	in, refusal := d.input(false)
	published := editing != nil && editing.State == api.Published
	stays := editing != nil && (d.When == keepTime || in.Queue != "" && in.Queue == editing.Queue)
	if stays {
		in.Queue = ""
	}
	p, err := s.Posts.DryRun(v.ctx, v.who, in)
	if stays {
		p.At = editing.At
	}
	shown := cmp.Or(p.Preview, &api.Preview{})
	result = verdict{Length: shown.Length, Warnings: p.Warnings}
	refusal = problem.Merge(err, refusal)
	if result.Preview, err = s.preview(v, in.Content, by, shown.Spans); err != nil {
		return result, err
	}
	switch {
	case refusal == nil && published:
		result.Outlook = "The edit goes to the platform at once."
	case refusal == nil:
		result.Outlook = s.outlook(v, p)
	case !result.Preview.Blank(): // An empty form is not yet wrong.
		said := reasons(v.refusal)
		result.Problems = slices.DeleteFunc(reasons(s.explain(v, refusal)), func(e api.FieldError) bool { return slices.Contains(said, e) })
	}
	switch {
	case published:
		result.Send = "Save the edit"
	case d.Approval || p.Approval:
		result.Send = "Ask for approval"
	case d.When == sendNow:
		result.Send = "Publish now"
	case d.When == sendQueue:
		result.Send = "Add to queue"
	default:
		result.Send = "Schedule"
	}
	return result, nil
}
