package posts_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	. "github.com/postern/postern/host/internal/coretest"
)

var (
	editor   = Colleague("ed", api.Editor)
	approver = Colleague("abe", api.Approver)
	owner    = Colleague("olga", api.Owner)
)

func propose(h *Host, who access.Caller, in api.PostInput) string {
	h.T.Helper()
	in.Approval = true
	return Must(h.Posts.Submit(h.T.Context(), who, in, ""))(h.T).ID
}

func approve(h *Host, who access.Caller, id string, revision int) (api.Post, error) {
	return h.Posts.Approve(h.T.Context(), who, id, api.Approval{Revision: revision})
}

func TestApprovalIsOfOneRevision(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		id := propose(h, editor, timed(h.Connect(Admin, "member"), "First", 10*time.Hour))
		edit(h, id, api.PostPatch{Text: new("Second")})
		Refusal(approve(h, approver, id, 1))(t, 409, "revision 2, not 1")
		Must(approve(h, approver, id, 2))(t)
		if p := edit(h, id, api.PostPatch{Text: new("Third")}); p.State != api.PendingApproval {
			t.Errorf("changed after its approval, the post is %s", p.State)
		}
		Must(approve(h, approver, id, 3))(t)
		h.Pass(day)
		h.WantTimeline("1 10:00:00 Third")
		if n := len(h.Raised("post.pending_approval")); n != 3 {
			t.Errorf("approval was asked for %d times; want once for each revision, and no reminder", n)
		}
		if data := string(h.Raised("post.pending_approval")[0].Data); !strings.Contains(data, "needs approval: "+h.Config.PublicURL+"/posts/"+id) {
			t.Errorf("the event has no link to the post: %s", data)
		}
	})
}

func TestWhoMayApprove(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, in := t.Context(), timed(h.Connect(Admin, "member"), "Hello", time.Hour)
		id := propose(h, editor, in)
		Refusal(approve(h, Colleague("eve", api.Editor), id, 1))(t, 403, "approver")
		Refusal(h.Posts.Edit(ctx, approver, id, api.PostPatch{Approval: new(false)}, 0))(t, 403, "only an owner")
		Must(h.Posts.Edit(ctx, approver, id, api.PostPatch{Text: new("Mine now")}, 0))(t)
		Refusal(approve(h, approver, id, 2))(t, 403, "someone else")
		Must(approve(h, Colleague("amy", api.Approver), id, 2))(t)
		Refusal(approve(h, owner, id, 2))(t, 409, "not waiting for approval")
		Refusal(approve(h, approver, propose(h, approver, in), 1))(t, 403, "someone else")
		Must(approve(h, owner, propose(h, owner, in), 1))(t)
	})
}

func TestThereIsNoWayRoundAConnectionsApproval(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, strict, free := t.Context(), h.Connect(Admin, "strict"), h.Connect(Admin, "free")
		draft := Text(strict, "An old draft")
		draft.Draft = true
		old := h.Submit(draft).ID
		Must(h.Connections.Edit(ctx, Admin, strict.ID, api.ConnectionPatch{RequireApproval: new(true)}))(t)

		edit(h, old, api.PostPatch{Draft: new(false)})
		edit(h, h.Submit(timed(free, "Moved in", time.Hour)).ID, api.PostPatch{Connection: &strict.ID})
		edit(h, h.Submit(Text(strict, "Moved out")).ID, api.PostPatch{Connection: &free.ID})
		Must(h.Posts.Import(ctx, Admin, calendar(strict, 1), false))(t)
		Must(h.Schedules.Create(ctx, Admin, api.ScheduleInput{Name: "daily", Cron: "0 9 * * *", TZ: "UTC", Post: new(Text(strict, "Daily"))}))(t)
		Refusal(h.Posts.Edit(ctx, owner, old, api.PostPatch{Approval: new(false)}, 0))(t, 422, "needs approval")
		h.Pass(day)
		h.WantTimeline()
		if waiting := Must(h.Posts.List(ctx, Admin, api.PostFilter{State: api.PendingApproval}))(t).Items; len(waiting) != 5 {
			t.Errorf("%d posts wait for approval; want 5", len(waiting))
		}
	})
}

func TestARejectionMakesADraftWithItsReason(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx := t.Context()
		id := propose(h, editor, timed(h.Connect(Admin, "member"), "Typo", 3*time.Hour))
		Refusal(h.Posts.Reject(ctx, approver, id, api.Rejection{Reason: " "}))(t, 422, "say why")
		if p := Must(h.Posts.Reject(ctx, approver, id, api.Rejection{Reason: "Spelling"}))(t); p.State != api.Draft || p.Rejection != "Spelling" {
			t.Errorf("the post is %s, for %q", p.State, p.Rejection)
		}
		h.Pass(day)
		if n := len(h.Raised("post.*")); n != 1 {
			t.Errorf("there are %d events; want no reminder of a draft", n)
		}
		if p := edit(h, id, api.PostPatch{Draft: new(false), At: new("")}); p.State != api.PendingApproval || p.Rejection != "" {
			t.Errorf("sent again, the post is %s, for %q", p.State, p.Rejection)
		}
		h.WantTimeline()
	})
}

func TestAnUnapprovedPostIsBroughtUpAndThenStaysUnsent(t *testing.T) {
	for due, reminder := range map[time.Duration]string{10 * time.Hour: "09:00", 40 * time.Minute: "00:20"} {
		Run(t, func(t *testing.T, h *Host) {
			id := propose(h, editor, timed(h.Connect(Admin, "member"), "Hello", due))
			h.Restart(time.Minute)
			h.Pass(day)
			var got []string
			for _, e := range h.Raised("post.*") {
				got = append(got, fmt.Sprint(e.At.Format("15:04 "), e.Type, " ", bytes.Contains(e.Data, []byte(`"reminder":true`))))
			}
			p := h.Post(id)
			want := []string{"00:00 post.pending_approval false", reminder + " post.pending_approval true", p.At.Format("15:04") + " post.held false"}
			if !slices.Equal(got, want) {
				t.Errorf("the events are %q; want %q", got, want)
			}
			if p.State != api.PendingApproval || !strings.Contains(p.HoldReason, "no one has approved") {
				t.Errorf("the post is %s, held for %q", p.State, p.HoldReason)
			}
			h.WantTimeline()
		})
	}
}

func TestALateApprovalSendsAtOnceUnlessItIsPastNotAfter(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		stale := timed(c, "Stale", time.Hour)
		stale.NotAfter = In(2 * time.Hour)
		tooLate, late, waived := propose(h, editor, stale), propose(h, editor, timed(c, "Late", time.Hour)), propose(h, editor, timed(c, "Waived", time.Hour))
		h.Pass(10 * day)
		Refusal(approve(h, approver, tooLate, 1))(t, 409, "not_after")
		Must(approve(h, approver, late, 1))(t)
		h.Pass(time.Second)
		edit(h, waived, api.PostPatch{Approval: new(false)})
		h.Pass(time.Second)
		h.WantTimeline("11 00:00:00 Late", "11 00:00:01 Waived")
	})
}
