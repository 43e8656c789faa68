package systemtest

import (
	"context"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

// bin has what a release has, and examples has the examples' programs.
var bin, examples string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "postern-bin-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	bin, examples = filepath.Join(dir, "bin"), filepath.Join(dir, "examples")
	if err := rig.Build(context.Background(), bin); err != nil {
		log.Panic(err)
	}
	cmd := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", examples+"/", "../../examples/client", "../../examples/mastodon/cmd/...")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		log.Panicf("building the examples: %v\n%s", err, out)
	}
	m.Run()
}

// system is a host with a plugin directory of its own, and a LinkedIn.
type system struct {
	*rig.Host
	t          *testing.T
	linkedIn   *rig.Sim
	pluginDir  string
	connection string
}

func newSystem(t *testing.T, simArgs ...string) *system {
	sim, err := rig.StartSim(bin, simArgs...)
	must(t, err)
	t.Cleanup(sim.Close)
	s := &system{Host: rig.NewHost(bin, t.TempDir(), sim.URL), t: t, linkedIn: sim, pluginDir: t.TempDir()}
	s.Env["POSTERN_PLUGIN_DIR"] = s.pluginDir
	s.install("linkedin", filepath.Join(bin, "postern-plugin-linkedin"))
	t.Cleanup(func() {
		s.Kill()
		if t.Failed() {
			t.Log(s.Log())
		}
	})
	return s
}

// install puts a program in the plugin directory in one step, as an upgrade should.
func (s *system) install(plugin, program string) {
	s.t.Helper()
	staged := filepath.Join(s.pluginDir, "staged")
	must(s.t, os.Symlink(program, staged))
	must(s.t, os.Rename(staged, filepath.Join(s.pluginDir, "postern-plugin-"+plugin)))
}

// startConnected starts the host and connects a LinkedIn member.
func (s *system) startConnected() {
	s.t.Helper()
	must(s.t, s.Start(s.t.Context()))
	_, err := s.Client.CreateApp(s.t.Context(), rig.MemberApp)
	must(s.t, err)
	connection, err := s.Connect(s.t.Context(), rig.MemberApp.Name, "")
	must(s.t, err)
	s.connection = connection.ID
}

// postern runs a command that must succeed, and returns all that it printed.
func (s *system) postern(args ...string) string {
	s.t.Helper()
	out, err := s.Command(args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("postern %q: %v\n%s", args, err, out)
	}
	return string(out)
}

func (s *system) publish(content api.Content) api.Post {
	s.t.Helper()
	post, err := s.Client.CreatePost(s.t.Context(), api.PostInput{Content: content})
	must(s.t, err)
	post, err = rig.AwaitPublished(s.t.Context(), s.Client, post.ID)
	must(s.t, err)
	return post
}

// expectToPublish sends text through the member's connection to LinkedIn.
func (s *system) expectToPublish(text string) {
	s.t.Helper()
	post := s.publish(api.Content{Connection: s.connection, Text: text})
	var seen rig.SimPost
	must(s.t, s.linkedIn.Do(s.t.Context(), http.MethodGet, "/sim/posts/"+post.RemoteID, "", &seen))
	if seen.Text != text {
		s.t.Errorf("readers see %q, want %q", seen.Text, text)
	}
}

func (s *system) feed() (posts []rig.SimPost) {
	s.t.Helper()
	must(s.t, s.linkedIn.Do(s.t.Context(), http.MethodGet, "/sim/posts", "", &posts))
	return posts
}

func expectText(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from:\n%s", want, got)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *system) await(what string, done func() (bool, error)) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), rig.Patience)
	defer cancel()
	must(s.t, rig.Await(ctx, what, done))
}
