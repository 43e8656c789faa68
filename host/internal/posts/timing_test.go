package posts_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
)

const day = 24 * time.Hour

func timed(c api.Connection, text string, in time.Duration) api.PostInput {
	post := Text(c, text)
	post.At = In(in)
	return post
}

func edit(h *Host, id string, patch api.PostPatch) api.Post {
	h.T.Helper()
	return Must(h.Posts.Edit(h.T.Context(), Admin, id, patch, 0))(h.T)
}

func failing(class connector.Class) Interceptor {
	return func(context.Context, int, func() error) error { return connector.Errorf(class, "the platform says no") }
}

func count(h *Host) int {
	h.T.Helper()
	return len(Must(h.Posts.List(h.T.Context(), Admin, api.PostFilter{Page: api.Page{Limit: 1000}}))(h.T).Items)
}

func TestALocalTimeIsResolvedInItsZone(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := Text(h.Connect(Admin, "member"), "Hello")
		in.At, in.TZ = "2027-02-10T16:20", "Asia/Kolkata"
		if got := h.Submit(in).At.Format(time.RFC3339); got != "2027-02-10T10:50:00Z" {
			t.Errorf("the post is due at %s", got)
		}
	})
}

func TestABadTimeIsRefusedAndNothingIsStored(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		h.Pass(time.Hour)
		for words, in := range map[string]api.PostInput{
			"has no offset":       {At: "2027-02-10T16:20"},
			"03:30":               {At: "2027-03-28T02:30", TZ: "Europe/Berlin"},
			"+01:00":              {At: "2027-10-31T02:30", TZ: "Europe/Berlin"},
			"Mars/Olympus":        {At: "2027-02-10T16:20", TZ: "Mars/Olympus"},
			"is in the past":      {At: In(-121 * time.Second)},
			"too far from now":    {At: "9999-12-30T00:00:00Z"},
			"could never be sent": {NotAfter: In(-time.Second)},
			"must be later":       {At: In(time.Hour), NotAfter: In(time.Hour)},
		} {
			in.Content = Text(c, "Hello").Content
			Refusal(h.Posts.Submit(t.Context(), Admin, in, ""))(t, 422, words)
		}
		Refusal(h.Posts.Submit(t.Context(), Admin, timed(c, "", -time.Hour), ""))(t, 422, "text is blank; at: ")
		if n := count(h); n != 0 {
			t.Errorf("%d posts were stored", n)
		}
		h.Submit(timed(c, "Just now", -2*time.Minute))
		h.Pass(0)
		h.WantTimeline("1 01:00:00 Just now")
	})
}

func TestACancelledPostStaysAndAMovedOneMovesAcrossARestart(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		a, b := h.Submit(timed(c, "A", 10*time.Hour)), h.Submit(timed(c, "B", 10*time.Hour))
		Must(h.Posts.Cancel(t.Context(), Admin, a.ID))(t)
		edit(h, b.ID, api.PostPatch{At: new(In(11 * time.Hour))})
		h.Restart(time.Minute)
		h.Pass(day)
		h.WantTimeline("1 11:00:00 B")

		Must(h.Posts.Cancel(t.Context(), Admin, a.ID))(t)
		Refusal(h.Posts.Edit(t.Context(), Admin, a.ID, api.PostPatch{Text: new("C")}, 0))(t, 409, "cancelled")
		Refusal(h.Posts.Cancel(t.Context(), Admin, b.ID))(t, 409, "has gone out")
	})
}

func TestADraftWaitsUntilItIsReleased(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := Text(h.Connect(Admin, "member"), "Idea")
		in.Draft = true
		id := h.Submit(in).ID
		edit(h, id, api.PostPatch{At: new(In(time.Hour))})
		h.Pass(day)
		Refusal(h.Posts.Edit(t.Context(), Admin, id, api.PostPatch{Draft: new(false)}, 0))(t, 422, "is in the past")
		Refusal(h.Posts.Edit(t.Context(), Admin, id, api.PostPatch{Text: new("Stale")}, 1))(t, 412, "revision 2")
		edit(h, id, api.PostPatch{Draft: new(false), At: new(In(time.Hour))})
		h.Pass(day)
		h.WantTimeline("2 01:00:00 Idea")
	})
}

