package console

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"mime/multipart"
	"slices"
	"strconv"
	"strings"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/httpapi"
	"github.com/postern/postern/host/internal/problem"
)

// timing is the composer's choice of when a post goes out.
type timing string

const (
	sendNow   timing = "now"
	sendAt    timing = "at"
	sendQueue timing = "queue"
	// keepTime leaves an edited post's time, or its slot, as it is.
	keepTime timing = "keep"
)

// mostFiles is the most that the API takes on one post.
const mostFiles = 100

// draft is what stands in the composer. It keeps even what does not count, such
// as a time beside the choice "now", so that the form can be shown again.
type draft struct {
	api.Content
	When                    timing
	At, TZ, NotAfter, Queue string
	Approval                bool
	// Slot is the time of the slot of Queue that the post was begun in, if any.
	Slot string
	// Key is the same for each sending of one form.
	Key string
	// Revision is the one that an edit began from.
	Revision int
}

// readDraft reads the composer's form. A file that is refused leaves the rest
// whole, and is reported as refusal.
func (s *server) readDraft(v *visit) (d draft, refusal, err error) {
	if v.hasFiles() {
		if refusal, err = s.readParts(v); err != nil {
			return d, nil, err
		}
	}
	d = draft{
		When: timing(v.field("when")), At: v.field("at"), TZ: v.field("tz"), NotAfter: v.field("not_after"), Queue: v.field("queue"),
		Approval: v.form.Has("approval"), Slot: v.field("slot"), Key: v.field("key"),
		Content: api.Content{
			Text: v.text("text"), Visibility: v.field("visibility"), Reshare: v.field("reshare"), FirstComment: v.text("first_comment"),
			Media: readFiles(v), Link: readLink(v), Poll: readPoll(v), Options: json.RawMessage(v.field("options")),
		},
	}
	d.Connection, d.Account = parseRef(v.form.Get("author"))
	if len(d.Media) > mostFiles {
		return d, nil, problem.Invalid("media", "a post has at most %d files", mostFiles)
	}
	return d, refusal, nil
}

// readParts fills in the visit's form. It streams each file to the store, and
// puts the file's id in the form in its place.
func (s *server) readParts(v *visit) (refusal, err error) {
	v.r.Body = io.NopCloser(httpapi.Steady(v.w, v.r.Body))
	parts, err := v.r.MultipartReader()
	if err != nil {
		return nil, errFormBroken
	}
	const mostParts = 10 * mostFiles
	for left, n := int64(formLimit), 0; n < mostParts; n++ {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF: //nolint:errorlint // A wrapped EOF is a form that was cut off.
			return refusal, nil
		case err != nil:
			return nil, errFormBroken
		case part.FileName() != "":
			refusal = problem.Merge(refusal, s.upload(v, part))
			continue
		}
		value, err := io.ReadAll(io.LimitReader(part, left+1))
		if err != nil {
			return nil, errFormBroken
		}
		if left -= int64(len(value)); left < 0 {
			break
		}
		v.form.Add(part.FormName(), string(value))
	}
	return nil, errFormTooLong
}

func (s *server) upload(v *visit, part *multipart.Part) error {
	file, err := s.Media.Upload(v.ctx, v.who, part, -1)
	if err != nil {
		return problem.Invalid("media", "%.100q was not attached: %s", part.FileName(), s.explain(v, err).Detail)
	}
	v.form.Add(part.FormName()+".uploaded", file.ID)
	return nil
}

func nth(values []string, i int) string {
	if i < len(values) {
		return strings.ReplaceAll(values[i], "\r\n", "\n")
	}
	return ""
}

