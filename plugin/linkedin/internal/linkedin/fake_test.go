package linkedin

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/postern/postern/connector"
)

const (
	me      = "urn:li:person:aB3_x-9QzK"
	myPage  = "urn:li:organization:42"
	aPost   = "urn:li:share:7001"
	aToken  = "AQX-access/token+0123456789abcdefghij"
	aSecret = "WPL_AP1.client.secret=="
)

func sessionOf(profile string) connector.Session {
	app := connector.App{ClientID: "client", ClientSecret: aSecret, Profile: profile}
	return connector.Session{App: app, Account: me, Token: connector.Token{Access: aToken, Scopes: wantedScopes(app)}}
}

var member, admin = sessionOf("member"), sessionOf("pages")

// fake is a server with scripted answers. It is for the exact bytes on the wire,
// and for answers that the simulator has no reason to give.
type fake struct {
	*Connector
	url string
	mux *http.ServeMux

	mu   sync.Mutex
	seen []seen
}

type seen struct {
	line   string // the method and the URI
	header http.Header
	body   string
	length int64
}

// newFake takes settings as names and values in turn.
func newFake(t testing.TB, settings ...string) *fake {
	t.Helper()
	f := &fake{mux: http.NewServeMux()}
	f.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		t.Errorf("unexpected request %s %s", r.Method, r.RequestURI)
		w.WriteHeader(http.StatusTeapot)
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		f.mu.Lock()
		f.seen = append(f.seen, seen{line: r.Method + " " + r.RequestURI, header: r.Header, body: string(body), length: r.ContentLength})
		f.mu.Unlock()
		f.mux.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	f.url = server.URL
	f.Connector = configured(t, append([]string{"api_url", f.url, "auth_url", f.url}, settings...)...)
	return f
}

func configured(t testing.TB, settings ...string) *Connector {
	t.Helper()
	values := map[string]string{}
	for pair := range slices.Chunk(settings, 2) {
		values[pair[0]] = pair[1]
	}
	c := New("test")
	t.Cleanup(c.http.CloseIdleConnections)
	if _, err := c.Configure(t.Context(), connector.ConfigureRequest{Settings: values}); err != nil {
		t.Fatal(err)
	}
	return c
}

// on gives the answers in turn, and the last from then on.
func (f *fake) on(pattern string, answers ...http.HandlerFunc) {
	var calls atomic.Int64
	f.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		answers[min(int(calls.Add(1)), len(answers))-1](w, r)
	})
}

// reply writes the server's own address in place of $URL.
func reply(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		h := http.Header{"Content-Type": {"application/json"}}
		for pair := range slices.Chunk(header, 2) {
			h.Set(pair[0], pair[1])
		}
		maps.Copy(w.Header(), h)
		w.WriteHeader(status)
		_, _ = io.WriteString(w, strings.ReplaceAll(body, "$URL", "http://"+r.Host))
	}
}

var (
	createdOK = reply(201, "", "x-restli-id", aPost, "x-li-uuid", "req-1")
	denied    = reply(403, `{"status":403,"serviceErrorCode":100,"code":"ACCESS_DENIED","message":"Not enough permissions"}`)
)

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

// requests lists those whose line begins with prefix.
func (f *fake) requests(prefix string) []seen {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(f.seen), func(s seen) bool { return !strings.HasPrefix(s.line, prefix) })
}

func (f *fake) lines() (lines []string) {
	for _, s := range f.requests("") {
		lines = append(lines, s.line)
	}
	return lines
}

func (f *fake) last() seen {
	all := f.requests("")
	return all[len(all)-1]
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func equalJSON(t testing.TB, got, want string) {
	t.Helper()
	var g, w any
	if err := errors.Join(json.Unmarshal([]byte(got), &g), json.Unmarshal([]byte(want), &w)); err != nil {
		t.Fatalf("%v in %s", err, got)
	}
	equal(t, g, w)
}

func contains(t testing.TB, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q lacks %q", got, part)
		}
	}
}

func failsAs(t testing.TB, err error, class connector.Class, parts ...string) connector.Error {
	t.Helper()
	e := connector.Classify(err)
	if e == nil || e.Class != class {
		t.Fatalf("got %#v, want class %s", e, class)
	}
	contains(t, e.Message, parts...)
	return *e
}

// memory is a file that counts how it is read.
type memory struct {
	data []byte
	err  error
	read atomic.Int64
}

func (m *memory) Open(_ context.Context, offset, length int64) (io.ReadCloser, error) {
	m.read.Add(length)
	return io.NopCloser(io.NewSectionReader(bytes.NewReader(m.data), offset, length)), m.err
}

func file(mimeType string, data []byte) connector.Media {
	return connector.Media{Type: mimeType, Size: int64(len(data)), Content: &memory{data: data}}
}
