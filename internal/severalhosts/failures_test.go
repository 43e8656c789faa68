package severalhosts

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
)

func TestTakeoverAfterSIGKILL(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sender, survivor, connection := s.pair(t)
	const silence = `{"method": "POST", "path": "/rest/posts", "times": 1, "phase": "after", "action": "hang"}`
	must(t, s.sim.Do(t.Context(), http.MethodPost, "/sim/faults", silence, nil))
	inFlight := get(sender.Client.CreatePost(t.Context(), say(connection, "In flight")))(t)
	await(t, "the platform to have the post", func() bool { return len(s.copies(t, inFlight.Text)) > 0 })
	waiting := get(sender.Client.CreatePost(t.Context(), say(connection, "Waiting behind it")))(t)

	if _, metrics := read(t, survivor, "/metrics"); strings.Contains(metrics, "postern_publish_lateness_seconds_count{") {
		sender, survivor = survivor, sender
	}
	sender.Kill()
	killed := time.Now()
	s.wentOutOnce(t, survivor, inFlight.ID)
	s.wentOutOnce(t, survivor, waiting.ID)
	t.Logf("both posts were published %v after the kill", time.Since(killed).Round(time.Second))

	_, metrics := read(t, survivor, "/metrics")
	if !strings.Contains(metrics, `outcome="unknown"`) {
		t.Errorf("the survivor did not record the dead host's send as unknown:\n%s", metrics)
	}
}

func TestWhilePostgreSQLIsAway(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	a, b, connection := s.pair(t)
	ctx, hosts := t.Context(), []*rig.Host{a, b}
	answers := func(h *rig.Host, path string, want int) func() bool {
		return func() bool {
			status, _ := read(t, h, path)
			return status == want
		}
	}

	// One post has its answer during the outage, and another is due behind it.
	const slow = `{"method": "POST", "path": "/rest/posts", "times": 1, "phase": "after", "action": "hang", "hang_for": "3s"}`
	must(t, s.sim.Do(ctx, http.MethodPost, "/sim/faults", slow, nil))
	get(a.Client.Pause(ctx))(t)
	inFlight := get(a.Client.CreatePost(ctx, say(connection, "In flight")))(t)
	due := get(a.Client.CreatePost(ctx, say(connection, "Due")))(t)
	get(b.Client.Resume(ctx))(t)
	await(t, "the platform to have a post", func() bool { return s.creates(t) > 0 })
	must(t, s.postgres.Crash())
	before, outage := s.creates(t), time.After(5*time.Second)

	late, key := say(connection, "Refused at first"), client.IdempotencyKey("late")
	for _, h := range hosts {
		same(t, "/readyz is 503", answers(h, "/readyz", http.StatusServiceUnavailable)(), true)
		same(t, "/healthz is 200", answers(h, "/healthz", http.StatusOK)(), true)
		_, err := h.Client.CreatePost(ctx, late, key)
		refused(t, err, http.StatusServiceUnavailable)
		_, err = h.Client.Posts(api.PostFilter{}).Page(ctx)
		refused(t, err, http.StatusServiceUnavailable)
	}
	if err := s.host(t).Start(ctx); err == nil || !strings.Contains(err.Error(), "PostgreSQL") {
		t.Errorf("a host that starts meanwhile: got %v", err)
	}
	report, _ := a.Command("doctor").Output() // It exits with 1.
	for _, want := range []string{"start PostgreSQL, or correct database_url", "see that its store is up"} {
		if !strings.Contains(string(report), want) {
			t.Errorf("doctor does not say %q:\n%s", want, report)
		}
	}
	<-outage
	same(t, "creates sent with no database", s.creates(t)-before, 0)

	must(t, s.postgres.Restart(ctx))
	for _, h := range hosts {
		await(t, "a host to be ready", answers(h, "/readyz", http.StatusOK))
	}
	s.wentOutOnce(t, a, inFlight.ID)
	s.wentOutOnce(t, b, due.ID)
	s.wentOutOnce(t, a, get(b.Client.CreatePost(ctx, late, key))(t).ID)
}

func (s *site) creates(t *testing.T) int {
	t.Helper()
	var stats struct {
		Calls map[string]int `json:"calls"`
	}
	must(t, s.sim.Do(t.Context(), http.MethodGet, "/sim/stats", "", &stats))
	return stats.Calls["POST /rest/posts"]
}
