package httpapi_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func TestBadRequestsNameTheCause(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		post := `{"connection": "` + s.Connect(coretest.Admin, "member").ID + `", `
		for _, c := range []struct {
			request, body string
			status        int
			field, says   string
		}{
			{"POST /v1/posts", post + `"txet": "x"}`, 422, "txet", "no such field"},
			{"POST /v1/posts", post + `"Text": "x"}`, 422, "Text", "no such field"},
			{"POST /v1/posts", `{"text": "x"}`, 422, "connection", "required"},
			{"POST /v1/posts", post + `"media": [{"alt": "x"}]}`, 422, "media[0].id", "required"},
			{"POST /v1/posts", post + `"text": 5}`, 422, "text", "expected string"},
			{"POST /v1/posts", post + `"text": ""}`, 422, "text", "blank"},
			{"POST /v1/posts", post + `"text": "x", "at": "2030-01-01T10:00"}`, 422, "at", "time zone"},
			{"POST /v1/posts", post + `"text": "x", "poll": {"days": 1e30}}`, 422, "", "days is out of range"},
			{"POST /v1/posts", post + `"text": "x"`, 400, "", "not JSON"},
			{"POST /v1/posts", post + "\"text\": \"caf\xe9\"}", 400, "", "not UTF-8"},
			{"POST /v1/posts", post + `"text": "cut \ud83d"}`, 400, "", "half of a character"},
			{"POST /v1/posts", post + `"text": "cut \ude80\ud83d"}`, 400, "", "half of a character"},
			{"POST /v1/posts", `null`, 422, "", "expected object"},
			{"POST /v1/posts", ``, 400, "", "required"},
			{"POST /v1/posts?dryrun=true", post + `"text": "x"}`, 422, "dryrun", "unknown"},
			{"POST /v1/apps", `{"name": "x", "client_id": "x", "client_secret": ["hunter2"]}`, 422, "client_secret", "expected string"},
			{"POST /v1/media", ``, 422, "media", "empty"},
			{"GET /v1/posts?limit=1001", ``, 422, "limit", "1000"},
			{"GET /v1/posts?state=sent", ``, 422, "state", "published"},
			{"GET /v1/posts?cursor=zzzz", ``, 422, "cursor", "not one"},
			{"GET /v1/posts/%00%ff", ``, 404, "", "no post"},
			{"GET /v1/post", ``, 404, "", "no such route"},
			{"PUT /v1/posts/x", ``, 405, "", "GET, PATCH, DELETE"},
		} {
			w := s.call(admin, c.request, c.body)
			var p api.Problem
			err := json.Unmarshal(w.Body.Bytes(), &p)
			named := c.field == "" || slices.ContainsFunc(p.Errors, func(e api.FieldError) bool { return e.Field == c.field })
			if err != nil || w.Code != c.status || p.Status != c.status || !named || !strings.Contains(p.Detail, c.says) ||
				w.Header().Get("Content-Type") != "application/problem+json" || strings.Contains(w.Body.String(), "hunter2") {
				t.Errorf("%s %s: %d %s", c.request, c.body, w.Code, w.Body)
			}
		}
		if stored := read[api.List[api.Post]](t, s.call(admin, "GET /v1/posts", ""), http.StatusOK); len(stored.Items) != 0 {
			t.Errorf("stored %v", stored.Items)
		}
	})
}

