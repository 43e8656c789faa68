package core_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/httpapi"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/backup"
	"github.com/postern/postern/internal/storage/badgerstore"
	"github.com/postern/postern/internal/storage/vault"
)

// Each folder in testdata is what one release stored: a backup, the same data as
// an embedded store, their master key, and what the API then answered. Every
// later version must open them whole. Never change one; add another, with
//
//	go test ./host/internal/core -run TestWriteFixture -fixture testdata/NAME
var fixture = flag.String("fixture", "", "write a fixture of the present format to this new folder")

// takenAt is when a fixture is taken, on the fake clock.
var takenAt = time.Date(2000, 1, 3, 0, 0, 0, 0, time.UTC)

// answers is what a host said to an owner's key, by path.
type answers struct {
	Key   string                     `json:"key"`
	Paths map[string]json.RawMessage `json:"paths"`
}

func get(h *coretest.Host, key, path string) []byte {
	r, w := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+key)
	if httpapi.New(h.Core).ServeHTTP(w, r); w.Code != http.StatusOK {
		h.T.Fatalf("GET %s: %d %s", path, w.Code, w.Body)
	}
	return w.Body.Bytes()
}

func TestStoredDataOpensWhole(t *testing.T) {
	folders := coretest.Must(filepath.Glob("testdata/*"))(t)
	if len(folders) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, dir := range folders {
		t.Run(dir+"/backup", func(t *testing.T) { checkBackup(t, dir, filepath.Join(dir, "postern.backup")) })
		t.Run(dir+"/store", func(t *testing.T) {
			work := t.TempDir()
			must(t, os.CopyFS(work, os.DirFS(filepath.Join(dir, "store"))))
			db := storage.DB{Backend: coretest.Must(badgerstore.Open(work, nil))(t)}
			defer db.Close()
			saveBackup(t, db, filepath.Join(work, "backup"))
			checkBackup(t, dir, filepath.Join(work, "backup"))
		})
	}
}

func checkBackup(t *testing.T, dir, file string) {
	var then answers
	must(t, json.Unmarshal(coretest.Must(os.ReadFile(filepath.Join(dir, "answers.json")))(t), &then))
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		for path, answer := range then.Paths {
			var want, got any
			must(t, errors.Join(json.Unmarshal(answer, &want), json.Unmarshal(get(h, then.Key, path), &got)))
			if !includes(got, want) {
				t.Errorf("GET %s\n got %v\nwant %v", path, got, want)
			}
		}
		h.Pass(26 * time.Hour)
		var sent []string
		for _, p := range h.Platform.Posts() {
			sent = append(sent, p.Text)
		}
		if want := []string{"Queued", "Daily", "Waiting, with a file"}; !slices.Equal(sent, want) {
			t.Errorf("sent %q, want %q", sent, want)
		}
	}, func(h *coretest.Host) {
		time.Sleep(time.Until(takenAt))
		must(h.T, os.WriteFile(h.KeyFile, coretest.Must(os.ReadFile(filepath.Join(dir, "master.key")))(h.T), 0o600))
		coretest.Must(backup.Restore(h.T.Context(), storage.DB{Backend: h.Store}, file, vault.FileKey(h.KeyFile), nil))(h.T)
	})
}

// includes compares JSON values, and lets objects have gained fields.
func includes(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		got, ok := got.(map[string]any)
		for name, value := range want {
			ok = ok && includes(got[name], value)
		}
		return ok
	case []any:
		got, ok := got.([]any)
		return ok && slices.EqualFunc(got, want, includes)
	default:
		return got == want
	}
}

