package schedules_test

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
)

// queue makes a queue with a slot at 09:00 each day, and returns a post for it.
func queue(h *Host) func(text string) api.PostInput {
	h.T.Helper()
	c := h.Connect(Admin, "member")
	Must(h.Schedules.Create(h.T.Context(), Admin, api.ScheduleInput{Name: "daily", Cron: "0 9 * * *", TZ: "UTC"}))(h.T)
	return func(text string) api.PostInput {
		in := Text(c, text)
		in.Queue = "daily"
		return in
	}
}

func change(h *Host, id string, patch api.PostPatch) {
	h.T.Helper()
	Must(h.Posts.Edit(h.T.Context(), Admin, id, patch, 0))(h.T)
}

func TestRacingPostsTakeTheFirstSlotsOnceEach(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := queue(h)("Hello")
		days := make([]int, 30)
		var racers sync.WaitGroup
		for i := range days {
			racers.Go(func() {
				p, err := h.Posts.Submit(t.Context(), Admin, in, "")
				if days[i] = p.At.Day(); err != nil {
					t.Error(err)
				}
			})
		}
		racers.Wait()
		if slices.Sort(days); days[0] != 1 || days[29] != 30 || len(slices.Compact(days)) != 30 {
			t.Errorf("the posts got the days %v", days)
		}
		if next := Must(h.Schedules.Get(t.Context(), Admin, "daily"))(t).NextRuns[0]; next.Day() != 31 {
			t.Errorf("the next free slot is %v", next)
		}
	})
}

func TestAPostCanChooseItsSlotIfThatIsFree(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		post := queue(h)
		chosen := post("Chosen")
		chosen.At = "2000-01-02T09:00:00Z"
		days := []int{h.Submit(chosen).At.Day(), h.Submit(post("A")).At.Day(), h.Submit(post("B")).At.Day()}
		if !slices.Equal(days, []int{2, 1, 3}) {
			t.Errorf("the posts got the days %v", days)
		}
		for _, chosen.At = range []string{"2000-01-02T09:00:00Z", "2000-01-04T08:59:00Z"} {
			Refusal(h.Posts.Submit(t.Context(), Admin, chosen, ""))(t, 422, "its next is at 2000-01-04T09:00:00Z")
		}
	})
}

func TestASlotIsFreeAgainOnceItsPostLeaves(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		post := queue(h)
		Must(h.Posts.DryRun(t.Context(), Admin, post("Dry")))(t)
		a, b, c := h.Submit(post("A")), h.Submit(post("B")), h.Submit(post("C"))
		Must(h.Posts.Cancel(t.Context(), Admin, a.ID))(t)
		change(h, b.ID, api.PostPatch{At: new(In(time.Hour))})
		change(h, c.ID, api.PostPatch{Text: new("C2"), Queue: &c.Queue})
		for _, text := range []string{"D", "E", "F"} {
			h.Submit(post(text))
		}
		h.Pass(5 * day)
		h.WantTimeline("1 01:00:00 B", "1 09:00:00 D", "2 09:00:00 E", "3 09:00:00 C2", "4 09:00:00 F")
	})
}

func TestADraftWhoseSlotHasPassedCanTakeAnother(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := queue(h)("Idea")
		in.Draft = true
		p := h.Submit(in)
		h.Pass(day)
		change(h, p.ID, api.PostPatch{Draft: new(false), Queue: &p.Queue})
		h.Pass(day)
		h.WantTimeline("2 09:00:00 Idea")
	})
}

func TestAPausedQueueHoldsItsPostsAndNoOthers(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		post := queue(h)
		a := h.Submit(post("A"))
		h.Submit(post("B"))
		edit(h, "daily", api.SchedulePatch{Paused: new(true)})
		h.Submit(post("C"))
		h.Pass(2 * day)
		h.Submit(api.PostInput{Content: post("Free").Content})
		h.Pass(time.Minute)
		h.Restart(59 * time.Minute)
		if reason := h.Post(a.ID).HoldReason; reason != "its queue, daily, is paused" {
			t.Errorf("the post is held for %q", reason)
		}
		edit(h, "daily", api.SchedulePatch{Paused: new(false)})
		h.Pass(day)
		h.WantTimeline("3 00:00:00 Free", "3 01:00:00 A", "3 01:00:00 B", "3 09:00:00 C")
	})
}

func TestPostsKeepTheirTimesWhenTheirQueueChanges(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		post := queue(h)
		h.Submit(post("A"))
		edit(h, "daily", api.SchedulePatch{Cron: new("0 9,15 * * *"), Paused: new(true)})
		h.Submit(post("B"))
		if err := h.Schedules.Remove(t.Context(), Admin, "daily"); err != nil {
			t.Fatal(err)
		}
		Refusal(h.Posts.Submit(t.Context(), Admin, post("C"), ""))(t, 404, "no schedule")
		h.Pass(day)
		h.WantTimeline("1 09:00:00 A", "1 15:00:00 B")
	})
}

func TestARecurringPostIsNoQueue(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := *recurring(h, "@daily", "UTC").Post
		in.Queue = "news"
		Refusal(h.Posts.Submit(t.Context(), Admin, in, ""))(t, 422, "is a recurring post")
	})
}
