package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/postern/postern/host/api"
)

type verdict string

const (
	holds     verdict = "holds"
	fails     verdict = "FAILS"
	unchecked verdict = "not checked"
)

// finding is a verdict and what it rests on.
type finding struct {
	verdict  verdict
	evidence string
}

func (v verdict) since(format string, args ...any) finding {
	return finding{v, fmt.Sprintf(format, args...)}
}

const holdInstead = `Set retry.on_unknown = "hold", or a resend after a lost answer can publish twice.`

// assumptions are checked in this order, and later ones use what earlier ones did.
var assumptions = []struct {
	claim     string
	check     func(*trial, context.Context) finding
	otherwise string
}{
	{"An identical post is refused with 422", (*trial).resendIsRefused, holdInstead},
	{"The refusal names the first post", (*trial).refusalNamesThePost, "A post whose answer was lost stays unconfirmed, unless the finder lists it."},
	{"The finder lists a new post", (*trial).finderListsThePost, "A post whose answer was lost is left to the duplicate check."},
	{"A read gives the text that was sent", (*trial).readGivesTheText, "A post whose answer was lost is not recognised in the list."},
	{"The token can comment on its post", (*trial).commentArrives, "Posts go out without their first comments."},
	{"Escaped text reaches readers as typed", (*trial).readersSeeTheText, "Posts with these characters may be cut or changed."},
	{"The token can edit its post", (*trial).editIsTaken, "Published posts cannot be edited."},
	{"Escapes do not count towards 3,000 characters", (*trial).longestTextIsTaken, "A post near the limit can be accepted and then fail."},
	{"The token can delete its post", (*trial).deleteIsTaken, "Published posts must be deleted on LinkedIn."},
	{"A second delete answers 204 or 404", (*trial).secondDeleteIsHarmless, "A delete whose answer was lost is reported as failed."},
}

func (t *trial) resendIsRefused(ctx context.Context) finding {
	answer, err := t.call(ctx, "create", "", t.request)
	t.resend = &answer
	switch {
	case err != nil:
		return unchecked.since("the resend got no answer: %v", err)
	case isDuplicate(answer):
		return holds.since("the resend got 422, as a duplicate")
	case answer.Status/100 == 2:
		return fails.since("the resend got %d and made a second post", answer.Status)
	case answer.Status == http.StatusConflict, answer.Status == http.StatusBadRequest, answer.Status == http.StatusUnprocessableEntity:
		return fails.since("the resend got %s", describe(answer))
	}
	return unchecked.since("the resend got %s", describe(answer))
}

func isDuplicate(answer api.CallResult) bool {
	return answer.Status == http.StatusUnprocessableEntity && strings.Contains(strings.ToLower(string(answer.Body)), "duplicate")
}

func describe(answer api.CallResult) string {
	return fmt.Sprintf("%d %.300s", answer.Status, answer.Body)
}

func (t *trial) refusalNamesThePost(context.Context) finding {
	switch {
	case !isDuplicate(*t.resend):
		return unchecked.since("there was no such refusal")
	case postURN.FindString(string(t.resend.Body)) != t.post.RemoteID:
		return fails.since("the post is %s, but the answer was %s", t.post.RemoteID, describe(*t.resend))
	}
	return holds.since("it names %s", t.post.RemoteID)
}

func (t *trial) finderListsThePost(ctx context.Context) finding {
	recent := t.host.RemotePosts(t.content.Connection, api.RemotePostFilter{Account: t.content.Account, Page: api.Page{Limit: 20}})
	// The pauses grow, since each look spends some of a small daily quota.
	for pause, waited := time.Second, time.Duration(0); ; pause *= 3 {
		look, cancel := context.WithTimeout(ctx, t.patience)
		list, err := recent.Page(look)
		cancel()
		if err != nil {
			return unchecked.since("%v", err)
		}
		age := time.Since(t.published).Round(time.Second)
		if i := slices.IndexFunc(list.Items, func(p api.RemotePost) bool { return p.ID == t.post.RemoteID }); i >= 0 {
			t.listed = &list.Items[i]
			return holds.since("it was listed within %v", max(age, time.Second))
		}
		if waited >= t.finderWait {
			return fails.since("it was not listed after %v", age)
		}
		pause = min(pause, t.finderWait-waited)
		sleep(ctx, pause)
		waited += pause
	}
}

