package sim

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// world is a simulator behind a server, with its clock stopped at 21:00 UTC.
type world struct {
	*Sim
	t             testing.TB
	url           string
	client        *http.Client
	member, pages caller
}

func newWorld(t testing.TB) *world {
	s := New(Options{Now: func() time.Time { return time.Date(2026, 12, 1, 21, 0, 0, 0, time.UTC) }})
	server := httptest.NewServer(s)
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
		server.Close()
	})
	w := &world{Sim: s, t: t, url: server.URL, client: server.Client()}
	w.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	w.member, w.pages = w.mint(TokenRequest{}), w.mint(TokenRequest{ClientID: PagesClientID})
	return w
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("(-want +got)\n%s", diff)
	}
}

type caller struct {
	*world
	token string
}

func (w *world) mint(req TokenRequest) caller { return caller{w, must(w.MintToken(req)).AccessToken} }

// answer has status 0 if none came.
type answer struct {
	t      testing.TB
	status int
	header http.Header
	body   string
}

// do sends a request. headers are name and value in turn; an empty value removes one.
func (w *world) do(method, path, body string, headers ...string) answer {
	req := must(http.NewRequest(method, w.url+strings.TrimPrefix(path, w.url), strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		if req.Header.Set(headers[i], headers[i+1]); headers[i+1] == "" {
			req.Header.Del(headers[i])
		}
	}
	resp, err := w.client.Do(req)
	if err != nil {
		return answer{t: w.t, body: err.Error()}
	}
	defer resp.Body.Close()
	return answer{w.t, resp.StatusCode, resp.Header, string(must(io.ReadAll(resp.Body)))}
}

func (c caller) call(method, path, body string, headers ...string) answer {
	return c.do(method, path, body, append([]string{
		"Authorization", "Bearer " + c.token, "Linkedin-Version", "202609",
		"X-Restli-Protocol-Version", "2.0.0", "Content-Type", jsonType,
	}, headers...)...)
}

func (c caller) get(path string, headers ...string) answer {
	return c.call("GET", path, "", headers...)
}

// post creates a post. extra is more JSON members.
func (c caller) post(author, commentary string, extra ...string) answer {
	return c.call("POST", "/rest/posts", postJSON(author, commentary, extra...))
}

func postJSON(author, commentary string, extra ...string) string {
	return fmt.Sprintf(`{"author":%q,"commentary":%s,"visibility":"PUBLIC","lifecycleState":"PUBLISHED",
		"distribution":{"feedDistribution":"MAIN_FEED"}%s}`,
		author, must(json.Marshal(commentary)), strings.Join(append([]string{""}, extra...), ","))
}

func (a answer) want(status int, fragments ...string) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("status is %d, want %d: %s", a.status, status, a.body)
	}
	for _, fragment := range fragments {
		if !strings.Contains(a.body, fragment) {
			a.t.Fatalf("body lacks %q: %s", fragment, a.body)
		}
	}
	return a
}

func (a answer) id() string {
	a.t.Helper()
	return a.want(201).header.Get(idHeader)
}

// at returns the JSON value at a path of names and indexes as text, and an array as its length.
func (a answer) at(path ...string) string {
	var v any
	dec := json.NewDecoder(strings.NewReader(a.body))
	dec.UseNumber()
	if err := dec.Decode(&v); err != nil {
		a.t.Fatalf("%v: %s", err, a.body)
	}
	for _, step := range path {
		if list, isList := v.([]any); isList {
			v = list[must(strconv.Atoi(step))]
		} else if v = v.(object)[step]; v == nil {
			return ""
		}
	}
	if list, isList := v.([]any); isList {
		return strconv.Itoa(len(list))
	}
	return fmt.Sprint(v)
}

var enc = url.QueryEscape
