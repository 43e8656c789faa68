package httpapi_test

import (
	"bytes"
	"cmp"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/internal/storage"
)

const anyone api.Role = "anyone"

// rules gives the least role for every route, and a body that passes its schema.
// The tests below take their routes from the OpenAPI document, and fail for one
// that is not here.
var rules = map[string]struct {
	role api.Role
	body string
}{
	"GET /healthz": {role: anyone}, "GET /readyz": {role: anyone}, "GET /openapi.json": {role: anyone},
	"GET /oauth/callback": {role: anyone}, "GET /hooks/{app}": {role: anyone}, "POST /hooks/{app}": {role: anyone},

	"GET /v1/status": {role: api.Viewer}, "GET /v1/events": {role: api.Viewer},
	"GET /v1/plugins": {role: api.Viewer}, "GET /v1/plugins/{id}": {role: api.Viewer},
	"GET /v1/apps": {role: api.Viewer}, "GET /v1/apps/{id}": {role: api.Viewer}, "GET /v1/authorizations/{id}": {role: api.Viewer},
	"GET /v1/connections": {role: api.Viewer}, "GET /v1/connections/{id}": {role: api.Viewer},
	"GET /v1/connections/{id}/accounts": {role: api.Viewer}, "GET /v1/connections/{id}/posts": {role: api.Viewer},
	"GET /v1/connections/{id}/subscriptions": {role: api.Viewer},
	"GET /v1/media":                          {role: api.Viewer}, "GET /v1/media/{id}": {role: api.Viewer}, "GET /v1/media/{id}/content": {role: api.Viewer},
	"GET /v1/posts": {role: api.Viewer}, "GET /v1/posts/{id}": {role: api.Viewer}, "GET /v1/posts/{id}/metrics": {role: api.Viewer},
	"GET /v1/schedules": {role: api.Viewer}, "GET /v1/schedules/{id}": {role: api.Viewer},
	"GET /v1/dead-letters": {role: api.Viewer}, "GET /v1/dead-letters/{id}": {role: api.Viewer},
	"POST /v1/schedules/preview": {api.Viewer, `{"cron": "@daily", "tz": "UTC"}`},
	"POST /v1/console/links":     {role: api.Viewer},

	"POST /v1/media":             {api.Editor, "bytes"},
	"DELETE /v1/media/{id}":      {role: api.Editor},
	"POST /v1/posts":             {api.Editor, `{"connection": "x"}`},
	"POST /v1/posts/import":      {api.Editor, `{"items": []}`},
	"PATCH /v1/posts/{id}":       {api.Editor, `{"text": "x"}`},
	"DELETE /v1/posts/{id}":      {role: api.Editor},
	"POST /v1/posts/{id}/cancel": {role: api.Editor},
	"POST /v1/schedules":         {api.Editor, `{"name": "x", "cron": "@daily", "tz": "UTC"}`},
	"PATCH /v1/schedules/{id}":   {api.Editor, `{"paused": true}`},
	"DELETE /v1/schedules/{id}":  {role: api.Editor},

	"POST /v1/posts/{id}/approve":       {api.Approver, `{"revision": 1}`},
	"POST /v1/posts/{id}/reject":        {api.Approver, `{"reason": "x"}`},
	"POST /v1/posts/{id}/resolve":       {api.Approver, `{"remote_id": "x"}`},
	"POST /v1/dead-letters/{id}/replay": {role: api.Approver},
	"DELETE /v1/dead-letters/{id}":      {role: api.Approver},

	"POST /v1/apps":                                            {api.Owner, `{"name": "x", "client_id": "x", "client_secret": "x"}`},
	"PATCH /v1/apps/{id}":                                      {api.Owner, `{"name": "y"}`},
	"DELETE /v1/apps/{id}":                                     {role: api.Owner},
	"POST /v1/connections/authorize":                           {api.Owner, `{"app": "x"}`},
	"POST /v1/connections":                                     {api.Owner, `{"app": "x", "grant": "token", "access_token": "x"}`},
	"PATCH /v1/connections/{id}":                               {api.Owner, `{"name": "x"}`},
	"DELETE /v1/connections/{id}":                              {role: api.Owner},
	"POST /v1/connections/{id}/check":                          {role: api.Owner},
	"POST /v1/connections/{id}/refresh":                        {role: api.Owner},
	"POST /v1/connections/{id}/call":                           {api.Owner, `{}`},
	"POST /v1/connections/{id}/subscriptions":                  {api.Owner, `{"account": "x"}`},
	"DELETE /v1/connections/{id}/subscriptions/{subscription}": {role: api.Owner},
	"POST /v1/webhooks":                                        {api.Owner, `{"url": "https://receiver.test/", "types": ["schedule.missed"]}`},
	"GET /v1/webhooks":                                         {role: api.Owner},
	"GET /v1/webhooks/{id}":                                    {role: api.Owner},
	"PATCH /v1/webhooks/{id}":                                  {api.Owner, `{"format": "slack"}`},
	"DELETE /v1/webhooks/{id}":                                 {role: api.Owner},
	"POST /v1/keys":                                            {api.Owner, `{"name": "x", "role": "viewer"}`},
	"GET /v1/keys":                                             {role: api.Owner},
	"GET /v1/keys/{id}":                                        {role: api.Owner},
	"DELETE /v1/keys/{id}":                                     {role: api.Owner},
	"GET /v1/audit":                                            {role: api.Owner},

	"POST /v1/tenants": {api.Admin, `{"name": "x"}`}, "GET /v1/tenants": {role: api.Admin},
	"GET /v1/tenants/{id}": {role: api.Admin}, "DELETE /v1/tenants/{id}": {role: api.Admin},
	"POST /v1/pause": {role: api.Admin}, "POST /v1/resume": {role: api.Admin}, "POST /v1/plugins/{id}/reload": {role: api.Admin},
	"POST /v1/vault/rotate": {role: api.Admin}, "POST /v1/vault/rekey": {api.Admin, `{}`},
	"GET /v1/backup": {role: api.Admin}, "GET /metrics": {role: api.Admin},
}

