package severalhosts

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
)

func TestAnyHostServesAnyRequest(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	a, b, connection := s.pair(t)
	ctx := t.Context()

	t.Run("an OAuth state", func(t *testing.T) {
		began := get(a.Client.Authorize(ctx, api.AuthorizeInput{App: rig.MemberApp.Name}))(t)
		resp := get(http.Get(began.URL + "&sim_consent=allow"))(t)
		must(t, resp.Body.Close())
		same(t, "the callback on the other host", resp.StatusCode, http.StatusOK)
		same(t, "the connection", get(a.Client.Authorization(ctx, began.ID))(t).Connection, connection)
		status, _ := read(t, a, resp.Request.URL.RequestURI())
		same(t, "the same callback on the first host", status, http.StatusUnauthorized)
	})

	t.Run("an idempotency key", func(t *testing.T) {
		key := client.IdempotencyKey("once")
		posts := make([]api.Post, 16)
		var racing errgroup.Group
		for i := range posts {
			racing.Go(func() (err error) {
				posts[i], err = []*rig.Host{a, b}[i%2].Client.CreatePost(ctx, say(connection, "Asked of both"), key)
				return err
			})
		}
		must(t, racing.Wait())
		for _, p := range posts {
			same(t, "the post", p.ID, posts[0].ID)
		}
		s.wentOutOnce(t, b, posts[0].ID)
		_, err := b.Client.CreatePost(ctx, say(connection, "Something else"), key)
		refused(t, err, http.StatusUnprocessableEntity)
	})

	t.Run("events", func(t *testing.T) {
		out := s.publish(t, a, say(connection, "News"))
		for _, h := range []*rig.Host{a, b} {
			events := slices.DeleteFunc(list(t, h.Client.Events(api.EventFilter{Type: "post.published"})),
				func(e api.Event) bool { return !strings.Contains(string(e.Data), out.URN) })
			same(t, "events of the post", len(events), 1)
		}
	})

	t.Run("a revoked key", func(t *testing.T) {
		key := get(a.Client.CreateKey(ctx, api.KeyInput{Name: "reader", Role: api.Viewer}))(t)
		reader := get(client.New(b.URL, key.Key))(t)
		get(reader.Status(ctx))(t)
		must(t, a.Client.DeleteKey(ctx, key.ID))
		_, err := reader.Status(ctx)
		refused(t, err, http.StatusUnauthorized)
	})

	t.Run("a rotated vault key", func(t *testing.T) {
		pages := connect(t, b, rig.PagesApp)
		first := get(a.Client.RotateVault(ctx))(t)
		if first.Reencrypted == 0 {
			t.Fatal("the rotation encrypted nothing again")
		}
		// A refresh reads secrets and writes them, on the host that is asked.
		for _, h := range []*rig.Host{b, a} {
			same(t, "the connection", get(h.Client.RefreshConnection(ctx, pages))(t).Status, api.Healthy)
		}
		same(t, "the next key", get(b.Client.RotateVault(ctx))(t).Key, first.Key+1)
		same(t, "the connection", get(a.Client.CheckConnection(ctx, pages))(t).Status, api.Healthy)
	})

	// This comes last, since it ends a host to show that nothing stayed there.
	t.Run("media", func(t *testing.T) {
		picture, content := uploadPicture(t, a)
		must(t, a.Stop())
		var served bytes.Buffer
		must(t, b.Client.DownloadMedia(ctx, picture.ID, &served))
		same(t, "the file served", hexSum(served.Bytes()), hexSum(content))
		out := s.publish(t, b, say(connection, "Look", picture))
		same(t, "the file published", out.Media[0].SHA256, hexSum(content))
	})
}

func TestOneRunPerScheduleTime(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	a, b, connection := s.pair(t)
	must(t, s.sim.Do(t.Context(), http.MethodPatch, "/sim/settings", `{"duplicate_check": false}`, nil))
	const schedules = 10
	for i := range schedules {
		name := fmt.Sprint("schedule-", i)
		in := api.ScheduleInput{Name: name, Cron: "* * * * *", TZ: "UTC", Post: new(say(connection, name))}
		get([]*rig.Host{a, b}[i%2].Client.CreateSchedule(t.Context(), in))(t)
	}
	await(t, "each schedule to run", func() bool {
		return !slices.ContainsFunc(list(t, a.Client.Schedules(api.Page{})), func(s api.Schedule) bool { return s.LastRun.IsZero() })
	})
	for _, schedule := range list(t, b.Client.Schedules(api.Page{})) {
		get(b.Client.UpdateSchedule(t.Context(), schedule.ID, api.SchedulePatch{Paused: new(true)}))(t)
	}

	// A schedule that was made just before the minute may have run at two times.
	runs := map[string][]time.Time{}
	for _, p := range list(t, b.Client.Posts(api.PostFilter{})) {
		if slices.ContainsFunc(runs[p.Text], p.At.Equal) {
			t.Errorf("%s ran twice for %v", p.Text, p.At)
		}
		runs[p.Text] = append(runs[p.Text], p.At)
		get(rig.AwaitPublished(t.Context(), a.Client, p.ID))(t)
	}
	same(t, "schedules that ran", len(runs), schedules)
	for text, times := range runs {
		same(t, "copies of "+text, len(s.copies(t, text)), len(times))
	}
}

func TestHostsStartTogetherOnAnEmptyDatabase(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	hosts := []*rig.Host{s.host(t), s.host(t), s.host(t)}
	var starting errgroup.Group
	for _, h := range hosts {
		delete(h.Env, "POSTERN_PUBLIC_URL")
		starting.Go(func() error { return h.Start(t.Context()) })
	}
	must(t, starting.Wait())

	// Each can open the secrets that one has stored, so they made one vault.
	connection := connect(t, hosts[0], rig.MemberApp)
	for i, h := range hosts {
		same(t, "tenants", len(list(t, h.Client.Tenants(api.Page{}))), 1)
		same(t, "the connection", get(h.Client.CheckConnection(t.Context(), connection))(t).Status, api.Healthy)
		s.publish(t, h, say(connection, fmt.Sprint("From host ", i)))
	}

	stranger := s.host(t)
	stranger.Env["POSTERN_VAULT_KEY_FILE"] = s.keyFile + ".absent"
	if err := stranger.Start(t.Context()); err == nil || !strings.Contains(err.Error(), "master key") {
		t.Errorf("a host without the master key: got %v", err)
	}
}
