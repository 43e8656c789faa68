package schedules_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

const day = 24 * time.Hour

func recurring(h *Host, expr, tz string) api.Schedule {
	h.T.Helper()
	post := Text(h.Connect(Admin, "member"), "Run")
	return Must(h.Schedules.Create(h.T.Context(), Admin, api.ScheduleInput{Name: "news", Cron: expr, TZ: tz, Post: &post}))(h.T)
}

func edit(h *Host, ref string, patch api.SchedulePatch) api.Schedule {
	h.T.Helper()
	return Must(h.Schedules.Edit(h.T.Context(), Admin, ref, patch))(h.T)
}

// wantMissed checks the schedule's count against the sum of its events.
func wantMissed(h *Host, want int, reason string) {
	h.T.Helper()
	reported := 0
	for _, e := range h.Raised("schedule.missed") {
		var data struct {
			Count  int
			Reason string
		}
		if err := json.Unmarshal(e.Data, &data); err != nil || !strings.Contains(data.Reason, reason) {
			h.T.Errorf("the event is %s (%v); want the reason %q", e.Data, err, reason)
		}
		reported += data.Count
	}
	if counted := Must(h.Schedules.Get(h.T.Context(), Admin, "news"))(h.T).Missed; counted != want || reported != want {
		h.T.Errorf("%d missed runs were counted and %d reported; want %d", counted, reported, want)
	}
}

func TestEachDueTimeRunsOnceWhenTheClocksChange(t *testing.T) {
	for _, c := range []struct {
		expr, from string
		want       []string
	}{
		{"15 8 * * *", "2027-03-27", []string{"27 07:15:00 Run", "28 06:15:00 Run"}},
		{"30 2 * * *", "2027-03-27", []string{"27 01:30:00 Run", "28 01:00:00 Run"}},
		{"30 2 * * *", "2027-10-31", []string{"31 00:30:00 Run", "1 01:30:00 Run"}},
	} {
		Run(t, func(t *testing.T, h *Host) {
			recurring(h, c.expr, "Europe/Berlin")
			for range 2 * 24 * 3 {
				edit(h, "news", api.SchedulePatch{Cron: &c.expr})
				h.Pass(20 * time.Minute)
			}
			h.WantTimeline(c.want...)
		}, func(h *Host) { time.Sleep(time.Until(Must(time.Parse(time.DateOnly, c.from))(h.T))) })
	}
}

func TestABadScheduleIsRefusedWithTheReason(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		for words, in := range map[string]api.ScheduleInput{
			"give the time zone separately": {Cron: "CRON_TZ=Europe/Lisbon", TZ: "UTC"},
			"never fires":                   {Cron: "0 9 30 2 *", TZ: "UTC"},
			"more than once a minute":       {Cron: "@every 10s", TZ: "UTC"},
			"not a cron expression":         {Cron: "61 * * * *", TZ: "UTC"},
			"tz":                            {Cron: "@daily"},
			"post.text":                     {Cron: "@daily", TZ: "UTC", Post: new(Text(c, ""))},
			"takes its times from cron":     {Cron: "@daily", TZ: "UTC", Post: &api.PostInput{At: In(day)}},
		} {
			in.Name = "news"
			Refusal(h.Schedules.Create(t.Context(), Admin, in))(t, 422, words)
		}
		recurring(h, "@daily", "UTC")
		Refusal(h.Schedules.Create(t.Context(), Admin, api.ScheduleInput{Name: "news", Cron: "@daily", TZ: "UTC"}))(t, 409, "is taken")
	})
}

func TestPreviewGivesTheComingRuns(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := api.SchedulePreviewInput{Cron: "15 8 * * *", TZ: "Europe/Berlin", From: "2027-03-27T00:00", Count: 2}
		got := fmt.Sprint(Must(h.Schedules.Preview(t.Context(), Admin, in))(t).Times)
		if want := "[2027-03-27 07:15:00 +0000 UTC 2027-03-28 06:15:00 +0000 UTC]"; got != want {
			t.Errorf("got %s; want %s", got, want)
		}
		in.Count = 1001
		Refusal(h.Schedules.Preview(t.Context(), Admin, in))(t, 422, "count")
	})
}

func TestAScheduleSavedFiveTimesRunsItsLastVersionOnce(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		post := *recurring(h, "@every 6h", "UTC").Post
		for version := range 5 {
			h.Pass(time.Hour)
			post.Text = fmt.Sprint("Version ", version+1)
			edit(h, "news", api.SchedulePatch{Post: &post, Cron: new("@every 6h")})
		}
		h.Pass(6 * time.Hour)
		h.WantTimeline("1 06:00:00 Version 5")
	})
}

func TestAShortDowntimeDelaysARun(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		recurring(h, "0 6 * * *", "UTC")
		h.Pass(5*time.Hour + 58*time.Minute)
		h.Restart(6 * time.Minute)
		h.Restart(time.Minute)
		h.Pass(day)
		h.WantTimeline("1 06:04:00 Run", "2 06:00:00 Run")
		wantMissed(h, 0, "")
	})
}

func TestALongDowntimeEndsInNoBurst(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		recurring(h, "@hourly", "UTC")
		h.Restart(3*day + 10*time.Minute)
		h.Pass(time.Hour)
		h.WantTimeline("4 00:10:00 Run", "4 01:00:00 Run")
		wantMissed(h, 71, "down")
	})
}

