package posts_test

import (
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
)

func publish(h *Host, text string) string {
	h.T.Helper()
	id := h.Submit(Text(h.Connect(Admin, "member"), text)).ID
	h.Pass(time.Minute)
	return id
}

func TestAPublishedPostIsEditedOnItsPlatform(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		id := publish(h, "Typo")
		for range 2 {
			if p := edit(h, id, api.PostPatch{Text: new("Mended")}); p.Text != "Mended" || p.Revision != 2 || p.Pending != "" {
				t.Errorf("the post says %q at revision %d, with %q pending", p.Text, p.Revision, p.Pending)
			}
		}
		Refusal(h.Posts.Edit(t.Context(), Admin, id, api.PostPatch{Text: new("")}, 0))(t, 422, "text is blank")
		Refusal(h.Posts.Edit(t.Context(), Admin, id, api.PostPatch{Account: new(Page)}, 0))(t, 422, "another author")
		Refusal(h.Posts.Edit(t.Context(), Admin, id, api.PostPatch{At: new(In(day))}, 0))(t, 409, "is published")
		h.WantTimeline("1 00:00:00 Mended")
		if n := len(h.Platform.Calls("Edit")); n != 1 {
			t.Errorf("the platform was asked for %d edits", n)
		}
	})
}

func TestOnlyAnOwnerEditsAnApprovedPostOnceItIsOut(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		id := propose(h, editor, Text(h.Connect(Admin, "member"), "Approved"))
		Must(approve(h, approver, id, 1))(t)
		h.Pass(time.Minute)
		Refusal(h.Posts.Edit(t.Context(), approver, id, api.PostPatch{Text: new("Unseen")}, 0))(t, 403, "only an owner")
		h.WantTimeline("1 00:00:00 Approved")
		Must(h.Posts.Edit(t.Context(), owner, id, api.PostPatch{Text: new("Seen")}, 0))(t)
		h.WantTimeline("1 00:00:00 Seen")
	})
}

func TestOnlyTheLatestFailedEditCanBeReplayed(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, id := t.Context(), publish(h, "One")
		h.Platform.Intercept("Edit", failing(connector.ClassInvalid))
		for _, text := range []string{"Two", "Three"} {
			Refusal(h.Posts.Edit(ctx, Admin, id, api.PostPatch{Text: &text}, 0))(t, 502, "the platform says no")
		}
		if p := h.Post(id); p.Text != "One" || p.State != api.Published || len(p.Warnings) != 1 {
			t.Errorf("the post is %s, says %q and warns %q", p.State, p.Text, p.Warnings)
		}
		h.Platform.Intercept("Edit", nil)
		letters := h.Letters()
		Refusal(h.DeadLetters.Replay(ctx, Admin, letters[0].ID, api.Replay{}))(t, 409, "edited since")
		Must(h.DeadLetters.Replay(ctx, Admin, letters[1].ID, api.Replay{}))(t)
		h.Pass(time.Minute)
		h.WantTimeline("1 00:00:00 Three")
		if p := h.Post(id); p.Text != "Three" || len(p.Warnings) != 0 {
			t.Errorf("the post says %q and warns %q", p.Text, p.Warnings)
		}
	})
}

func TestAnEditThatMustWaitIsPendingAndKeepsItsFiles(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, id, files := t.Context(), publish(h, "One"), h.Attach("picture")
		Must(h.Operations.Pause(ctx, Admin))(t)
		if p := edit(h, id, api.PostPatch{Text: new("Two"), Media: &files}); p.Pending != "edit" || p.Text != "One" {
			t.Errorf("the post says %q, with %q pending", p.Text, p.Pending)
		}
		Refusal(h.Posts.Delete(ctx, Admin, id))(t, 409, "an earlier edit")
		Refusal(0, h.Media.Remove(ctx, Admin, files[0].ID))(t, 409, "uses this file")
		h.Restart(time.Hour)
		Must(h.Operations.Resume(ctx, Admin))(t)
		h.Pass(time.Minute)
		h.WantTimeline("1 00:00:00 Two")
	})
}

func TestOnlyAPublishedPostIsDeletedAndOnlyOnce(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, id := t.Context(), publish(h, "Oops")
		Refusal(h.Posts.Delete(ctx, Admin, h.Submit(timed(h.Connect(Admin, "member"), "Later", day)).ID))(t, 409, "cancel it instead")
		for range 2 {
			if p := Must(h.Posts.Delete(ctx, Admin, id))(t); p.State != api.Deleted {
				t.Errorf("the post is %s", p.State)
			}
		}
		if calls, raised := len(h.Platform.Calls("Delete")), len(h.Raised("post.deleted")); calls != 1 || raised != 1 || !h.Platform.Posts()[0].Deleted {
			t.Errorf("%d calls and %d events left %+v", calls, raised, h.Platform.Posts())
		}
		Refusal(h.Posts.Edit(ctx, Admin, id, api.PostPatch{Text: new("Back")}, 0))(t, 409, "deleted")
	})
}

func TestWhatAPluginCannotDoIsRefusedWithTheReason(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		id := publish(h, "For good")
		Refusal(h.Posts.Edit(t.Context(), Admin, id, api.PostPatch{Text: new("Two")}, 0))(t, 422, "cannot edit")
		Refusal(h.Posts.Delete(t.Context(), Admin, id))(t, 422, "cannot delete")
		in := Text(h.Connect(Admin, "member"), "Hello")
		in.FirstComment = "First"
		Refusal(h.Posts.Submit(t.Context(), Admin, in, ""))(t, 422, "no first comments")
	}, func(h *Host) { h.Platform.Manifest.Capabilities = []connector.Capability{connector.CanRefresh} })
}