func TestWriteFixture(t *testing.T) {
	if *fixture == "" {
		t.Skip("this runs only with -fixture")
	}
	must(t, os.Mkdir(*fixture, 0o755))
	file, key := filepath.Join(*fixture, "postern.backup"), filepath.Join(*fixture, "master.key")
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		now := answers{Paths: map[string]json.RawMessage{}}
		var paths []string
		now.Key, paths = live(t, h)
		for _, path := range paths {
			now.Paths[path] = get(h, now.Key, path)
		}
		must(t, os.WriteFile(filepath.Join(*fixture, "answers.json"), coretest.Must(json.Marshal(now))(t), 0o644))
		saveBackup(t, h.DB, file)
	}, func(h *coretest.Host) { h.KeyFile = key })

	db := storage.DB{Backend: coretest.Must(badgerstore.Open(filepath.Join(*fixture, "store"), nil))(t)}
	coretest.Must(backup.Restore(t.Context(), db, file, vault.FileKey(key), nil))(t)
	must(t, db.Close())
	// Badger makes this megabyte of zeros again.
	must(t, os.Remove(filepath.Join(*fixture, "store", "records", "DISCARD")))
}

// live takes a tenant through two days, so that it has a record of each kind.
func live(t *testing.T, h *coretest.Host) (key string, paths []string) {
	ctx := t.Context()
	tenant := coretest.Must(h.Tenants.Create(ctx, coretest.Admin, api.TenantInput{Name: "acme"}))(t)
	who := access.Admin(tenant.ID)
	key = coretest.Must(h.Tenants.CreateKey(ctx, who, api.KeyInput{Name: "owner", Role: api.Owner}))(t).Key
	c := h.Connect(who, "member")
	submit := func(text string, change func(*api.PostInput)) string {
		in := coretest.Text(c, text)
		change(&in)
		post := coretest.Must(h.Posts.Submit(ctx, who, in, text))(t)
		h.Pass(time.Minute)
		return post.ID
	}
	published := submit("Published (as typed) 🚀", func(in *api.PostInput) { in.Account, in.FirstComment = coretest.Page, "First" })
	h.Platform.Intercept("Publish", coretest.Refuse(coretest.Fault(connector.ClassInvalid)))
	submit("Failed", func(*api.PostInput) {})
	h.Platform.Intercept("Publish", nil)
	submit("Draft", func(in *api.PostInput) { in.Draft = true })
	submit("For approval", func(in *api.PostInput) { in.Approval, in.At = true, "2000-02-01T00:00:00Z" })
	h.Pass(time.Until(takenAt) - time.Hour)

	file := coretest.Must(h.Media.Upload(ctx, who, strings.NewReader("A file"), -1))(t)
	submit("Waiting, with a file", func(in *api.PostInput) {
		in.Media, in.At, in.TZ = []api.Attachment{{ID: file.ID, Alt: "Alt"}}, "2000-01-04T01:00", "Europe/Berlin"
	})
	daily := coretest.Text(c, "Daily")
	coretest.Must(h.Schedules.Create(ctx, who, api.ScheduleInput{Name: "daily", Cron: "0 9 * * *", TZ: "UTC", Post: &daily}))(t)
	coretest.Must(h.Schedules.Create(ctx, who, api.ScheduleInput{Name: "queue", Cron: "0 8 * * *", TZ: "UTC"}))(t)
	submit("Queued", func(in *api.PostInput) { in.Queue = "queue" })
	imported := coretest.Text(c, "Imported")
	imported.At = "2000-02-02T00:00:00Z"
	coretest.Must(h.Posts.Import(ctx, who, api.ImportBatch{Items: []api.ImportItem{{Key: "row", Post: imported}}}, false))(t)
	coretest.Must(h.Webhooks.Create(ctx, who, api.WebhookInput{URL: "https://receiver.test/", Types: []string{"connection.disconnected"}}))(t)
	coretest.Must(h.Inbound.Subscribe(ctx, who, c.ID, api.SubscriptionInput{Account: coretest.Page}))(t)
	h.Pass(time.Until(takenAt))

	return key, []string{
		"/v1/apps", "/v1/connections", "/v1/connections/" + c.ID + "/subscriptions", "/v1/media", "/v1/posts", "/v1/posts/" + published + "/metrics",
		"/v1/posts?state=scheduled", "/v1/schedules", "/v1/dead-letters", "/v1/events", "/v1/webhooks", "/v1/keys", "/v1/audit",
	}
}

func saveBackup(t *testing.T, db storage.DB, path string) {
	var content bytes.Buffer
	must(t, backup.Write(t.Context(), db, &content))
	must(t, os.WriteFile(path, content.Bytes(), 0o644))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