func TestAPostWhoseUploadFailedEarlyStillWaitsForItsTime(t *testing.T) {
	for name, mend := range map[string]func(*Host, api.Post){
		"edited": func(h *Host, p api.Post) { edit(h, p.ID, api.PostPatch{Media: new(h.Attach("smaller"))}) },
		"replayed": func(h *Host, p api.Post) {
			Must(h.DeadLetters.Replay(h.T.Context(), Admin, p.DeadLetter, api.Replay{}))(h.T)
		},
	} {
		t.Run(name, func(t *testing.T) {
			Run(t, func(t *testing.T, h *Host) {
				in := timed(h.Connect(Admin, "member"), "Chart", time.Hour)
				in.Media = h.Attach("picture")
				h.Platform.Intercept("Prepare", failing(connector.ClassInvalid))
				id := h.Submit(in).ID
				h.Pass(50 * time.Minute)
				if p := h.Post(id); p.State != api.Failed {
					t.Fatalf("the post is %s", p.State)
				}
				h.Platform.Intercept("Prepare", nil)
				mend(h, h.Post(id))
				h.Pass(time.Hour)
				h.WantTimeline("1 01:00:00 Chart")
				if letters := h.Letters(); len(letters) != 0 {
					t.Errorf("dead letters are left: %v", letters)
				}
			})
		})
	}
}

func TestAFailedPostGoesOutOnceItIsMended(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		h.Platform.Intercept("Publish", failing(connector.ClassInvalid))
		id := h.Submit(timed(h.Connect(Admin, "member"), "Bad", time.Hour)).ID
		h.Pass(10 * day)
		h.Platform.Intercept("Publish", nil)
		edit(h, id, api.PostPatch{Text: new("Good")})
		h.Pass(0)
		h.WantTimeline("11 00:00:00 Good")
	})
}

func TestEveryPostGoesOutOnceAtItsLastTimeWhateverIsDoneToIt(t *testing.T) {
	for seed := range uint64(5) {
		Run(t, func(t *testing.T, h *Host) {
			random, c := rand.New(rand.NewPCG(seed, 1)), h.Connect(Admin, "member")
			soon := func() time.Duration { return time.Duration(1+random.IntN(3600)) * time.Second }
			var all []string
			for i := range 30 {
				in := timed(c, fmt.Sprint(i), soon())
				if i%3 == 0 {
					in.Media = h.Attach("picture")
				}
				all = append(all, h.Submit(in).ID)
			}
			for step := range 100 {
				h.Pass(soon() / 60)
				switch p := h.Post(all[random.IntN(len(all))]); {
				case p.State != api.Scheduled:
				case step%10 == 0:
					Must(h.Posts.Cancel(t.Context(), Admin, p.ID))(t)
				case step%10 == 1:
					h.Restart(0)
				case step%2 == 0:
					edit(h, p.ID, api.PostPatch{Text: new(p.Text + "+")})
				default:
					edit(h, p.ID, api.PostPatch{At: new(In(soon()))})
				}
			}
			h.Pass(2 * time.Hour)
			var want, got []string
			for _, id := range all {
				if p := h.Post(id); p.State != api.Cancelled {
					want = append(want, fmt.Sprint(p.At.UnixNano(), " ", p.Text))
				}
			}
			for _, p := range h.Platform.Posts() {
				got = append(got, fmt.Sprint(p.CreatedAt.UnixNano(), " ", p.Text))
			}
			slices.Sort(want)
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Errorf("seed %d: the platform has %v; want %v", seed, got, want)
			}
		})
	}
}

func TestACancelThatSucceedsBeatsTheSend(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		var racers sync.WaitGroup
		var stopped sync.Map
		for i := range 50 {
			p := h.Submit(timed(c, fmt.Sprint(i), time.Minute))
			racers.Go(func() {
				time.Sleep(time.Minute)
				if _, err := h.Posts.Cancel(t.Context(), Admin, p.ID); err == nil {
					stopped.Store(p.Text, true)
				}
			})
		}
		racers.Wait()
		h.Pass(time.Hour)
		for i := range 50 {
			_, cancelled := stopped.Load(fmt.Sprint(i))
			if sent := slices.ContainsFunc(h.Platform.Posts(), func(p Remote) bool { return p.Text == fmt.Sprint(i) }); sent == cancelled {
				t.Errorf("post %d: sent %v, cancelled %v", i, sent, cancelled)
			}
		}
	})
}
