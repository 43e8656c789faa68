package retention_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

const day = 24 * time.Hour

func brief(h *Host) {
	keep := &h.Settings.Retention
	keep.Events, keep.Posts, keep.Audit, keep.Idempotency, keep.Media = day, day, day, day, day
	keep.RemoteIDs = 3 * day
}

// census counts the records of each collection, and the blobs.
func census(h *Host) map[string]int {
	h.T.Helper()
	n := map[string]int{}
	err := errors.Join(
		h.Store.Snapshot(h.T.Context(), func(w storage.Write) error { n[w.Collection]++; return nil }),
		h.Store.Blobs().Each(h.T.Context(), func(storage.Blob) error { n["blobs"]++; return nil }),
	)
	return Must(n, err)(h.T)
}

func TestAllThatAFinishedPostLeavesIsRemovedAndItsRemoteIDLast(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		const published = 150
		ctx, c := t.Context(), h.Connect(Admin, "member")
		h.Pass(2 * day)
		before := census(h)

		var post api.Post
		for i := range published {
			in := Text(c, fmt.Sprint(i))
			if i%50 == 0 {
				in.Media, in.FirstComment = h.Attach(in.Text), "First"
			}
			post = Must(h.Posts.Submit(ctx, Admin, in, in.Text))(t)
		}
		h.Pass(time.Minute)
		Must(h.Posts.Delete(ctx, Admin, post.ID))(t)
		later := Text(c, "Cancelled")
		later.At = In(300 * day)
		Must(h.Posts.Cancel(ctx, Admin, h.Submit(later).ID))(t)
		h.Attach("unused")

		full := census(h)
		if h.Pass(day - 2*time.Minute); !maps.Equal(census(h), full) {
			t.Errorf("before its time, %v became %v", full, census(h))
		}
		h.Pass(2 * time.Hour)
		outliving := maps.Clone(before)
		outliving[posts.RemoteRecords.Name] = published
		if h.Pass(2 * day); !maps.Equal(census(h), outliving) {
			t.Errorf("the store has %v; want %v", census(h), outliving)
		}
		if h.Pass(day + time.Hour); !maps.Equal(census(h), before) {
			t.Errorf("in the end the store has %v; want %v", census(h), before)
		}
	}, brief)
}

func TestWhatWaitsForATimeOrAPersonStaysWithItsFiles(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, c := t.Context(), h.Connect(Admin, "member")
		with := func(in api.PostInput, text string) api.PostInput {
			in.Content = api.Content{Connection: c.ID, Text: text, Media: h.Attach(text)}
			return in
		}
		h.Platform.Intercept("Publish", func(context.Context, int, func() error) error { return connector.Errorf(connector.ClassInvalid, "no") })
		failed := h.Submit(with(api.PostInput{}, "Failed"))
		h.Submit(with(api.PostInput{At: In(100 * day)}, "Later"))
		h.Submit(with(api.PostInput{Draft: true}, "Draft"))
		h.Submit(with(api.PostInput{Approval: true}, "Unapproved"))
		h.Submit(api.PostInput{Draft: true, Content: api.Content{Connection: c.ID, Text: "Card", Link: &api.Link{URL: "https://x.test", Thumbnail: h.Attach("thumbnail")[0].ID}}})
		Must(h.Schedules.Create(ctx, Admin, api.ScheduleInput{Name: "yearly", Cron: "@yearly", TZ: "UTC", Post: new(with(api.PostInput{}, "Yearly"))}))(t)
		h.Attach("Later")

		h.Pass(20 * day)
		if n := census(h); n["posts"] != 5 || n["media"] != 6 || n["blobs"] != 6 || len(h.Letters()) != 1 {
			t.Fatalf("the store has %v", n)
		}
		if err := h.DeadLetters.Discard(ctx, Admin, h.Letters()[0].ID); err != nil {
			t.Fatal(err)
		}
		h.Pass(day + time.Hour)
		Refusal(h.Posts.Get(ctx, Admin, failed.ID))(t, 404, "no post")
		if n := census(h); n["posts"] != 4 || n["blobs"] != 5 {
			t.Errorf("once the dead letter is discarded, the store has %v", n)
		}
	}, brief)
}

func TestAPublishedPostStaysWhileItsCommentIsADeadLetterOrHeld(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		h.Platform.Intercept("Comment", func(context.Context, int, func() error) error { return connector.Errorf(connector.ClassInvalid, "no") })
		in := Text(h.Connect(Admin, "member"), "Hello")
		in.FirstComment = "First"
		h.Submit(in)
		h.Pass(10 * day)
		h.Platform.Intercept("Comment", nil)
		Must(h.Operations.Pause(t.Context(), Admin))(t)
		Must(h.DeadLetters.Replay(t.Context(), Admin, h.Letters()[0].ID, api.Replay{}))(t)
		h.Pass(3 * day)
		Must(h.Operations.Resume(t.Context(), Admin))(t)
		if h.Pass(time.Minute); len(h.Platform.Posts()[0].Comments) != 1 {
			t.Errorf("the platform has %+v", h.Platform.Posts())
		}
	}, brief)
}

func TestByDefaultPostsAreKeptAndKeysLastAWeek(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := Text(h.Connect(Admin, "member"), "Hello")
		for _, wait := range []time.Duration{6 * day, 2 * day, 31 * day} {
			Must(h.Posts.Submit(t.Context(), Admin, in, "key"))(t)
			h.Pass(wait)
		}
		h.WantTimeline("1 00:00:00 Hello", "9 00:00:00 Hello")
		if n := census(h); n["posts"] != 2 || n["events"] != 0 || n["receipts"] != 0 {
			t.Errorf("the store has %v", n)
		}
	})
}