func readFiles(v *visit) (media []api.Attachment) {
	for i, id := range v.form["media.id"] {
		media = append(media, api.Attachment{ID: id, Alt: nth(v.form["media.alt"], i), Title: nth(v.form["media.title"], i)})
	}
	if i, err := strconv.Atoi(v.field("earlier")); err == nil && i > 0 && i < len(media) {
		media[i-1], media[i] = media[i], media[i-1]
	}
	if i, err := strconv.Atoi(v.field("remove")); err == nil && i >= 0 && i < len(media) {
		media = slices.Delete(media, i, i+1)
	}
	for i, id := range v.form["file.uploaded"] {
		media = append(media, api.Attachment{ID: id, Alt: nth(v.form["file.alt"], i)})
	}
	return media
}

func readLink(v *visit) *api.Link {
	link := api.Link{URL: v.field("link.url"), Title: v.text("link.title"), Description: v.text("link.description")}
	if v.field("remove") != "thumbnail" {
		link.Thumbnail = cmp.Or(v.field("thumbnail.uploaded"), v.field("link.thumbnail"))
	}
	if link == (api.Link{}) {
		return nil
	}
	return &link
}

func readPoll(v *visit) *api.Poll {
	poll := api.Poll{Question: v.text("poll.question")}
	for _, option := range v.form["poll.options"] {
		if strings.TrimSpace(option) != "" {
			poll.Options = append(poll.Options, option)
		}
	}
	if poll.Question == "" && len(poll.Options) == 0 {
		return nil
	}
	poll.Days, _ = strconv.Atoi(v.field("poll.days")) // None is the platform's default.
	return &poll
}

// input is the draft as the services take it. Its error is for what they could
// not know: to them, a time that was left blank means now.
func (d draft) input(asDraft bool) (in api.PostInput, err error) {
	in = api.PostInput{Content: d.Content, NotAfter: d.NotAfter, Draft: asDraft, Approval: d.Approval}
	switch d.When {
	case sendNow:
	case sendAt:
		if in.At = d.At; d.At == "" && !asDraft {
			err = problem.Invalid("at", "choose a date and a time")
		}
		if d.Slot != "" && d.Slot == d.At {
			in.Queue = d.Queue
		}
	case sendQueue:
		if in.Queue = d.Queue; d.Queue == "" {
			err = problem.Invalid("queue", "choose a queue")
		}
	default:
		if d.When != keepTime || d.Revision == 0 {
			err = problem.Invalid("when", "choose now, a time or a queue")
		}
	}
	if in.At != "" || in.NotAfter != "" {
		in.TZ = d.TZ
	}
	if len(in.Options) > 0 && !json.Valid(in.Options) {
		in.Options, err = nil, problem.Merge(err, problem.Invalid("options", `options must be a JSON object, such as {"name": true}`))
	}
	return in, err
}

// patch changes a post into the draft. notAfter is the post's, as the form showed
// it, so that one that was not touched keeps its seconds.
func (d draft) patch(asDraft bool, notAfter string) (api.PostPatch, error) {
	in, err := d.input(asDraft)
	patch := api.PostPatch{
		Connection: &in.Connection, Account: &in.Account, Text: &in.Text, Visibility: &in.Visibility, Media: &in.Media,
		Link: cmp.Or(in.Link, &api.Link{}), Poll: cmp.Or(in.Poll, &api.Poll{}), Reshare: &in.Reshare,
		FirstComment: &in.FirstComment, Options: &in.Options, Draft: &in.Draft, Approval: &in.Approval,
	}
	switch d.When {
	case sendQueue:
		patch.Queue = &in.Queue
	case sendNow, sendAt:
		patch.At = &in.At
	}
	if in.NotAfter != notAfter {
		patch.NotAfter = &in.NotAfter
	}
	if in.At != "" || patch.NotAfter != nil {
		patch.TZ = &d.TZ
	}
	return patch, err
}

// reusedKey reports whether Submit refused a key that has made a post already.
func reusedKey(err error) bool {
	p, ok := errors.AsType[*api.Problem](err)
	return ok && len(p.Errors) == 1 && p.Errors[0].Field == "Idempotency-Key"
}
