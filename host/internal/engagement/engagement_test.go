package engagement_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
)

const day = 24 * time.Hour

func publish(h *Host, n int) (posts []string) {
	h.T.Helper()
	c := h.Connect(Admin, "member")
	for i := range n {
		posts = append(posts, h.Submit(Text(c, fmt.Sprint(i))).ID)
		h.Pass(time.Minute)
	}
	return posts
}

func metrics(h *Host, post string) api.Metrics {
	h.T.Helper()
	return Must(h.Engagement.Metrics(h.T.Context(), Admin, post))(h.T)
}

func refusing(e *connector.Error) Interceptor {
	return func(context.Context, int, func() error) error { return e }
}

func wantNone(h *Host, post, reason string) {
	h.T.Helper()
	if m := metrics(h, post); m.Available || len(m.Snapshots) != 0 || !strings.Contains(m.Reason, reason) {
		h.T.Errorf("the metrics are %+v; want none, because %q", m, reason)
	}
}

func TestFiguresAreCollectedLessOftenAsAPostAges(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		post := publish(h, 1)[0]
		h.Restart(time.Hour)
		h.Pass(500 * day)
		m, start := metrics(h, post), h.Post(post).PublishedAt
		var waits []time.Duration
		last := start
		for _, s := range m.Snapshots {
			waits, last = append(waits, s.At.Sub(last)), s.At
			if *s.Impressions != 100*int64(s.At.Sub(start)/time.Hour) || s.Clicks != nil {
				t.Errorf("the snapshot at %v has %d impressions, and clicks of %v", s.At, *s.Impressions, s.Clicks)
			}
		}
		if age := last.Sub(start); !m.Available || waits[0] != day || waits[7] != day || !slices.IsSorted(waits) || len(waits) > 40 || age < 365*day || age > 420*day {
			t.Errorf("it was followed for %v, with the waits %v", age, waits)
		}
	}, func(h *Host) {
		h.Platform.TokenLife, h.Settings.Retention.Every, h.Settings.Health.Every = 1000*day, 100*day, 100*day
	})
}

func TestPostsThatAreDueTogetherShareRequests(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		posts := publish(h, 2*MetricsBatch+1)
		h.Pass(day)
		for _, post := range posts {
			if m := metrics(h, post); len(m.Snapshots) != 1 {
				t.Errorf("%s has the metrics %+v", post, m)
			}
		}
		if n := len(h.Platform.Calls("Metrics")); n != 3 {
			t.Errorf("it took %d requests; want 3", n)
		}
	})
}

func TestATokenThatMayNotReadGivesAReasonAndNoZeros(t *testing.T) {
	for _, class := range []connector.Class{connector.ClassUnsupported, connector.ClassForbidden} {
		Run(t, func(t *testing.T, h *Host) {
			h.Platform.Intercept("Metrics", refusing(&connector.Error{Class: class, Message: "it lacks the analytics scope"}))
			post := publish(h, 1)[0]
			wantNone(h, post, "analytics scope")
			h.Pass(3 * day)
			wantNone(h, post, "analytics scope")
			if c := Must(h.Connections.Get(t.Context(), Admin, h.Post(post).Connection))(t); c.Status != api.Healthy || len(h.Letters()) != 0 {
				t.Errorf("the connection is %s, and the dead letters are %v", c.Status, h.Letters())
			}
			h.Platform.Intercept("Metrics", nil)
			if h.Pass(day); !metrics(h, post).Available {
				t.Error("the figures did not come once the token could read them")
			}
		})
	}
}

func TestATokenWithoutTheScopeIsNotPolledUntilSomeoneAsks(t *testing.T) {
	for scope, polls := range map[string]int{"write": 3, "analytics": 0} {
		Run(t, func(t *testing.T, h *Host) {
			post := publish(h, 1)[0]
			if h.Pass(3 * day); len(h.Platform.Calls("Metrics")) != polls {
				t.Errorf("needing %q, the platform was asked at %v", scope, h.Platform.Calls("Metrics"))
			}
			before := len(metrics(h, post).Snapshots)
			if h.Pass(day); before != max(polls, 1) || len(metrics(h, post).Snapshots) != before+1 {
				t.Errorf("needing %q, there were %d snapshots, and a day later %+v", scope, before, metrics(h, post))
			}
		}, func(h *Host) { h.Platform.Manifest.MetricsScopes = []string{"other", scope} })
	}
}

func TestAPostWithNoFiguresSaysWhyAndSpoilsNoOther(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, posts := t.Context(), publish(h, 3)
		Must(h.Platform.Delete(ctx, connector.DeleteRequest{RemoteID: "remote-1"}))(t)
		Must(h.Posts.Delete(ctx, Admin, posts[1]))(t)
		draft := Text(h.Connect(Admin, "member"), "Draft")
		draft.Draft = true
		h.Pass(day)
		wantNone(h, posts[0], "gave no figures")
		wantNone(h, posts[1], "was deleted")
		wantNone(h, h.Submit(draft).ID, "not published")
		if m := metrics(h, posts[2]); len(m.Snapshots) != 1 {
			t.Errorf("the metrics are %+v", m)
		}
	})
}

func TestAPluginWithoutMetricsIsNeverAsked(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		wantNone(h, publish(h, 1)[0], "does not report engagement")
		if h.Pass(2 * day); len(h.Platform.Calls("Metrics")) != 0 {
			t.Error("the plugin was asked")
		}
	}, func(h *Host) { h.Platform.Manifest.Capabilities = []connector.Capability{connector.CanRefresh} })
}

func TestCollectingLeavesHalfOfABudgetToPosts(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		// A read that fails is tried again each hour, which is more than the budget has.
		h.Platform.Intercept("Metrics", refusing(&connector.Error{Class: connector.ClassTransient, Message: "busy"}))
		h.Submit(Text(c, "Old"))
		h.Pass(3 * day)
		if n := len(h.Platform.Calls("Metrics")); n == 0 || n > 10 {
			t.Errorf("%d reads were made in two days, of a budget of 10 a day", n)
		}
		for range 5 {
			h.Submit(Text(c, "New"))
		}
		if h.Pass(0); len(h.Platform.Posts()) != 6 {
			t.Errorf("the platform has only %s", h.Platform.Timeline())
		}
	}, func(h *Host) {
		h.Platform.Manifest.Budgets, h.Settings.Health.Every = []connector.Budget{{Requests: 10, Per: day}}, 100*day
	})
}

func TestAReadThatHangsOrSpendsAQuotaHoldsNoPost(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		again := time.Now().Add(36 * time.Hour)
		h.Platform.Intercept("Metrics", func(context.Context, int, func() error) error {
			time.Sleep(20 * time.Second)
			return &connector.Error{Class: connector.ClassQuota, Quota: connector.QuotaApp, Message: "spent", RetryAt: again}
		})
		publish(h, 1)
		h.Pass(day - 50*time.Second)
		publish(h, 2)
		h.WantTimeline("1 00:00:00 0", "2 00:00:10 0", "2 00:01:10 1")
		h.Pass(12 * time.Hour)
		if calls := h.Platform.Calls("Metrics"); len(calls) != 2 || !calls[1].Equal(again) {
			t.Errorf("the platform was asked at %v", calls)
		}
	})
}
