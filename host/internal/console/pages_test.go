package console_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

// consent plays the platform's page, and sends the visitor back as an account.
func (p page) consent(account string) page {
	p.by.t.Helper()
	target := attr(p.says().find("a", "Continue"), "href")
	if refresh := p.Header.Get("Refresh"); refresh != "0; url="+target {
		p.by.t.Errorf("the page refreshes with %q, and links to %s", refresh, target)
	}
	state := coretest.Must(url.Parse(target))(p.by.t).Query().Get("state")
	return p.by.get("/oauth/callback?" + url.Values{"state": {state}, "code": {account}}.Encode())
}

func TestTodayLeadsThroughSettingUp(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		as(h, api.Editor).get("/").says("Ask an owner")
		v := as(h, api.Owner)
		for _, address := range append(lists, "/compose") {
			v.get(address).says()
		}
		refused := v.get("/").says("/oauth/callback").press("Add the Fake app", "client_id", "the-id", "client_secret", "the-secret", "name", "")
		if refused.want(http.StatusUnprocessableEntity, "Name"); strings.Contains(refused.body, "the-secret") || !strings.Contains(refused.body, "the-id") {
			t.Error("a refused form must keep the client's id, and not its secret")
		}
		refused.press("Add the Fake app", "client_secret", "the-secret", "name", "app").says("Added the app")
		v.get("/").press("Connect through app").consent("member").says("member is connected", "60 days left", "Also posts as A Page")
		v.get("/").says("Nothing needs you").lacks("Three steps")
	})
}

func TestAHeldPostGoesOutAfterOneClickOnReconnect(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		h.Pass(55 * 24 * time.Hour)
		admin(h).get("/").part("troubled").says("Expiring", "5 days left").lacks("`")
		h.Pass(10 * 24 * time.Hour)
		p := h.Submit(coretest.Text(c, "Waiting"))
		h.Pass(time.Minute)
		held := admin(h).get("/").part("held").says("Waiting")
		held.press("Reconnect").consent("someone-else").want(http.StatusBadRequest, "not this connection's account")
		held.press("Reconnect").consent("member").says("Healthy")
		if h.Pass(time.Minute); h.Post(p.ID).State != api.Published {
			t.Errorf("the post is %+v", h.Post(p.ID))
		}
	})
}

func TestManagingAConnectionAndItsApp(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		p := scheduled(h, c, "Later", coretest.In(time.Hour))
		page := admin(h).get("/connections").press("Check now").says("Checked member: healthy").press("Require approval").says("Every post needs approval")
		page.by.get("/compose").press("Update the preview", "text", "Hello").says("It goes out once approved").find("button", "Ask for approval")
		page.press("Stop requiring").lacks("Every post needs approval").
			press("Save the secret", "client_secret", "another").says("Changed the secret").
			press("Remove the app").want(http.StatusConflict).
			press("Disconnect").says("member is disconnected").
			press("Remove the app").says("Removed the app")
		page.by.get("/posts/"+p.ID).says("Cancelled", "Later", "member")
	})
}

func TestAnApproverApprovesOnlyWhatTheyRead(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		v := as(h, api.Approver)
		own := v.get("/compose").press("Publish now", "text", "My own", "approval", "on").says("someone else must approve").lacks("Approve and send")
		own.press("Cancel the post").says("It will not go out")

		p := pending(h, c, "First words")
		stale := v.get("/").says("First words")
		coretest.Must(h.Posts.Edit(t.Context(), coretest.Admin, p.ID, api.PostPatch{Text: new("Other words")}, 0))(t)
		stale.press("Approve").want(http.StatusConflict, "has changed", "Other words")
		stale.press("Send it back", "reason", "Too vague").want(http.StatusConflict).press("Send it back").says("Sent back. Too vague", "by the-approver")

		admin(h).get("/posts/" + p.ID + "/edit").press("Ask for approval").says("Needs approval")
		v.get("/").press("Approve").says("Approved. It goes out now")
		h.Pass(time.Second)
		h.WantTimeline("1 00:00:00 Other words")
	})
}