// routes lists the routes in the OpenAPI document that take a key.
func (s site) routes() (keyed []string) {
	type operation struct {
		Role api.Role `json:"x-role"`
	}
	document := read[struct {
		Paths map[string]map[string]operation
	}](s.T, s.call("", "GET /openapi.json", ""), http.StatusOK)
	described := 0
	for path, operations := range document.Paths {
		for method, op := range operations {
			route := strings.ToUpper(method) + " " + path
			if want := rules[route].role; cmp.Or(op.Role, anyone) != want {
				s.T.Errorf("%s is described as needing %q, and rules has %q", route, op.Role, want)
			}
			if described++; op.Role != "" {
				keyed = append(keyed, route)
			}
		}
	}
	if described != len(rules) {
		s.T.Errorf("the document has %d routes, and rules has %d", described, len(rules))
	}
	slices.Sort(keyed)
	return keyed
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

func TestEveryRouteAsksForItsRole(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		ranks := []api.Role{api.Viewer, api.Editor, api.Approver, api.Owner, api.Admin}
		keys := map[api.Role]string{api.Admin: admin}
		for _, role := range ranks[:4] {
			keys[role] = s.key("default", role).Key
		}
		revoked := s.key("default", api.Owner)
		s.call(admin, "DELETE /v1/keys/"+revoked.ID, "")

		for _, route := range s.routes() {
			request, rule := placeholder.ReplaceAllString(route, "none"), rules[route]
			for _, key := range []string{"", "wrong", revoked.Key} {
				if w := s.call(key, request, rule.body); w.Code != http.StatusUnauthorized {
					t.Errorf("%s with the key %q: %d, want 401", route, key, w.Code)
				}
			}
			for rank, role := range ranks {
				w := s.call(keys[role], request, rule.body)
				refused := w.Code == http.StatusForbidden
				if refused != (rank < slices.Index(ranks, rule.role)) || w.Code == http.StatusUnauthorized || w.Code >= 500 {
					t.Errorf("%s as %s: %d %s", route, role, w.Code, w.Body)
				}
			}
		}
	})
}

func TestNoRouteShowsOrTouchesAnotherTenant(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		theirs := s.furnish(s.tenant("acme"))
		ours := s.tenant("globex")
		s.furnish(ours)
		key, before := s.key(ours, api.Owner).Key, s.stored(theirs["tenants"])

		for _, route := range s.routes() {
			id, isMember := theirs[strings.Split(route+"//", "/")[2]]
			if !isMember || !strings.Contains(route, "{id}") {
				w := s.call(key, placeholder.ReplaceAllString(route, "fake"), rules[route].body)
				for kind, id := range theirs {
					if strings.Contains(w.Body.String(), id) {
						t.Errorf("%s shows one of another tenant's %s", route, kind)
					}
				}
				continue
			}
			s.sameAsNothing(key, placeholder.ReplaceAllString(route, "ID"), rules[route].body, id)
		}

		own := read[api.List[api.Connection]](t, s.call(key, "GET /v1/connections", ""), http.StatusOK).Items[0].ID
		for _, use := range []struct{ request, body, kind string }{
			{"POST /v1/posts", `{"connection": "ID", "text": "x"}`, "connections"},
			{"POST /v1/posts", `{"connection": "` + own + `", "media": [{"id": "ID"}]}`, "media"},
			{"POST /v1/posts", `{"connection": "` + own + `", "text": "x", "link": {"url": "https://a.test", "thumbnail": "ID"}}`, "media"},
			{"POST /v1/posts", `{"connection": "` + own + `", "text": "x", "queue": "ID"}`, "schedules"},
			{"POST /v1/posts/import", `{"items": [{"key": "k", "post": {"connection": "ID", "text": "x"}}]}`, "connections"},
			{"POST /v1/schedules", `{"name": "n", "cron": "@daily", "tz": "UTC", "post": {"connection": "ID", "text": "x"}}`, "connections"},
			{"POST /v1/connections/authorize", `{"app": "ID"}`, "apps"},
			{"POST /v1/connections/authorize", `{"app": "app", "connection": "ID"}`, "connections"},
			{"POST /v1/connections", `{"app": "ID", "grant": "token", "access_token": "x"}`, "apps"},
			{"POST /v1/keys", `{"tenant": "ID", "name": "x", "role": "owner"}`, "tenants"},
		} {
			s.sameAsNothing(key, use.request, use.body, theirs[use.kind])
		}
		if w := s.call(key, "GET /v1/posts", "", api.TenantHeader, "acme"); w.Code != http.StatusNotFound {
			t.Errorf("naming another tenant in the header: %d, want 404", w.Code)
		}
		if after := s.stored(theirs["tenants"]); !maps.Equal(before, after) {
			t.Errorf("the other tenant's records went from %v to %v", before, after)
		}
	})
}

