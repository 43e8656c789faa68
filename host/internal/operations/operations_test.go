package operations_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/internal/storage"
)

const day = 24 * time.Hour

func status(h *coretest.Host) api.Status {
	return coretest.Must(h.Operations.Status(h.T.Context(), coretest.Admin))(h.T)
}

func TestAPausedHostHoldsPostsAndListsTheOverdue(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		c := h.Connect(coretest.Admin, "member")
		coretest.Must(h.Operations.Pause(t.Context(), coretest.Admin))(t)
		due, later := h.Submit(coretest.Text(c, "Now")), coretest.Text(c, "Later")
		later.At = coretest.In(day)
		h.Submit(later)
		h.Restart(time.Hour)

		s := status(h)
		if want := (api.PostCounts{Scheduled: 2, Held: 1, Overdue: 1}); !s.Paused || s.Posts != want || s.Overdue[0].ID != due.ID || len(h.Platform.Posts()) != 0 {
			t.Fatalf("the status is %+v", s)
		}
		coretest.Must(h.Operations.Resume(t.Context(), coretest.Admin))(t)
		h.Pass(time.Second)
		if s := status(h); s.Paused || s.Posts != (api.PostCounts{Scheduled: 1}) || len(h.Platform.Posts()) != 1 {
			t.Errorf("after resuming, the status is %+v", s)
		}
	})
}

func TestAPausedHostTellsOnlyTheAdminOfOtherTenantsOverduePosts(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		ctx := t.Context()
		coretest.Must(h.Tenants.Create(ctx, coretest.Admin, api.TenantInput{Name: "idle"}))(t)
		acme := access.Admin(coretest.Must(h.Tenants.Create(ctx, coretest.Admin, api.TenantInput{Name: "acme"}))(t).ID)
		c := h.Connect(acme, "member")
		coretest.Must(h.Operations.Pause(ctx, coretest.Admin))(t)
		for _, at := range []string{"", "", coretest.In(day)} {
			in := coretest.Text(c, "Hello")
			in.At = at
			coretest.Must(h.Posts.Submit(ctx, acme, in, ""))(t)
		}
		h.Submit(coretest.Text(h.Connect(coretest.Admin, "other"), "Ours"))
		h.Pass(time.Hour)

		want := []string{"the tenant acme has overdue posts (2); list them with `postern status --tenant " + acme.Tenant + "`"}
		if got := status(h).Warnings; !slices.Equal(got, want) {
			t.Errorf("the admin's warnings are %q, want %q", got, want)
		}
		owner := access.Caller{Tenant: access.DefaultTenant, Role: api.Owner}
		if got := coretest.Must(h.Operations.Status(ctx, owner))(t).Warnings; len(got) != 0 {
			t.Errorf("an owner's warnings are %q", got)
		}
	})
}

func TestStatusRemindsOfAnOldDataKey(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		h.Connect(coretest.Admin, "member")
		h.Restart(90 * day)
		if s := status(h); len(s.Warnings) != 0 || s.Connections.Attention != 1 || len(s.Troubled) != 1 {
			t.Errorf("at 90 days the status is %+v", s)
		}
		h.Restart(2 * day)
		if warnings := status(h).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "92 days old") {
			t.Errorf("at 92 days the warnings are %q", warnings)
		}
		if v := coretest.Must(h.Operations.Rotate(t.Context(), coretest.Admin))(t); v.Key != 2 || v.Reencrypted != 2 {
			t.Errorf("the rotation gave %+v", v)
		}
		if warnings := status(h).Warnings; len(warnings) != 0 {
			t.Errorf("after a rotation the warnings are %q", warnings)
		}
	})
}

func TestStatusRemindsOfARefreshTokenNearItsEnd(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		id := h.Connect(coretest.Admin, "member").ID
		err := h.DB.Update(t.Context(), func(tx *storage.Tx) error {
			c := coretest.Must(h.Connections.Load(t.Context(), access.DefaultTenant, id))(t)
			c.RefreshExpiresAt = time.Now().Add(31 * day)
			connections.Records.Put(tx, c)
			return nil
		})
		if warnings := status(h).Warnings; err != nil || len(warnings) != 0 {
			t.Fatalf("with 31 days left: %q, %v", warnings, err)
		}
		h.Pass(2 * day)
		if warnings := status(h).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "ends on 1 Feb 2000") {
			t.Errorf("with 29 days left: %q", warnings)
		}
	}, func(h *coretest.Host) { h.Platform.Refreshable = true })
}

func TestGaugesCountTheStore(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		in := coretest.Text(h.Connect(coretest.Admin, "member"), "Later")
		in.At = coretest.In(day)
		h.Submit(in)
		h.Submit(in)
		h.Restart(0)
		w := httptest.NewRecorder()
		promhttp.HandlerFor(h.Metrics, promhttp.HandlerOpts{}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
		for _, line := range []string{
			`postern_queue_depth{state="scheduled"} 2`, `postern_connections{status="healthy"} 1`, `postern_dead_letters 0`,
			`postern_plugin_up{plugin="fake"} 1`, `postern_plugin_restarts_total{plugin="fake"} 0`,
		} {
			if !strings.Contains(w.Body.String(), line+"\n") {
				t.Errorf("the metrics lack %s", line)
			}
		}
	})
}