func TestAPostShowsItsAttemptsItsLinkAndItsFigures(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		h.Platform.Intercept("Publish", coretest.InTurn(coretest.Refuse(coretest.Fault(connector.ClassRateLimited))))
		p := h.Submit(coretest.Text(c, "Hello"))
		h.Pass(73 * time.Hour)
		page := admin(h).get("/posts/"+p.ID).says("Attempt 1 failed (rate limited)", "Attempt 2 succeeded", "Impressions 7,200", "Reactions 1").lacks("Clicks")
		if line := attr(elements(page.root, "polyline")[0], "points"); line != "0.0,66.7 50.0,33.3 100.0,0.0" {
			t.Errorf("2,400, 4,800 and 7,200 impressions are drawn as %s", line)
		}
		if link := attr(page.find("a", "View on Fake"), "href"); link != h.Post(p.ID).URL {
			t.Errorf("the link is %s", link)
		}
		page.press("Delete from Fake").says("Deleted from the platform").lacks("View on Fake")
		if !h.Platform.Posts()[0].Deleted {
			t.Error("the post is still on the platform")
		}
	})
}

func TestAnUnconfirmedPostIsResolvedOrReplayedOnPurpose(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		v, found := admin(h), lose(h, c, "Found")
		refused := v.get("/").press("Mark as published", "remote_id", "nonsense").want(http.StatusUnprocessableEntity)
		if _, _, kept := refused.form("Mark as published"); kept.Get("remote_id") != "nonsense" {
			t.Errorf("the form came back with %v", kept)
		}
		refused.press("Mark as published", "remote_id", "remote-9").says("Marked as published")
		lost := lose(h, c, "Lost")
		v.get("/").says("publishes it a second time").press("Replay all the same").says("Replayed 1 dead letter")
		if h.Pass(time.Second); h.Post(found.ID).RemoteID != "remote-9" || h.Post(lost.ID).State != api.Published {
			t.Errorf("the posts are %+v", allPosts(h))
		}
	})
}

func TestManyDeadLettersAtOnce(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		unwanted, unknown := fail(h, c, "Unwanted"), lose(h, c, "Unknown")
		fail(h, c, "One")
		fail(h, c, "Two")
		page := admin(h).get("/dead-letters").says("VALIDATION_ERROR", "May have gone out")
		page.press("Replay the ticked").want(http.StatusUnprocessableEntity, "Tick the dead letters")
		page = page.press("Discard", "id", unwanted.DeadLetter).says("Discarded 1 dead letter").
			press("Replay all 3").want(http.StatusConflict, "Replayed 2 dead letters", "Skipped 1 dead letter: this may have gone out")
		if h.Pass(time.Second); len(h.Platform.Posts()) != 2 {
			t.Fatalf("the platform has %s", h.Platform.Timeline())
		}
		page.press("Force the ticked", "id", unknown.DeadLetter).says("No dead letters")
		page.press("Force the ticked", "id", unknown.DeadLetter).want(http.StatusNotFound, "dealt with already")
		if h.Pass(time.Second); len(h.Platform.Posts()) != 3 {
			t.Errorf("the platform has %s", h.Platform.Timeline())
		}
	})
}

func TestSchedulesShowTheirNextRuns(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		as(h, api.Editor).get("/schedules").
			press("Add the schedule", "name", "weekly", "cron", "0 25 * * MON", "tz", "Europe/Berlin", "text", "Again").want(http.StatusUnprocessableEntity, "Again").
			press("Add the schedule", "cron", "0 9 * * MON").says("Next runs Mon 3 Jan, 08:00 Mon 10 Jan, 08:00", "Again").
			press("Pause").says("Paused").lacks("Next runs").
			press("Resume").says("Next runs").
			press("Remove the schedule").says("No schedules")
	})
}

func TestTodayCountsARecurringPostAmongWhatGoesOutNext(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		scheduled(h, c, "Before", "2000-01-01T08:00:00Z")
		scheduled(h, c, "After", "2000-01-01T10:00:00Z")
		addQueue(h, "0 7 * * *")
		coretest.Must(h.Schedules.Create(t.Context(), coretest.Admin, api.ScheduleInput{Name: "daily", Cron: "0 9 * * *", TZ: "UTC", Post: new(coretest.Text(c, "Again"))}))(t)
		today := admin(h).get("/").says("Today, 09:00 · Repeats").lacks("07:00")
		var order []string
		for _, n := range elements(today.root, "span") {
			if attr(n, "class") == "excerpt" {
				order = append(order, textOf(n))
			}
		}
		if got := strings.Join(order, " "); got != "Before Again After" {
			t.Errorf("next come %s", got)
		}
		today.follow("Again").says("Every day at 09:00")
	})
}

