package severalhosts

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
	"github.com/postern/postern/internal/storage/pgtest"
)

// bin holds the binaries.
var bin string

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "postern-bin-"); err == nil {
		defer os.RemoveAll(bin)
		err = rig.Build(context.Background(), bin)
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

// site is all that the hosts of one installation share.
type site struct {
	sim      *rig.Sim
	postgres *pgtest.Server
	database string
	keyFile  string
	// publicURL leads to the host that is in front.
	publicURL string
	front     atomic.Pointer[url.URL]
}

func newSite(t *testing.T) *site {
	t.Helper()
	s := &site{postgres: pgtest.New(t), keyFile: filepath.Join(t.TempDir(), "master.key")}
	s.database = get(s.postgres.NewDatabase(t.Context()))(t)
	must(t, os.WriteFile(s.keyFile, []byte(strings.Repeat("5a", 32)), 0o600))
	s.sim = get(rig.StartSim(bin))(t)
	t.Cleanup(s.sim.Close)
	balancer := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(s.front.Load()) }})
	t.Cleanup(balancer.Close)
	s.publicURL = balancer.URL
	return s
}

// host describes one more host of the site, which has a directory of its own.
func (s *site) host(t *testing.T) *rig.Host {
	h := rig.NewHost(bin, t.TempDir(), s.sim.URL)
	h.Env["POSTERN_DATABASE_URL"], h.Env["POSTERN_VAULT_KEY_FILE"], h.Env["POSTERN_PUBLIC_URL"] = s.database, s.keyFile, s.publicURL
	t.Cleanup(func() {
		h.Kill()
		if t.Failed() {
			t.Logf("a host's log:\n%s", h.Log())
		}
	})
	return h
}

// start starts a host, and puts it in front.
func (s *site) start(t *testing.T, h *rig.Host) *rig.Host {
	t.Helper()
	must(t, h.Start(t.Context()))
	s.front.Store(get(url.Parse(h.URL))(t))
	return h
}

// pair starts two hosts and connects a member. The authorization begins on the
// first, and the browser comes back to the second.
func (s *site) pair(t *testing.T) (a, b *rig.Host, connection string) {
	t.Helper()
	a, b = s.start(t, s.host(t)), s.start(t, s.host(t))
	return a, b, connect(t, a, rig.MemberApp)
}

func connect(t *testing.T, h *rig.Host, app api.AppInput) string {
	t.Helper()
	get(h.Client.CreateApp(t.Context(), app))(t)
	return get(h.Connect(t.Context(), app.Name, ""))(t).ID
}

// copies lists the posts on the platform that have the given text.
func (s *site) copies(t *testing.T, text string) (posts []rig.SimPost) {
	t.Helper()
	must(t, s.sim.Do(t.Context(), http.MethodGet, "/sim/posts", "", &posts))
	return slices.DeleteFunc(posts, func(p rig.SimPost) bool { return p.Text != text })
}

// wentOutOnce waits until h reports a post as published, and returns its one copy.
func (s *site) wentOutOnce(t *testing.T, h *rig.Host, id string) rig.SimPost {
	t.Helper()
	post := get(rig.AwaitPublished(t.Context(), h.Client, id))(t)
	copies := s.copies(t, post.Text)
	if len(copies) != 1 || copies[0].URN != post.RemoteID {
		t.Fatalf("%q is reported as %s, and the platform has %+v", post.Text, post.RemoteID, copies)
	}
	return copies[0]
}

// publish submits a post, and sees it go out once.
func (s *site) publish(t *testing.T, h *rig.Host, in api.PostInput) rig.SimPost {
	t.Helper()
	return s.wentOutOnce(t, h, get(h.Client.CreatePost(t.Context(), in))(t).ID)
}

func say(connection, text string, media ...api.Attachment) api.PostInput {
	return api.PostInput{Content: api.Content{Connection: connection, Text: text, Media: media}}
}

func uploadPicture(t *testing.T, h *rig.Host) (api.Attachment, []byte) {
	t.Helper()
	var file bytes.Buffer
	must(t, png.Encode(&file, image.NewGray(image.Rect(0, 0, 200, 200))))
	media := get(h.Client.UploadMedia(t.Context(), bytes.NewReader(file.Bytes()), int64(file.Len())))(t)
	return api.Attachment{ID: media.ID, Alt: "A black square"}, file.Bytes()
}

// read gets one of a host's paths that the client has no method for.
func read(t *testing.T, h *rig.Host, path string) (status int, body string) {
	t.Helper()
	req := get(http.NewRequestWithContext(t.Context(), http.MethodGet, h.URL+path, nil))(t)
	req.Header.Set("Authorization", "Bearer "+rig.AdminKey)
	resp := get(http.DefaultClient.Do(req))(t)
	defer resp.Body.Close()
	return resp.StatusCode, string(get(io.ReadAll(resp.Body))(t))
}

func list[T any](t *testing.T, l client.Listing[T]) []T {
	t.Helper()
	return get(l.Page(t.Context()))(t).Items
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	defer cancel()
	must(t, rig.Await(ctx, what, func() (bool, error) { return done(), nil }))
}

func refused(t *testing.T, err error, status int) {
	t.Helper()
	if p, ok := errors.AsType[*api.Problem](err); !ok || p.Status != status {
		t.Fatalf("got %v, want status %d", err, status)
	}
}

func same[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// get unwraps a call's result: get(f())(t).
func get[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		must(t, err)
		return v
	}
}

func hexSum(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }
