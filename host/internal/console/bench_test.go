package console_test

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/core"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/server"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/badgerstore"
	"github.com/postern/postern/internal/storage/vault"
)

// BenchmarkPages loads pages from the embedded store, with 100,000 posts that
// are all due in the month shown. The filter is for an account that has none,
// which is the most that a page can be made to read.
func BenchmarkPages(b *testing.B) {
	const total = 100_000
	ctx, dir, log := b.Context(), b.TempDir(), hclog.NewNullLogger()
	db := storage.DB{Backend: coretest.Must(badgerstore.Open(dir, log))(b)}
	defer db.Close()
	cfg := config.Default()
	cfg.PublicURL, cfg.AdminKey = "http://postern.test", coretest.AdminKey
	c := coretest.Must(core.New(ctx, core.Parts{
		DB: db, Vault: coretest.Must(vault.Open(ctx, db, vault.FileKey(filepath.Join(b.TempDir(), "key"))))(b), Config: cfg, Log: log,
		StartPlugins: func(func(string)) (*plugins.Manager, error) { return plugins.Static(ctx, nil, coretest.NewPlatform()) },
	}))(b)
	defer c.Close()
	coretest.Must(c.Apps.Create(ctx, coretest.Admin, api.AppInput{Name: "app", ClientID: "id", ClientSecret: "secret"}))(b)
	conn := coretest.Must(c.Connections.Connect(ctx, coretest.Admin, api.ConnectionInput{App: "app", Grant: "token", AccessToken: "token"}))(b)

	month := time.Date(time.Now().Year()+1, time.March, 1, 0, 0, 0, 0, time.UTC)
	var last *posts.Post
	for i := 0; i < total; {
		tx := db.Begin()
		for ; i < total && !tx.Full(); i++ {
			candidate := coretest.Must(c.Posts.Vet(ctx, coretest.Admin, coretest.Text(conn, fmt.Sprint("Post number ", i))))(b)
			candidate.Due(month.Add(31 * 24 * time.Hour / total * time.Duration(i)))
			last = coretest.Must(c.Posts.Accept(ctx, tx, candidate))(b)
		}
		if err := tx.Commit(ctx); err != nil {
			b.Fatal(err)
		}
	}

	v := visit(b, server.Handler(c), cfg.PublicURL)
	v.get("/").press("Sign in", "key", coretest.AdminKey).says("See all 100,000")
	calendar, filter := "/calendar?date="+month.Format("2006-01-")+"15", "&account="+url.QueryEscape(conn.ID+" "+coretest.Page)
	v.get(calendar).says("1,000+ more")
	for _, page := range []struct{ name, address string }{
		{"today", "/"}, {"month", calendar}, {"week", calendar + "&view=week"}, {"month_filtered", calendar + filter},
		{"list", "/posts"}, {"list_filtered", "/posts?" + filter}, {"post", "/posts/" + last.ID}, {"compose", "/compose"},
	} {
		b.Run(page.name, func(b *testing.B) {
			for b.Loop() {
				response := coretest.Must(v.Get(v.base + page.address))(b)
				if coretest.Must(io.Copy(io.Discard, response.Body))(b); response.StatusCode != http.StatusOK {
					b.Fatal(response.Status)
				}
			}
		})
	}
}
