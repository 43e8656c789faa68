package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net/http"
	"os"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
)

const figuresEvery = 10 * time.Second

// week fills a host through its API. Whatever has gone wrong in it has really
// gone wrong, against a fault that was set in the simulator.
type week struct {
	host *rig.Host
	sim  *rig.Sim
	now  time.Time

	editorKey, approverKey string
	editor, approver       *client.Client
	// The authors, as the start of a post.
	member, company, showcase, support api.Content
	published                          []string
}

func (w *week) fill(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()
	for _, step := range []func(context.Context) error{w.addKeys, w.connect, w.publish, w.goWrong, w.plan} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (w *week) addKeys(ctx context.Context) (err error) {
	add := func(name string, role api.Role) (string, *client.Client, error) {
		key, err := w.host.Client.CreateKey(ctx, api.KeyInput{Name: name, Role: role})
		if err != nil {
			return "", nil, err
		}
		c, err := client.New(w.host.URL, key.Key)
		return key.Key, c, err
	}
	if w.editorKey, w.editor, err = add("marketing", api.Editor); err == nil {
		w.approverKey, w.approver, err = add("legal", api.Approver)
	}
	return err
}

func (w *week) connect(ctx context.Context) error {
	for _, app := range []api.AppInput{rig.PagesApp, rig.MemberApp} {
		if _, err := w.host.Client.CreateApp(ctx, app); err != nil {
			return err
		}
	}
	pages, err := w.host.Connect(ctx, rig.PagesApp.Name, "")
	if err != nil {
		return err
	}
	w.company = api.Content{Connection: pages.ID, Account: "urn:li:organization:1001"}
	w.showcase = api.Content{Connection: pages.ID, Account: "urn:li:organization:1002"}
	if w.member, err = w.connectMember(ctx, "Developer", "Relations", 6*24*time.Hour); err != nil {
		return err
	}
	w.support, err = w.connectMember(ctx, "Support", "Desk", 40*24*time.Hour)
	return err
}

// connectMember adds a member to the simulator, whose id is its first name.
func (w *week) connectMember(ctx context.Context, first, last string, life time.Duration) (api.Content, error) {
	err := w.sim.Do(ctx, http.MethodPost, "/sim/members", fmt.Sprintf(`{"id": %q, "first_name": %[1]q, "last_name": %q}`, first, last), nil)
	if err != nil {
		return api.Content{}, err
	}
	var token struct {
		Access    string    `json:"access_token"`
		ExpiresAt time.Time `json:"expires_at"`
	}
	request := fmt.Sprintf(`{"client_id": %q, "member": %q, "expires_in": %q}`, rig.MemberApp.ClientID, first, life)
	if err := w.sim.Do(ctx, http.MethodPost, "/sim/tokens", request, &token); err != nil {
		return api.Content{}, err
	}
	c, err := w.host.Client.CreateConnection(ctx, api.ConnectionInput{App: rig.MemberApp.Name, Grant: "token", AccessToken: token.Access, ExpiresAt: token.ExpiresAt})
	return api.Content{Connection: c.ID}, err
}

func say(as api.Content, text string) api.PostInput {
	as.Text = text
	return api.PostInput{Content: as}
}

func (w *week) withChart(ctx context.Context, in api.PostInput, alt string, bars ...int) (api.PostInput, error) {
	picture, err := chart(bars)
	if err != nil {
		return in, err
	}
	file, err := w.editor.UploadMedia(ctx, bytes.NewReader(picture), int64(len(picture)))
	in.Media = []api.Attachment{{ID: file.ID, Alt: alt}}
	return in, err
}

// send submits a post, and waits until it has gone as far as it can.
func (w *week) send(ctx context.Context, in api.PostInput) (api.Post, error) {
	p, err := w.editor.CreatePost(ctx, in)
	if err != nil {
		return p, err
	}
	return p, rig.Await(ctx, "a post to settle", func() (_ bool, err error) {
		p, err = w.editor.Post(ctx, p.ID)
		return p.HoldReason != "" || p.State != api.Scheduled && p.State != api.Publishing, err
	})
}

func (w *week) fault(ctx context.Context, rule string) error {
	return w.sim.Do(ctx, http.MethodPost, "/sim/faults", `{"method": "POST", "path": "/rest/posts", "times": 1, `+rule+`}`, nil)
}

func (w *week) publish(ctx context.Context) error {
	results, err := w.withChart(ctx, say(w.company, "Builds are 38% faster than in spring (median, all plans). Here is what we changed, and what did not work. #engineering"),
		"Bar chart: median build time falls each month for six months", 90, 84, 75, 70, 61, 56)
	if err != nil {
		return err
	}
	// The first takes two attempts, so that its timeline has something to show.
	if err := w.fault(ctx, `"status": 503`); err != nil {
		return err
	}
	for _, in := range []api.PostInput{results, say(w.showcase, "Version 4.2 is out: offline search, a quicker editor and 61 fixes. Thank you to all who sent reports.")} {
		p, err := w.send(ctx, in)
		if err != nil {
			return err
		}
		w.published = append(w.published, p.RemoteID)
	}
	return w.engage(ctx, 1)
}

// goWrong leaves two failed posts, an unconfirmed one and a held one.
func (w *week) goWrong(ctx context.Context) error {
	for _, mishap := range []struct {
		fault string
		post  api.PostInput
	}{
		{`"status": 422`, say(w.showcase, "Five keyboard shortcuts that our own team uses every day.")},
		{`"phase": "after", "action": "no_id"`, say(w.member, "The slides from our talk on flaky tests are online. Questions are welcome below.")},
		{`"status": 401`, say(w.support, "Our support hours change next month: chat opens at 07:00 UTC on weekdays.")},
	} {
		if err := w.fault(ctx, mishap.fault); err != nil {
			return err
		}
		if _, err := w.send(ctx, mishap.post); err != nil {
			return err
		}
	}
	_, err := w.send(ctx, say(w.support, "Planned maintenance on Sunday, 02:00 to 02:30 UTC. Nothing will be lost."))
	return err
}

// on gives a post a local time, some days from now.
func (w *week) on(days, hour, minute int, in api.PostInput) api.PostInput {
	in.At = time.Date(w.now.Year(), w.now.Month(), w.now.Day()+days, hour, minute, 0, 0, time.Local).Format(time.RFC3339)
	return in
}

func (w *week) plan(ctx context.Context) error {
	zone := os.Getenv("TZ")
	if _, err := time.LoadLocation(zone); err != nil || zone == "" {
		zone = "UTC"
	}
	for _, s := range []api.ScheduleInput{
		{Name: "mornings", Cron: "0 9 * * MON-FRI", TZ: zone},
		{Name: "office-hours", Cron: "0 15 * * THU", TZ: zone, Post: new(say(w.company, "Office hours start in an hour. Bring a question, or just listen in."))},
	} {
		if _, err := w.editor.CreateSchedule(ctx, s); err != nil {
			return err
		}
	}
	survey, err := w.withChart(ctx, say(w.company, "We asked 1,200 teams how often they release. Daily is now the most common answer. Full results from @[our lab](urn:li:organization:1002) next week. #devops"),
		"Bar chart: the share of teams that release daily grows over five years", 28, 37, 49, 66, 88)
	if err != nil {
		return err
	}
	poll, guide := say(w.showcase, "Help us choose what to build next."), say(w.member, "A short guide to retries that never do the same thing twice.")
	poll.Poll = &api.Poll{Question: "Which would you use first?", Options: []string{"Dark mode", "A public API", "Shared drafts"}, Days: 7}
	guide.Link = &api.Link{URL: "https://example.com/guides/retries", Title: "Retries without regret", Description: "Idempotency keys in ten minutes."}
	hiring := say(w.company, "We are hiring: two backend engineers and a technical writer, remote in Europe. #hiring")
	hiring.FirstComment = "Apply at https://example.com/jobs"
	tip, story := say(w.showcase, "Tip: paste a link over selected text to turn it into a link."), say(w.company, "How a team of four moved 2 TB with no downtime, in their own words.")
	idea := say(w.company, "Year in review: the three numbers that we are proudest of")
	tip.Queue, story.Queue, idea.Draft = "mornings", "mornings", true
	survey.Approval, poll.Approval, hiring.Approval = true, true, true

	approved, err := w.editor.CreatePost(ctx, w.on(1, 13, 30, hiring))
	if err != nil {
		return err
	}
	if _, err := w.approver.ApprovePost(ctx, approved.ID, api.Approval{Revision: approved.Revision}); err != nil {
		return err
	}
	for _, in := range []api.PostInput{
		tip, story, w.on(2, 11, 0, survey), w.on(2, 16, 15, guide), w.on(3, 12, 0, poll), w.on(4, 14, 0, idea),
		w.on(1, 17, 0, say(w.member, "Live tomorrow: we debug a slow query from start to finish.")),
		w.on(4, 10, 30, say(w.showcase, "This week's changelog: faster exports, and tables that keep their column widths.")),
		w.on(5, 11, 0, say(w.member, "Weekend reading: three papers on queues that changed how we build.")),
		w.on(7, 12, 0, say(w.company, "Our status page has a year of history now, with a write-up of every incident.")),
	} {
		if _, err := w.editor.CreatePost(ctx, in); err != nil {
			return err
		}
	}
	return nil
}

// drawReaders lets the published posts' figures grow for a few minutes.
func (w *week) drawReaders(ctx context.Context) error {
	for round := 2; round <= 30; round++ {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(figuresEvery):
		}
		if err := w.engage(ctx, round); err != nil {
			return err
		}
	}
	return nil
}

func (w *week) engage(ctx context.Context, round int) error {
	for i, post := range w.published {
		n := int(4800 * (1 - math.Exp(-float64(round)/5)) / float64(i+1))
		totals := fmt.Sprintf(`{"post": %q, "impressions": %d, "clicks": %d, "reactions": %d, "comments": %d, "reshares": %d}`, post, n, n/23, n/31, n/210, n/340)
		if err := w.sim.Do(ctx, http.MethodPost, "/sim/engagement", totals, nil); err != nil {
			return err
		}
	}
	return nil
}