func TestTextArrivesAsWritten(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		c := s.Connect(coretest.Admin, "member")
		body := "\uFEFF" + `{"connection": "` + c.ID + `", "text": "\ud83d\ude80 \\ud83d <b>&\u00e9\\", "link": null}`
		read[api.Post](t, s.call(admin, "POST /v1/posts", body, "Content-Type", "application/x-www-form-urlencoded"), http.StatusAccepted)
		s.Pass(time.Second)
		if sent := s.Platform.Posts(); len(sent) != 1 || sent[0].Text != `🚀 \ud83d <b>&é\` {
			t.Errorf("sent %+v", sent)
		}
	})
}

func TestPatchClearsWithNullAndHonoursIfMatch(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		in := coretest.Text(s.Connect(coretest.Admin, "member"), "Text")
		in.Draft, in.At, in.Link = true, coretest.In(time.Hour), &api.Link{URL: "https://a.test"}
		edit := "PATCH /v1/posts/" + s.Submit(in).ID

		w := s.call(admin, edit, `{"link": null, "at": null, "draft": null}`, "If-Match", `"1"`)
		post := read[api.Post](t, w, http.StatusOK)
		if post.Link != nil || !post.At.IsZero() || post.State != api.Draft || post.Text != "Text" || w.Header().Get("ETag") != `"2"` {
			t.Errorf("the post is %+v, with the ETag %s", post, w.Header().Get("ETag"))
		}
		for _, stale := range []string{`"1"`, "1", "0", "latest"} {
			read[api.Problem](t, s.call(admin, edit, `{"text": "x"}`, "If-Match", stale), http.StatusPreconditionFailed)
		}
		read[api.Post](t, s.call(admin, edit, `{"text": "x"}`, "If-Match", "2"), http.StatusOK)
	})
}

type unreadable struct{ t *testing.T }

func (u unreadable) Read([]byte) (int, error) {
	u.t.Error("the body was read")
	return 0, io.EOF
}

func TestLongBodiesAreRefusedUnread(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		for path, length := range map[string]int64{"/v1/posts": 1<<20 + 1, "/v1/posts/import": 8<<20 + 1, "/v1/media": 5e9 + 1, "/hooks/x": 1<<20 + 1} {
			r := httptest.NewRequest(http.MethodPost, path, unreadable{t})
			r.ContentLength = length
			read[api.Problem](t, s.send(admin, r), http.StatusRequestEntityTooLarge)
		}
		unannounced := httptest.NewRequest(http.MethodPost, "/v1/posts", io.MultiReader(strings.NewReader(strings.Repeat(" ", 2<<20))))
		read[api.Problem](t, s.send(admin, unannounced), http.StatusRequestEntityTooLarge)
	})
}

func TestAKeyPastItsRateIsToldWhenToReturn(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		other := s.key("default", api.Viewer).Key
		s.call(admin, "GET /v1/apps", "")
		s.call(admin, "GET /v1/apps", "")
		if w := s.call(admin, "GET /v1/apps", ""); w.Code != http.StatusTooManyRequests || w.Header().Get("Retry-After") != "30" {
			t.Errorf("%d, Retry-After %q", w.Code, w.Header().Get("Retry-After"))
		}
		read[api.List[api.App]](t, s.call(other, "GET /v1/apps", ""), http.StatusOK)
		s.Pass(30 * time.Second)
		read[api.List[api.App]](t, s.call(admin, "GET /v1/apps", ""), http.StatusOK)
	}, func(h *coretest.Host) {
		h.Settings.Limits.KeyRate = []connector.Budget{{Requests: 2, Per: time.Minute}}
	})
}

func TestAFullHostAnswersAtOnceAndStaysHealthy(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		body, slow := io.Pipe()
		go s.send(admin, httptest.NewRequest(http.MethodPost, "/v1/media", body))
		synctest.Wait()
		if w := s.call(admin, "GET /v1/apps", ""); w.Code != http.StatusServiceUnavailable || w.Header().Get("Retry-After") == "" {
			t.Errorf("%d, Retry-After %q", w.Code, w.Header().Get("Retry-After"))
		}
		read[struct{}](t, s.call("", "GET /readyz", ""), http.StatusOK)
		slow.Close()
		synctest.Wait()
		read[api.List[api.App]](t, s.call(admin, "GET /v1/apps", ""), http.StatusOK)
	}, func(h *coretest.Host) { h.Settings.Limits.InFlight = 1 })
}

func TestListsPage(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		c := s.Connect(coretest.Admin, "member")
		for i := range 5 {
			in := coretest.Text(c, strconv.Itoa(i))
			in.At = coretest.In(time.Duration(5-i) * time.Hour)
			s.Submit(in)
		}
		var pages []string
		for cursor := ""; cursor != "" || pages == nil; {
			list := read[api.List[api.Post]](t, s.call(admin, "GET /v1/posts?limit=2&from="+coretest.In(2*time.Hour)+"&cursor="+cursor, ""), http.StatusOK)
			page := ""
			for _, p := range list.Items {
				page += p.Text
			}
			pages, cursor = append(pages, page), list.Next
		}
		if !slices.Equal(pages, []string{"32", "10"}) {
			t.Errorf("the pages are %q", pages)
		}
	})
}

func TestTheCallbackPage(t *testing.T) {
	run(t, func(t *testing.T, s site) {
		s.Connect(coretest.Admin, "member")
		begin := func(returnTo string) (id, callback string) {
			a := read[api.Authorization](t, s.call(admin, "POST /v1/connections/authorize", `{"app": "app", "return_to": "`+returnTo+`"}`), http.StatusCreated)
			return a.ID, "GET /oauth/callback?code=%3Cscript%3E&" + coretest.Must(url.Parse(a.URL))(t).RawQuery
		}
		_, callback := begin("")
		if w := s.call("", callback, ""); w.Code != http.StatusOK || !strings.Contains(w.Body.String(), "&lt;script&gt; is connected") {
			t.Errorf("%d %s", w.Code, w.Body)
		}
		_, expired := begin("")
		s.Pass(31 * time.Minute)
		for _, refused := range []string{callback, expired, "GET /oauth/callback"} {
			if w := s.call("", refused, ""); w.Code != http.StatusUnauthorized {
				t.Errorf("%s: %d, want 401", refused, w.Code)
			}
		}
		id, callback := begin("https://app.test/done?a=1")
		if to := s.call("", callback, "").Header().Get("Location"); to != "https://app.test/done?a=1&authorization="+id+"&state=done" {
			t.Errorf("sent to %q", to)
		}
	})
}