// sameAsNothing checks that another tenant's id, put in place of ID, is refused
// in the very words that an id of no one's is.
func (s site) sameAsNothing(key, request, body, id string) {
	s.T.Helper()
	try := func(id string) (int, string) {
		w := s.call(key, strings.ReplaceAll(request, "ID", id), strings.ReplaceAll(body, "ID", id))
		return w.Code, strings.ReplaceAll(w.Body.String(), id, "ID")
	}
	status, answer := try(id)
	if _, want := try("no_such_id"); status < 400 || answer != want {
		s.T.Errorf("%s %s with another tenant's id: %d %s; want %s", request, body, status, answer, want)
	}
}

// stored gives the version of every record that bears a tenant's id.
func (s site) stored(tenant string) map[string]storage.Version {
	found := map[string]storage.Version{}
	err := s.DB.Snapshot(s.T.Context(), func(w storage.Write) error {
		if strings.Contains(w.ID, tenant) || w.Collection == "keys" && bytes.Contains(w.Value, []byte(tenant)) {
			found[w.Collection+" "+w.ID] = w.Version
		}
		return nil
	})
	return coretest.Must(found, err)(s.T)
}

func TestRemovingATenantLeavesNothingOfIt(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		gone, kept := s.tenant("acme"), s.tenant("globex")
		c := s.furnish(gone)["connections"]
		s.furnish(kept)
		key, before := s.key(gone, api.Owner).Key, s.stored(kept)
		read[api.Post](t, s.call(key, "POST /v1/posts", `{"connection": "`+c+`", "text": "Later", "at": "`+coretest.In(time.Minute)+`"}`), http.StatusAccepted)

		if w := s.call(admin, "DELETE /v1/tenants/acme", ""); w.Code != http.StatusNoContent {
			t.Fatalf("%d %s", w.Code, w.Body)
		}
		read[api.Problem](t, s.call(key, "GET /v1/posts", ""), http.StatusUnauthorized)
		read[api.Problem](t, s.call(admin, "GET /v1/tenants/"+gone, ""), http.StatusNotFound)
		read[api.Problem](t, s.call(admin, "POST /v1/keys", `{"tenant": "`+gone+`", "name": "x", "role": "owner"}`), http.StatusNotFound)
		if left := s.stored(gone); len(left) != 1 {
			t.Errorf("want only the mark of the removal, have %v", left)
		}
		s.Pass(3 * time.Minute)
		if left := s.stored(gone); len(left) != 0 || len(s.Platform.Posts()) != 0 {
			t.Errorf("left %v, and published %v", left, s.Platform.Posts())
		}
		if !maps.Equal(before, s.stored(kept)) {
			t.Error("another tenant's records changed")
		}
		read[api.Tenant](t, s.call(admin, "POST /v1/tenants", `{"name": "acme"}`), http.StatusCreated)
		read[api.Problem](t, s.call(admin, "DELETE /v1/tenants/default", ""), http.StatusConflict)
	})
}

func TestTheAuditLogSaysWhoDidWhat(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		tenant := s.tenant("acme")
		post := s.furnish(tenant)["posts"]
		editor := s.key(tenant, api.Editor)
		read[api.Post](t, s.call(editor.Key, "POST /v1/posts/"+post+"/cancel", ""), http.StatusOK)

		log := read[api.List[api.AuditEntry]](t, s.call(admin, "GET /v1/audit?target="+post, "", api.TenantHeader, "acme"), http.StatusOK).Items
		if len(log) != 2 || log[0].Action != "post.cancel" || log[0].KeyID != editor.ID || log[1].Action != "post.create" || log[1].Actor != "admin" {
			t.Errorf("the log is %+v", log)
		}
		if listed := s.call(admin, "GET /v1/keys", "").Body.String(); !strings.Contains(listed, editor.ID) || strings.Contains(listed, editor.Key) {
			t.Errorf("the admin's list should have the key's id and not the key: %s", listed)
		}
	})
}
