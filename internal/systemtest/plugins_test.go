package systemtest

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

func (s *system) plugin(name string) api.Plugin {
	s.t.Helper()
	for p, err := range s.Client.Plugins(api.Page{}).All(s.t.Context()) {
		must(s.t, err)
		if p.Name == name {
			return p
		}
	}
	s.t.Fatalf("the host does not list the plugin %s", name)
	return api.Plugin{}
}

func TestReloadLosesAndDoublesNoPost(t *testing.T) {
	// The latency keeps a send in flight at nearly every moment. With no duplicate
	// check, one that a reload cut off and repeated would show as two posts.
	ctx, s := t.Context(), newSystem(t, "--latency", "30ms")
	must(t, s.linkedIn.Do(ctx, http.MethodPatch, "/sim/settings", `{"duplicate_check": false}`, nil))
	s.Env["POSTERN_PLUGINS_LINKEDIN_RATE_LIMIT"] = "off"
	s.startConnected()

	var (
		stream errgroup.Group
		stop   atomic.Bool
		sent   []api.Post
	)
	stream.Go(func() error {
		for n := 0; !stop.Load(); n++ {
			post, err := s.Client.CreatePost(ctx, api.PostInput{Content: api.Content{Connection: s.connection, Text: fmt.Sprint("Post ", n)}})
			if err != nil {
				return err
			}
			sent = append(sent, post)
			// A few posts are always waiting, and never many.
			if _, err := rig.AwaitPublished(ctx, s.Client, sent[max(n-3, 0)].ID); err != nil {
				return err
			}
		}
		return nil
	})
	const reloads = 5
	pids := map[int]bool{s.plugin("linkedin").PID: true}
	for range reloads {
		before := len(s.feed())
		s.await("more posts", func() (bool, error) { return len(s.feed()) >= before+3, nil })
		s.postern("plugin", "reload", "linkedin")
		pids[s.plugin("linkedin").PID] = true
	}
	stop.Store(true)
	must(t, stream.Wait())
	if len(pids) != 1+reloads {
		t.Errorf("%d reloads gave the processes %v", reloads, pids)
	}

	textOf := map[string]string{}
	for _, post := range sent {
		post, err := rig.AwaitPublished(ctx, s.Client, post.ID)
		must(t, err)
		textOf[post.RemoteID] = post.Text
	}
	feed := s.feed()
	for _, seen := range feed {
		if textOf[seen.URN] != seen.Text {
			t.Errorf("LinkedIn has %q as %s, where the host has %q", seen.Text, seen.URN, textOf[seen.URN])
		}
	}
	if len(feed) != len(sent) {
		t.Errorf("LinkedIn has %d posts, want %d", len(feed), len(sent))
	}
}

func notAProgram(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "download")
	must(t, os.WriteFile(path, []byte("half a download"), 0o755))
	return path
}

func TestReloadOfABrokenBinaryKeepsTheOldOne(t *testing.T) {
	s := newSystem(t)
	s.startConnected()
	before := s.plugin("linkedin").PID
	s.install("linkedin", notAProgram(t))

	out, err := s.Command("plugin", "reload", "linkedin").CombinedOutput()
	if err == nil {
		t.Error("the reload succeeded")
	}
	expectText(t, string(out), "linkedin", "cannot be run")
	s.expectToPublish("The old process carries on")
	if after := s.plugin("linkedin").PID; after != before {
		t.Errorf("the process went from %d to %d", before, after)
	}
}

func TestBadPluginsAreNamedWhileTheOthersRun(t *testing.T) {
	s := newSystem(t)
	sumOf := func(path string) string {
		content, err := os.ReadFile(path)
		must(t, err)
		return fmt.Sprintf("%x", sha256.Sum256(content))
	}
	mastodon, wrongPin := filepath.Join(examples, "postern-plugin-mastodon"), strings.Repeat("0", 64)
	s.install("broken", notAProgram(t))
	s.install("stranger", filepath.Join(examples, "client"))
	s.install("mastodon", mastodon)
	s.Env["POSTERN_PLUGINS_MASTODON_SHA256"] = wrongPin
	s.Env["POSTERN_PLUGINS_LINKEDIN_SHA256"] = sumOf(filepath.Join(bin, "postern-plugin-linkedin"))
	s.startConnected()
	s.expectToPublish("LinkedIn runs beside them")

	for name, causes := range map[string][]string{
		"broken":   {"cannot be run"},
		"stranger": {"exit status 1"},
		"mastodon": {"sha256", sumOf(mastodon), wrongPin},
	} {
		// Between its tries to start it, the host shows a plugin as failed.
		var p api.Plugin
		s.await(name+" to show as failed", func() (bool, error) {
			p = s.plugin(name)
			return p.State == "failed", nil
		})
		expectText(t, p.Error, causes...)
		expectText(t, s.Log(), name)
	}
	listed, _ := s.Command("plugin", "list").CombinedOutput()
	expectText(t, string(listed), "broken", "stranger", "mastodon", "cannot be run", "sha256")
}
