package posts_test

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	. "github.com/postern/postern/host/internal/coretest"
)

func TestRacingRequestsWithOneKeyMakeOnePost(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := timed(h.Connect(Admin, "member"), "Once", time.Hour)
		// All of them are past the look-up of the key before any is stored.
		h.Platform.Intercept("Validate", func(_ context.Context, _ int, apply func() error) error {
			time.Sleep(time.Second)
			return apply()
		})
		got := make([]string, 32)
		var racers sync.WaitGroup
		for i := range got {
			racers.Go(func() {
				p, err := h.Posts.Submit(t.Context(), Admin, in, "key")
				if got[i] = p.ID; err != nil {
					t.Error(err)
				}
			})
		}
		racers.Wait()
		h.Restart(time.Minute)
		h.Pass(day)
		got = append(got, Must(h.Posts.Submit(t.Context(), Admin, in, "key"))(t).ID)
		if len(slices.Compact(got)) != 1 {
			t.Errorf("one key gave the posts %v", got)
		}
		in.Text = "Other"
		Refusal(h.Posts.Submit(t.Context(), Admin, in, "key"))(t, 422, got[0])
		h.WantTimeline("1 01:00:00 Once")
	})
}

func TestTenantsShareNoKeyPostOrFile(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx := t.Context()
		other := access.Admin(Must(h.Tenants.Create(ctx, Admin, api.TenantInput{Name: "other"}))(t).ID)
		ours, theirs := h.Connect(Admin, "ann"), h.Connect(other, "bob")
		p := Must(h.Posts.Submit(ctx, Admin, Text(ours, "Ours"), "key"))(t)
		h.Pass(time.Second)
		Must(h.Posts.Submit(ctx, other, Text(theirs, "Theirs"), "key"))(t)
		Refusal(h.Posts.Get(ctx, other, p.ID))(t, 404, "no post")
		Refusal(h.Posts.Submit(ctx, other, Text(ours, "Stolen"), ""))(t, 404, "no connection")
		in := Text(theirs, "Stolen")
		in.Media = h.Attach("picture")
		Refusal(h.Posts.Submit(ctx, other, in, ""))(t, 422, "media[0].id")
		h.Pass(time.Second)
		h.WantTimeline("1 00:00:00 Ours", "1 00:00:01 Theirs")
	})
}

func TestARefusalOrADryRunStoresNothingAndLeavesItsKeyFree(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, c := t.Context(), h.Connect(Admin, "member")
		stranger := Text(c, "Hello")
		stranger.Account = "stranger"
		Refusal(h.Posts.Submit(ctx, Admin, stranger, "key"))(t, 422, "cannot post as")
		Refusal(h.Posts.Submit(ctx, Admin, Text(c, ""), "key"))(t, 422, "text is blank")
		Refusal(h.Posts.Submit(ctx, Admin, Text(c, strings.Repeat("<", 22_000)), "key"))(t, 422, "the most is 131072")
		Refusal(h.Posts.Submit(ctx, Colleague("vi", api.Viewer), Text(c, "Hello"), "key"))(t, 403, "editor")
		Refusal(h.Posts.Submit(ctx, Admin, Text(c, "Hello"), strings.Repeat("k", 256)))(t, 422, "the most is 255")
		if p := Must(h.Posts.DryRun(ctx, Admin, Text(c, "Dry")))(t); p.ID != "" || p.State != api.Scheduled || p.Preview == nil {
			t.Errorf("the dry run gave %+v", p)
		}
		Must(h.Posts.Submit(ctx, Admin, Text(c, "Real"), "key"))(t)
		h.Pass(time.Hour)
		h.WantTimeline("1 00:00:00 Real")
	})
}

func TestAPostPastItsTokensEndIsAcceptedWithAWarning(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		p := h.Submit(timed(h.Connect(Admin, "member"), "Later", 61*day))
		if len(p.Warnings) != 1 || !strings.Contains(p.Warnings[0], "expires on 1 Mar 2000") {
			t.Errorf("the warnings are %q", p.Warnings)
		}
	})
}

func TestListsAreFilteredAndPagedByTime(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ann, bob := h.Connect(Admin, "ann"), h.Connect(Admin, "bob")
		h.Submit(timed(ann, "4", 4*time.Hour))
		h.Submit(timed(bob, "3", 3*time.Hour))
		h.Submit(timed(ann, "1", time.Hour))
		Must(h.Posts.Cancel(t.Context(), Admin, h.Submit(timed(ann, "2", 2*time.Hour)).ID))(t)
		start := time.Now()
		h.Pass(time.Hour)
		for want, f := range map[string]api.PostFilter{
			"1234": {},
			"4321": {Order: "desc"},
			"34":   {State: api.Scheduled},
			"124":  {Connection: ann.ID},
			"4":    {Connection: ann.ID, State: api.Scheduled},
			"":     {Connection: bob.ID, State: api.Cancelled},
			"3":    {Account: "bob"},
			"23":   {From: start.Add(2 * time.Hour), To: start.Add(4 * time.Hour)},
		} {
			got := ""
			for f.Limit = 1; ; {
				page := Must(h.Posts.List(t.Context(), Admin, f))(t)
				for _, p := range page.Items {
					got += p.Text
				}
				if f.Cursor = page.Next; page.Next == "" {
					break
				}
			}
			if got != want {
				t.Errorf("%+v lists %q; want %q", f, got, want)
			}
		}
	})
}