func (t *trial) readGivesTheText(context.Context) finding {
	switch {
	case t.listed == nil:
		return unchecked.since("the post could not be read")
	case strings.TrimSpace(t.listed.Text) != t.content.Text:
		return fails.since("it reads %q", t.listed.Text)
	}
	return holds.since("all fifteen reserved characters came back")
}

func (t *trial) commentArrives(ctx context.Context) finding {
	var ending api.Step
	err := t.await(ctx, func(p api.Post) bool {
		i := slices.IndexFunc(p.History, func(s api.Step) bool {
			return s.Action == "comment" && (s.Outcome == "ok" || s.Event == "failed" || s.Event == "held")
		})
		if i >= 0 {
			ending = p.History[i]
		}
		return i >= 0
	})
	switch {
	case err != nil:
		return unchecked.since("waiting for the comment: %v", err)
	case ending.Event == "held":
		return unchecked.since("%s", ending.Message)
	case ending.Event == "failed":
		return fails.since("%s", ending.Message)
	}
	return holds.since("LinkedIn took the comment at attempt %d", ending.Attempt)
}

// readersSeeTheText needs a person, since no API shows a post as readers see it.
func (t *trial) readersSeeTheText(ctx context.Context) finding {
	t.tell("\nOpen %s\nIt should read exactly as follows, with a live link and a live hashtag:\n\n    %s\n", t.post.URL, t.content.Text)
	switch t.ask(ctx, "Does it? Type yes or no, or nothing to skip:") {
	case "yes", "y":
		return holds.since("you saw it so")
	case "no", "n":
		return fails.since("you saw something else")
	}
	return unchecked.since("you did not say")
}

func (t *trial) editIsTaken(ctx context.Context) finding {
	return t.edit(ctx, t.content.Text+" (edited)")
}

func (t *trial) longestTextIsTaken(ctx context.Context) finding {
	if t.post.Text == t.content.Text {
		return unchecked.since("this is tried by an edit, and the post could not be edited")
	}
	const limit, filler = 3000, " (test)"
	text := t.content.Text + " 🚀"
	room := limit - len(utf16.Encode([]rune(text)))
	return t.edit(ctx, text+strings.Repeat(filler, room/len(filler))+strings.Repeat(".", room%len(filler)))
}

func (t *trial) edit(ctx context.Context, text string) finding {
	return t.change(ctx, func(ctx context.Context) (api.Post, error) {
		return t.host.UpdatePost(ctx, t.post.ID, api.PostPatch{Text: &text})
	}, func(p api.Post) bool { return p.Text == text })
}

func (t *trial) deleteIsTaken(ctx context.Context) finding {
	return t.change(ctx, func(ctx context.Context) (api.Post, error) {
		return t.host.DeletePost(ctx, t.post.ID)
	}, func(p api.Post) bool { return p.State == api.Deleted })
}

// change asks the host for an edit or a delete, and judges how it ended.
func (t *trial) change(ctx context.Context, ask func(context.Context) (api.Post, error), taken func(api.Post) bool) finding {
	ctx, cancel := context.WithTimeout(ctx, t.patience)
	defer cancel()
	_, err := ask(ctx)
	if p, ok := errors.AsType[*api.Problem](err); ok && p.Status == http.StatusBadGateway {
		return fails.since("%v", p)
	}
	if err == nil {
		err = t.await(ctx, func(p api.Post) bool { return p.Pending == "" })
	}
	switch {
	case err != nil:
		return unchecked.since("%v", err)
	case !taken(t.post):
		return fails.since("%s", t.post.History[len(t.post.History)-1].Message)
	}
	return holds.since("LinkedIn took it")
}

func (t *trial) secondDeleteIsHarmless(ctx context.Context) finding {
	if t.post.State != api.Deleted {
		return unchecked.since("the first did not succeed")
	}
	answer, err := t.call(ctx, "delete", t.post.RemoteID, nil)
	switch {
	case err != nil:
		return unchecked.since("%v", err)
	case isGone(answer):
		return holds.since("it answered %d", answer.Status)
	case answer.Status == http.StatusTooManyRequests, answer.Status >= http.StatusInternalServerError:
		return unchecked.since("it answered %s", describe(answer))
	}
	return fails.since("it answered %s", describe(answer))
}