func TestAScheduleIsWrittenAndEditedWithoutCron(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		page := as(h, api.Editor).get("/schedules").
			press("Add the schedule", "name", "slots", "times", "nine").want(http.StatusUnprocessableEntity, "Times: write them like 09:00").
			press("Add the schedule", "times", "1:30pm, 9:00").
			says("Mon to Fri at 09:00, 13:30 in UTC", "Next free slots Mon 3 Jan, 09:00 Mon 3 Jan, 13:30 Tue 4 Jan, 09:00").
			press("Save the schedule", "name", "weekend", "days", "Sun", "days", "Wed", "tz", "Nowhere").want(http.StatusUnprocessableEntity, "Mon to Fri at")
		if _, _, other := page.form("Add the schedule"); other.Get("name") != "" {
			t.Errorf("a refused edit filled in the form for a new schedule: %v", other)
		}
		page.press("Save the schedule", "tz", "UTC").says("Saved weekend", "Wed, Sun at 09:00, 13:30", "Tomorrow, 09:00").
			press("Save the schedule", "cron", "0 9 1 * *").want(http.StatusUnprocessableEntity, "clear the other").
			press("Save the schedule", "times", "").says("0 9 1 * * in UTC", "Tue 1 Feb, 09:00")
	})
}

func TestEditingARecurringPostKeepsWhatTheFormDoesNotShow(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		in := coretest.Text(c, "Before")
		in.Link, in.Approval = &api.Link{URL: "https://example.com", Title: "A link"}, true
		coretest.Must(h.Schedules.Create(t.Context(), coretest.Admin, api.ScheduleInput{Name: "again", Cron: "@daily", TZ: "UTC", Post: &in}))(t)
		as(h, api.Editor).get("/schedules").press("Save the schedule", "text", "After").says("Every day at 00:00")
		got := coretest.Must(h.Schedules.Get(t.Context(), coretest.Admin, "again"))(t)
		if p := got.Post; got.Cron != "@daily" || p.Text != "After" || !p.Approval || p.Link == nil || *p.Link != *in.Link {
			t.Errorf("the schedule is %+v, with the post %+v", got, p)
		}
	})
}

func TestTheCalendarIsInTheVisitorsZone(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		// New York's 2 April has 23 hours.
		scheduled(h, c, "Eve", "2000-04-02T04:59:00Z")
		scheduled(h, c, "Last", "2000-04-03T03:59:00Z")
		scheduled(h, c, "After", "2000-04-03T04:00:00Z")
		month := as(h, api.Viewer).get("/calendar?date=2000-04-02")
		month.part("day-2000-04-03").says("03:59", "Last", "After")
		month = month.press("Change", "zone", "America/New_York").says("April 2000", "Times in America/New_York")
		month.part("day-2000-04-01").says("23:59", "Eve")
		month.part("day-2000-04-02").says("23:59", "Last").lacks("Eve", "After")
		month.part("day-2000-04-03").says("00:00", "After")
		month.follow("Week").says("27 Mar – 2 Apr 2000", "Last").lacks("After")
	})
}

func TestACrowdedDayAndTheAccountFilter(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		for i := range 70 {
			scheduled(h, c, fmt.Sprint("Number ", i, "."), time.Date(2000, 1, 5, 1, i, 0, 0, time.UTC).Format(time.RFC3339))
		}
		for _, at := range []string{"2000-01-05T20:00:00Z", "2000-01-06T20:00:00Z"} {
			h.Submit(api.PostInput{Content: api.Content{Connection: c.ID, Account: coretest.Page, Text: "By the page"}, At: at})
		}
		month := admin(h).get("/calendar")
		month.part("day-2000-01-05").says("Number 2.").lacks("Number 3.").
			follow("68 more").says("Number 49.").lacks("Number 50.").
			follow("Next page").says("Number 50.", "By the page").lacks("Next page")

		filtered := month.by.get("/calendar?account=" + url.QueryEscape(c.ID+" "+coretest.Page)).lacks("Number")
		filtered.part("day-2000-01-06").says("By the page")
		filtered.part("day-2000-01-05").follow("See the whole day").says("By the page").lacks("Number")
	})
}

func TestAFreeSlotLeadsToAPostAtItsTime(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		queue, v := addQueue(h, "*/5 9-17 * * *"), admin(h)
		v.get("/calendar").part("day-2000-01-31").follow("Free slot").press("Schedule", "text", "Later").says("Mon 31 Jan at 09:00", queue.Name)
		v.get("/calendar").part("day-2000-01-31").says("09:00 Scheduled").lacks("09:00 Free slot")
		v.get("/calendar").follow("Free slot").press("Add to queue", "text", "Next").says("Sat 1 Jan at 09:00", queue.Name)
		v.get("/calendar").part("day-2000-01-01").says("09:00 Scheduled", "09:05 Free slot").lacks("09:00 Free slot")
	})
}
