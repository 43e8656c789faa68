package httpapi_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/httpapi"
)

// site is a host and its HTTP handler, with no socket between.
type site struct {
	*coretest.Host
	handler http.Handler
}

func run(t *testing.T, test func(*testing.T, site), setup ...func(*coretest.Host)) {
	t.Helper()
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		test(t, site{h, httpapi.Limit(httpapi.New(h.Core), h.Settings.Limits.InFlight)})
	}, setup...)
}

const admin = coretest.AdminKey

// call sends a request such as "GET /v1/posts", with headers as name and value.
func (s site) call(key, request, body string, headers ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	return s.send(key, r)
}

func (s site) send(key string, r *http.Request) *httptest.ResponseRecorder {
	if key != "" {
		r.Header.Set("Authorization", "Bearer "+key)
	}
	w := httptest.NewRecorder()
	s.handler.ServeHTTP(w, r)
	return w
}

// read checks an answer's status and decodes its body.
func read[T any](t *testing.T, w *httptest.ResponseRecorder, status int) (value T) {
	t.Helper()
	if w.Code != status {
		t.Fatalf("status %d, want %d: %s", w.Code, status, w.Body)
	}
	if err := json.Unmarshal(w.Body.Bytes(), &value); err != nil {
		t.Fatalf("%v: %s", err, w.Body)
	}
	return value
}

// tenant makes a tenant and returns its id.
func (s site) tenant(name string) string {
	return coretest.Must(s.Tenants.Create(s.T.Context(), coretest.Admin, api.TenantInput{Name: name}))(s.T).ID
}

func (s site) key(tenant string, role api.Role) api.Key {
	return coretest.Must(s.Tenants.CreateKey(s.T.Context(), coretest.Admin, api.KeyInput{Tenant: tenant, Name: string(role), Role: role}))(s.T)
}

// furnish gives a tenant one of everything, and returns the ids by the name of
// their collection.
func (s site) furnish(tenant string) map[string]string {
	t, who := s.T, access.Admin(tenant)
	ctx := t.Context()
	c := s.Connect(who, "member-of-"+tenant)
	s.Platform.Intercept("Publish", func(context.Context, int, func() error) error {
		return connector.Errorf(connector.ClassInvalid, "refused")
	})
	post := coretest.Must(s.Posts.Submit(ctx, who, coretest.Text(c, "Doomed"), "shared-key"))(t)
	s.Pass(time.Second)
	s.Platform.Intercept("Publish", nil)
	return map[string]string{
		"tenants": tenant, "apps": c.App, "connections": c.ID, "posts": post.ID, "keys": s.key(tenant, api.Viewer).ID,
		"dead-letters":   coretest.Must(s.Posts.Get(ctx, who, post.ID))(t).DeadLetter,
		"authorizations": coretest.Must(s.Connections.Authorize(ctx, who, api.AuthorizeInput{App: "app"}))(t).ID,
		"media":          coretest.Must(s.Media.Upload(ctx, who, strings.NewReader("bytes"), -1))(t).ID,
		"schedules":      coretest.Must(s.Schedules.Create(ctx, who, api.ScheduleInput{Name: "slots", Cron: "@daily", TZ: "UTC"}))(t).ID,
		"webhooks":       coretest.Must(s.Webhooks.Create(ctx, who, api.WebhookInput{URL: "https://receiver.test/", Types: []string{"schedule.missed"}}))(t).ID,
	}
}
