package systemtest

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

func TestClientExamplePublishes(t *testing.T) {
	s := newSystem(t)
	s.startConnected()
	run := func(text string) (string, error) {
		cmd := exec.Command(filepath.Join(examples, "client"), s.connection, text)
		cmd.Env = []string{"POSTERN_URL=" + s.URL, "POSTERN_API_KEY=" + rig.AdminKey}
		out, err := cmd.CombinedOutput()
		return string(out), err
	}

	out, err := run("From a program (in Go)")
	feed := s.feed()
	if err != nil || len(feed) != 1 || feed[0].Text != "From a program (in Go)" {
		t.Fatalf("it printed %q (error %v), and LinkedIn has %+v", out, err, feed)
	}
	expectText(t, out, "https://", feed[0].URN)

	if out, err = run(strings.Repeat("x", 3001)); err == nil {
		t.Error("it succeeded with text that is too long")
	}
	expectText(t, out, "LinkedIn allows 3,000")
}

// startMastodon returns the simulator's control API, which takes JSON as LinkedIn's does.
func startMastodon(t *testing.T) *rig.Sim {
	cmd := exec.Command(filepath.Join(examples, "mastodon-sim"))
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	url, err := bufio.NewReader(out).ReadString('\n')
	must(t, err)
	return &rig.Sim{URL: strings.TrimSpace(url)}
}

func TestMastodonPublishesOnceAndDeletes(t *testing.T) {
	ctx, s, mastodon := t.Context(), newSystem(t), startMastodon(t)
	s.install("mastodon", filepath.Join(examples, "postern-plugin-mastodon"))
	s.Env["POSTERN_PLUGINS_MASTODON_SETTINGS_SERVER_URL"] = mastodon.URL
	s.Env["POSTERN_RETRY_BASE"], s.Env["POSTERN_RETRY_JITTER"] = "10ms", "0"
	s.startConnected()
	_, err := s.Client.CreateApp(ctx, api.AppInput{Name: "toots", Platform: "mastodon", ClientID: "sim-client", ClientSecret: "sim-client-secret"})
	must(t, err)
	connection, err := s.Connect(ctx, "toots", "")
	must(t, err)

	var picture bytes.Buffer
	must(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 64, 64))))
	sum := fmt.Sprintf("%x", sha256.Sum256(picture.Bytes()))
	media, err := s.Client.UploadMedia(ctx, &picture, int64(picture.Len()))
	must(t, err)

	type status struct {
		URL, Text string
		Media     []struct{ Description, SHA256 string } `json:"media_attachments"`
	}
	statuses := func() (all []status) {
		must(t, mastodon.Do(ctx, http.MethodGet, "/_sim/statuses", "", &all))
		return all
	}
	for _, c := range []struct {
		name, fault string
		attempts    int
	}{
		{"a plain send", "", 1},
		{"a dropped connection", `{"status": 0, "after_commit": true}`, 2},
		{"a 502 after the status was made", `{"status": 502, "after_commit": true}`, 2},
	} {
		if c.fault != "" {
			must(t, mastodon.Do(ctx, http.MethodPost, "/_sim/faults", c.fault, nil))
		}
		text := "Hello (fediverse), after " + c.name
		post := s.publish(api.Content{Connection: connection.ID, Text: text, Media: []api.Attachment{{ID: media.ID, Alt: "A square"}}})
		got := statuses()
		if len(got) != 1 || got[0].Text != text || got[0].URL != post.URL || len(got[0].Media) != 1 {
			t.Fatalf("%s: the post is at %s, and the server has %+v", c.name, post.URL, got)
		}
		if m := got[0].Media[0]; m.SHA256 != sum || m.Description != "A square" {
			t.Errorf("%s: the picture arrived as %+v", c.name, m)
		}
		if post.Attempts != c.attempts {
			t.Errorf("%s: %d attempts, want %d: %+v", c.name, post.Attempts, c.attempts, post.History)
		}

		_, err := s.Client.DeletePost(ctx, post.ID)
		must(t, err)
		s.await("the post to be deleted", func() (bool, error) {
			post, err := s.Client.Post(ctx, post.ID)
			return post.State == api.Deleted, err
		})
		if got := statuses(); len(got) > 0 {
			t.Fatalf("%s: after the delete, the server has %+v", c.name, got)
		}
	}
	s.expectToPublish("LinkedIn works beside Mastodon")
}