func TestARunPastTheGraceIsMissed(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		recurring(h, "0 6 * * *", "UTC")
		h.Restart(7*time.Hour + time.Second)
		h.Pass(day)
		h.WantTimeline("2 06:00:00 Run")
		wantMissed(h, 1, "down")
	})
}

func TestAPausedHostCountsAsDown(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		recurring(h, "*/10 * * * *", "UTC")
		Must(h.Operations.Pause(t.Context(), Admin))(t)
		h.Pass(35 * time.Minute)
		edit(h, "news", api.SchedulePatch{TZ: new("Europe/Berlin")})
		Must(h.Operations.Resume(t.Context(), Admin))(t)
		h.Pass(time.Minute)
		if sent := h.Platform.Posts(); len(sent) != 1 {
			t.Errorf("the platform has %v", sent)
		}
		wantMissed(h, 2, "paused")
	})
}

func TestAnOutageOfThePlatformEndsInNoBurst(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		recurring(h, "@hourly", "UTC")
		h.Platform.Intercept("Publish", func(context.Context, int, func() error) error {
			return connector.Errorf(connector.ClassUnreachable, "no route")
		})
		h.Pass(5*time.Hour + 30*time.Minute)
		h.Platform.Intercept("Publish", nil)
		h.Pass(10 * time.Minute)
		if sent := h.Platform.Posts(); len(sent) != 1 {
			t.Errorf("the platform has %v", sent)
		}
		wantMissed(h, 4, "no route")
	})
}

func TestARunThatIsRefusedIsRecordedAndTheNextIsTried(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		Must(h.Connections.Disconnect(t.Context(), Admin, recurring(h, "@hourly", "UTC").Post.Connection))(t)
		h.Pass(150 * time.Minute)
		wantMissed(h, 2, "connection was removed")
	})
}

func TestAPausedOrRemovedScheduleNeitherRunsNorMisses(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		recurring(h, "0 6 * * *", "UTC")
		if runs := edit(h, "news", api.SchedulePatch{Paused: new(true)}).NextRuns; len(runs) != 0 {
			t.Errorf("paused, it is to run at %v", runs)
		}
		h.Pass(2*day + 6*time.Hour + time.Minute)
		edit(h, "news", api.SchedulePatch{Paused: new(false)})
		h.Pass(day)
		wantMissed(h, 0, "")
		if err := h.Schedules.Remove(t.Context(), Admin, "news"); err != nil {
			t.Fatal(err)
		}
		h.Pass(2 * day)
		h.WantTimeline("4 06:00:00 Run")
	})
}

// slowClock is a store whose clock can be set back. Its wake-ups keep the true time.
type slowClock struct {
	storage.Backend
	behind atomic.Int64
}

func (s *slowClock) Now() time.Time { return time.Now().Add(-time.Duration(s.behind.Load())) }

func TestARunIsNotRepeatedAfterTheClockIsSetBack(t *testing.T) {
	var clock slowClock
	Run(t, func(t *testing.T, h *Host) {
		recurring(h, "0 6 * * *", "UTC")
		h.Pass(6*time.Hour + time.Minute)
		clock.behind.Store(int64(time.Hour))
		edit(h, "news", api.SchedulePatch{Paused: new(true)})
		edit(h, "news", api.SchedulePatch{Paused: new(false)})
		clock.behind.Store(0)
		h.Pass(3 * time.Hour)
		h.WantTimeline("1 06:00:00 Run")
	}, func(h *Host) { clock.Backend, h.Store = h.Store, &clock })
}

func TestTwoHostsRunEachDueTimeOnceWhileItIsBeingEdited(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		peer := &Host{T: t, Platform: h.Platform, Settings: h.Settings, Store: h.Store, KeyFile: h.KeyFile, Disk: h.Disk}
		peer.Start()
		defer peer.Stop()
		recurring(h, "* * * * *", "UTC")
		var want []string
		for minute := 1; minute < 60; minute++ {
			time.Sleep(time.Until(time.Now().Truncate(time.Minute).Add(time.Minute)))
			edit(peer, "news", api.SchedulePatch{Cron: new("* * * * *")})
			if h.Pass(time.Second); minute%10 == 0 {
				h.Restart(time.Second)
			}
			want = append(want, fmt.Sprintf("00:%02d", minute))
		}
		var got []string
		for _, p := range h.Platform.Posts() {
			got = append(got, p.CreatedAt.UTC().Format("15:04"))
		}
		if !slices.Equal(got, want) {
			t.Errorf("it ran at %v; want once a minute", got)
		}
		wantMissed(h, 0, "")
	}, func(h *Host) { h.Store = memstore.New(memstore.Shared()) })
}

func TestOnlyAnOwnerDropsASchedulesApproval(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		plain := *recurring(h, "@daily", "UTC").Post
		guarded := plain
		guarded.Approval = true
		edit(h, "news", api.SchedulePatch{Post: &guarded})
		Refusal(h.Schedules.Edit(t.Context(), Colleague("ed", api.Editor), "news", api.SchedulePatch{Post: &plain}))(t, 403, "only an owner")
		h.Pass(2 * day)
		h.WantTimeline()
	})
}
