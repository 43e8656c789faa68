package severalhosts

import (
	"net/http"
	"path/filepath"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
)

func TestMovingToPostgreSQLAndBack(t *testing.T) {
	t.Parallel()
	s, ctx := newSite(t), t.Context()
	embedded := func() *rig.Host {
		h := s.host(t)
		delete(h.Env, "POSTERN_DATABASE_URL")
		return h
	}
	from := s.start(t, embedded())
	connection := connect(t, from, rig.MemberApp)
	picture, content := uploadPicture(t, from)
	editorKey := get(from.Client.CreateKey(ctx, api.KeyInput{Name: "editor", Role: api.Editor}))(t).Key
	first, once := say(connection, "Before any move"), client.IdempotencyKey("first")
	firstID := get(from.Client.CreatePost(ctx, first, once))(t).ID
	s.wentOutOnce(t, from, firstID)
	// From here on, only the hosts stand in the way of a second copy.
	must(t, s.sim.Do(ctx, http.MethodPatch, "/sim/settings", `{"duplicate_check": false}`, nil))

	for _, move := range []struct {
		name string
		to   *rig.Host
	}{{"PostgreSQL", s.host(t)}, {"Badger", embedded()}} {
		to, file := move.to, filepath.Join(t.TempDir(), "postern.backup")
		postern(t, from, "pause")
		waiting := get(from.Client.CreatePost(ctx, say(connection, "Carried to "+move.name, picture)))(t)
		postern(t, from, "backup", file)
		must(t, from.Stop())

		postern(t, to, "restore", file)
		s.start(t, to)
		same(t, "paused after the restore", get(to.Client.Status(ctx))(t).Paused, true)
		same(t, "copies before resuming", len(s.copies(t, waiting.Text)), 0)
		postern(t, to, "resume")

		same(t, "the picture", s.wentOutOnce(t, to, waiting.ID).Media[0].SHA256, hexSum(content))
		same(t, "the post of an old idempotency key", get(to.Client.CreatePost(ctx, first, once))(t).ID, firstID)
		editor := get(client.New(to.URL, editorKey))(t)
		s.wentOutOnce(t, to, get(editor.CreatePost(ctx, say(connection, "Written on "+move.name)))(t).ID)
		from = to
	}
	posts := list(t, from.Client.Posts(api.PostFilter{}))
	same(t, "posts", len(posts), 5)
	for _, p := range posts {
		s.wentOutOnce(t, from, p.ID)
	}
}

func postern(t *testing.T, h *rig.Host, args ...string) {
	t.Helper()
	if out, err := h.Command(args...).CombinedOutput(); err != nil {
		t.Fatalf("postern %v: %v\n%s", args, err, out)
	}
}
