package client_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

func serve(t *testing.T, handler http.HandlerFunc, opts ...client.Option) *client.Client {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	c, err := client.New(server.URL, "the-key", opts...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func TestNewRefusesWhatCannotWork(t *testing.T) {
	for _, url := range []string{"", "127.0.0.1:8470", "ftp://example.com", "https://", "https://me:hunter2@example.com", "https://example.com?a=b"} {
		if _, err := client.New(url, "key"); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("New(%q) gave %v", url, err)
		}
	}
	if _, err := client.New("https://example.com", "hunter2\n"); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("a key with a line break gave %v", err)
	}
}

func TestRequestCarriesKeyTenantAndOptions(t *testing.T) {
	got := make(chan []string, 1)
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		h := r.Header
		got <- []string{r.Method, r.RequestURI, h.Get("Authorization"), h.Get(api.TenantHeader), h.Get("Idempotency-Key"), h.Get("If-Match"), string(body)}
		fmt.Fprint(w, `{"revision": 4, "from_a_later_version": true}`)
	}, client.WithTenant("acme"))

	post, err := c.UpdatePost(t.Context(), "a/b?c", api.PostPatch{Text: new("")}, client.IfMatch(3), client.IdempotencyKey("once"), client.DryRun())
	if err != nil || post.Revision != 4 {
		t.Fatalf("got %+v, %v", post, err)
	}
	want := []string{"PATCH", "/v1/posts/a%2Fb%3Fc?dry_run=true", "Bearer the-key", "acme", "once", `"3"`, `{"text":""}`}
	if diff := cmp.Diff(want, <-got); diff != "" {
		t.Error(diff)
	}
}

func TestAnIDCannotReachAnotherRoute(t *testing.T) {
	c := serve(t, func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s was requested", r.RequestURI) })
	for _, id := range []string{"", ".", ".."} {
		err := c.DeleteSubscription(t.Context(), "connection", id)
		if p, ok := errors.AsType[*api.Problem](err); !ok || p.Status != http.StatusNotFound {
			t.Errorf("the id %q gave %v", id, err)
		}
	}
}

func TestFailuresCanBeToldApart(t *testing.T) {
	hangUp := func(w http.ResponseWriter, _ *http.Request) { panic(http.ErrAbortHandler) }
	for name, tc := range map[string]struct {
		handler     http.HandlerFunc
		status      int
		unreachable bool
		message     string
	}{
		"a problem":          {answer(422, `{"title": "Unprocessable", "detail": "text is blank"}`), 422, false, "text is blank"},
		"the host's own 502": {answer(502, `{"title": "Bad Gateway", "detail": "the platform is down"}`), 502, false, "the platform is down"},
		"a proxy's 502":      {answer(502, "<html>"), 502, true, "502 Bad Gateway"},
		"a proxy's 403":      {answer(403, "<html>"), 403, false, "403 Forbidden"},
		"another server":     {answer(200, "<html>"), 0, false, "does not answer as a Postern host"},
		"no answer":          {hangUp, 0, true, "cannot be reached"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := serve(t, tc.handler).Status(t.Context())
			status := 0
			if p, ok := errors.AsType[*api.Problem](err); ok {
				status = p.Status
			}
			if status != tc.status || errors.Is(err, client.ErrUnreachable) != tc.unreachable || !strings.Contains(fmt.Sprint(err), tc.message) {
				t.Errorf("got status %d and %v", status, err)
			}
		})
	}
}

func TestCancellingIsNotAnOutage(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	c := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		cancel()
		<-r.Context().Done()
	})
	if _, err := c.Status(ctx); !errors.Is(err, context.Canceled) || errors.Is(err, client.ErrUnreachable) {
		t.Errorf("got %v", err)
	}
}

func TestARedirectIsNeverFollowed(t *testing.T) {
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/elsewhere" {
			t.Error("the key followed a redirect")
			return
		}
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}, client.WithHTTPClient(&http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return nil }}))
	if _, err := c.Status(t.Context()); !strings.Contains(fmt.Sprint(err), "redirect") {
		t.Errorf("got %v", err)
	}
}

func TestAllFollowsCursorsAndKeepsTheFilter(t *testing.T) {
	const filter = "from=2027-02-10T10%3A50%3A00Z&held=true&limit=2&state=scheduled"
	var requests atomic.Int32
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		fmt.Fprint(w, map[string]string{
			filter:               `{"items": [{"id": "a"}, {"id": "b"}], "next": "2"}`,
			"cursor=2&" + filter: `{"items": [], "next": "3"}`,
			"cursor=3&" + filter: `{"items": [{"id": "c"}], "next": ""}`,
		}[r.URL.RawQuery])
	})
	from := time.Date(2027, 2, 10, 16, 20, 0, 0, time.FixedZone("", 19800))
	posts := c.Posts(api.PostFilter{Page: api.Page{Limit: 2}, State: api.Scheduled, Held: true, From: from}).All(t.Context())

	for _, err := range posts {
		if err != nil {
			t.Fatal(err)
		}
		break
	}
	if n := requests.Load(); n != 1 {
		t.Errorf("reading one item took %d requests", n)
	}
	ids := ""
	for post, err := range posts {
		if err != nil {
			t.Fatal(err)
		}
		ids += post.ID
	}
	if ids != "abc" {
		t.Errorf("got %q", ids)
	}
}

func TestAllEndsWithAnError(t *testing.T) {
	var errs []error
	for _, err := range serve(t, answer(500, "")).Apps(api.Page{}).All(t.Context()) {
		errs = append(errs, err)
	}
	if len(errs) != 1 || errs[0] == nil {
		t.Errorf("got %v", errs)
	}
}

func TestUploadStreams(t *testing.T) {
	file, feed := io.Pipe()
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		// The file's end is written only once its start has arrived.
		first, _ := io.CopyN(io.Discard, r.Body, 1)
		go feed.Close()
		rest, _ := io.Copy(io.Discard, r.Body)
		fmt.Fprintf(w, `{"size": %d}`, first+rest)
	})
	go fmt.Fprint(feed, "start")
	if media, err := c.UploadMedia(t.Context(), file, -1); err != nil || media.Size != 5 {
		t.Errorf("got %+v, %v", media, err)
	}
}

func TestAnUnreadableFileIsNotAnOutage(t *testing.T) {
	c := serve(t, func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) })
	broken := errors.New("bad sector")
	for _, size := range []int64{-1, 100} {
		file := io.MultiReader(strings.NewReader("start"), iotest.ErrReader(broken))
		if _, err := c.UploadMedia(t.Context(), file, size); !errors.Is(err, broken) || errors.Is(err, client.ErrUnreachable) {
			t.Errorf("with size %d, got %v", size, err)
		}
	}
}

func TestABackupThatIsCutOffIsAnError(t *testing.T) {
	c := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "start")
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	})
	var got bytes.Buffer
	if err := c.Backup(t.Context(), &got); !errors.Is(err, client.ErrUnreachable) || got.String() != "start" {
		t.Errorf("got %q, %v", &got, err)
	}
}
