// Package coretest runs a whole host in one process, on a store in memory and a
// scripted platform. Inside a synctest bubble it lives through months at once.
package coretest

import (
	"context"
	"io"
	"net/url"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/core"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
	"github.com/postern/postern/internal/storage/vault"
)

// Admin is the caller that the helpers act as.
var Admin = access.Admin(access.DefaultTenant)

// AdminKey is the host's admin key.
const AdminKey = "the-admin-key-of-a-test"

// Host is a running core. Restarting it replaces the embedded Core.
type Host struct {
	*core.Core
	T        *testing.T
	Platform *Platform
	// Settings, Store, KeyFile and Disk are read at each start.
	Settings config.Config
	Store    storage.Backend
	KeyFile  string
	Disk     *disk.Floor

	logged  journal
	process *process
	stop    func()
}

// Run gives test a started host on a fake clock, which begins at midnight UTC on
// 1 January 2000. Each setup function may change the host before it starts.
func Run(t *testing.T, test func(*testing.T, *Host), setup ...func(*Host)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, New(t, setup...)) })
}

// New starts a host, and stops it when the test ends.
func New(t *testing.T, setup ...func(*Host)) *Host {
	t.Helper()
	h := &Host{T: t, Platform: NewPlatform(), Settings: config.Default(), Store: memstore.New(), KeyFile: filepath.Join(t.TempDir(), "key")}
	h.Settings.PublicURL, h.Settings.AdminKey, h.Settings.Workers = "http://postern.test", AdminKey, 8
	for _, change := range setup {
		change(h)
	}
	t.Cleanup(h.Stop)
	h.Start()
	return h
}

// Start starts a host that is stopped.
func (h *Host) Start() {
	h.T.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	h.process = &process{Backend: h.Store, cancel: cancel}
	db := storage.DB{Backend: h.process}
	h.Core = Must(core.New(ctx, core.Parts{
		DB: db, Vault: Must(vault.Open(ctx, db, vault.FileKey(h.KeyFile)))(h.T), Config: h.Settings, Floor: h.Disk,
		Log: hclog.New(&hclog.LoggerOptions{Output: io.MultiWriter(h.T.Output(), &h.logged), Level: hclog.Warn}),
		StartPlugins: func(started func(string)) (*plugins.Manager, error) {
			defer started(h.Platform.Manifest.Name)
			return plugins.Static(ctx, nil, h.Platform)
		},
	}))(h.T)
	c, done := h.Core, make(chan error)
	go func() { done <- c.Run(ctx) }()
	h.stop = func() {
		cancel()
		if err := <-done; err != nil && !h.process.killed.Load() {
			h.T.Errorf("the host stopped with: %v", err)
		}
		c.Close()
	}
}

// Stop stops the host in good order, if it is running.
func (h *Host) Stop() {
	if h.stop != nil {
		h.stop()
		h.stop = nil
	}
}

// Restart stops the host, and starts it again after a while on the fake clock.
func (h *Host) Restart(down time.Duration) {
	h.T.Helper()
	h.Stop()
	time.Sleep(down)
	h.Start()
	synctest.Wait()
}

// Pass lets time go by on the fake clock, and the host do all that is then due.
func (h *Host) Pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// Must ends a test on an error: Must(f())(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// Connect connects an account through the caller's app "app", which it adds if
// need be. Connecting the same account again renews its token.
func (h *Host) Connect(who access.Caller, account string) api.Connection {
	h.T.Helper()
	ctx := h.T.Context()
	if _, err := h.Apps.Get(ctx, who, "app"); err != nil {
		Must(h.Apps.Create(ctx, who, api.AppInput{Name: "app", ClientID: "client", ClientSecret: "client-secret"}))(h.T)
	}
	link := Must(url.Parse(Must(h.Connections.Authorize(ctx, who, api.AuthorizeInput{App: "app"}))(h.T).URL))(h.T)
	outcome := Must(h.Connections.Callback(ctx, url.Values{"state": {link.Query().Get("state")}, "code": {account}}))(h.T)
	if outcome.Error != "" {
		h.T.Fatal(outcome.Error)
	}
	return Must(h.Connections.Get(ctx, who, outcome.Connection))(h.T)
}

// Submit accepts a post as the admin.
func (h *Host) Submit(in api.PostInput) api.Post {
	h.T.Helper()
	return Must(h.Posts.Submit(h.T.Context(), Admin, in, ""))(h.T)
}

// Text is a post that has only text.
func Text(c api.Connection, text string) api.PostInput {
	return api.PostInput{Content: api.Content{Connection: c.ID, Text: text}}
}

// In is a time from now, as the API takes it.
func In(d time.Duration) string { return time.Now().Add(d).UTC().Format(time.RFC3339) }

// Post reads a post of the default tenant afresh.
func (h *Host) Post(id string) api.Post {
	h.T.Helper()
	return Must(h.Posts.Get(h.T.Context(), Admin, id))(h.T)
}

// Raised lists the default tenant's events of a type or family.
func (h *Host) Raised(pattern string) []api.Event {
	h.T.Helper()
	return Must(h.Events.List(h.T.Context(), Admin, api.EventFilter{Type: pattern, Page: api.Page{Limit: 1000}}))(h.T).Items
}

// Letters lists the default tenant's dead letters.
func (h *Host) Letters() []api.DeadLetter {
	h.T.Helper()
	return Must(h.DeadLetters.List(h.T.Context(), Admin, api.DeadLetterFilter{Page: api.Page{Limit: 1000}}))(h.T).Items
}
