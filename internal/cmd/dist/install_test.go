package main

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

const (
	checkout    = "../../.."
	testVersion = "v0.0.1-install"
)

func TestInstallFromArchive(t *testing.T) {
	out := t.TempDir()
	// A process of its own, since compressing takes many times as long under the race detector.
	run(t, checkout, []string{"CGO_ENABLED=0"}, "go", "run", "-trimpath", "./internal/cmd/dist",
		"-version", testVersion, "-targets", runtime.GOOS+"/"+runtime.GOARCH, "-o", out)

	top := fmt.Sprintf("postern_%s_%s_%s", testVersion, runtime.GOOS, runtime.GOARCH)
	sums, err := os.ReadFile(filepath.Join(out, "checksums.txt"))
	must(t, err)
	sum, name, _ := strings.Cut(strings.TrimSpace(string(sums)), "  ")
	archive, err := os.ReadFile(filepath.Join(out, name))
	must(t, err)
	if got := fmt.Sprintf("%x", sha256.Sum256(archive)); got != sum {
		t.Fatalf("%s has the checksum %s, but checksums.txt says %s", name, got, sum)
	}

	run(t, out, nil, "tar", "-xf", name)
	for _, paper := range []string{"docs/install.md", "packaging/postern.service", "examples/mastodon/README.md"} {
		if _, err := os.Stat(filepath.Join(out, top, paper)); err != nil {
			t.Error(err)
		}
	}
	publishWith(t, filepath.Join(out, top))
}

func TestInstallWithGo(t *testing.T) {
	dir := t.TempDir()
	tree, err := filepath.Abs(checkout)
	must(t, err)
	repo, bin := filepath.Join(dir, "postern.git"), filepath.Join(dir, "bin")
	downloads := filepath.Join(run(t, tree, nil, "go", "env", "GOMODCACHE"), "cache", "download")
	env := []string{
		// Git reads none of the user's configuration, and reaches only files.
		"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url." + fileURL(repo) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,

		// Go reads the user's module cache as a proxy, and fills one of its own.
		"GONOPROXY=" + module, "GOPROXY=" + fileURL(downloads), "GOSUMDB=off", "GOTOOLCHAIN=local",
		"GOMODCACHE=" + filepath.Join(dir, "modules"), "GOFLAGS=-modcacherw", "GOBIN=" + bin, "CGO_ENABLED=0",
	}

	// The repository holds the working tree as it is now, committed or not.
	run(t, dir, env, "git", "init", "--quiet", "--bare", repo)
	for _, args := range [][]string{{"add", "--all"}, {"commit", "--quiet", "--message", "Snapshot"}, {"tag", testVersion}} {
		git := []string{"--git-dir", repo, "--work-tree", tree, "-c", "user.name=Test", "-c", "user.email=test@example.com"}
		run(t, tree, env, "git", append(git, args...)...)
	}

	// With -trimpath, the build cache does not mind that the modules have moved.
	install := []string{"install", "-trimpath", "-ldflags=-s -w"}
	for _, program := range programs {
		install = append(install, module+"/"+program+"@"+testVersion)
	}
	run(t, dir, env, "go", install...)
	publishWith(t, bin)
}

// publishWith goes from an empty home to a published post with the programs in
// bin, by the command line.
func publishWith(t *testing.T, bin string) {
	sim, err := rig.StartSim(bin)
	must(t, err)
	defer sim.Close()
	home := t.TempDir()
	host := rig.NewHost(bin, home, sim.URL)
	delete(host.Env, "POSTERN_VAULT_KEY_FILE")
	must(t, host.Start(t.Context()))
	defer host.Kill()

	postern := func(stdin string, args ...string) string {
		t.Helper()
		cmd := host.Command(args...)
		cmd.Stdin = strings.NewReader(stdin)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("postern %q: %v\n%s\n%s", args, err, out, host.Log())
		}
		return string(out)
	}
	if got := postern("", "version"); !strings.Contains(got, testVersion) {
		t.Errorf("postern version printed %q, want %s", got, testVersion)
	}
	plugins, err := host.Client.Plugins(api.Page{}).Page(t.Context())
	if err != nil || len(plugins.Items) != 1 || plugins.Items[0].Version != testVersion {
		t.Errorf("got the plugins %+v (error %v), want LinkedIn's at %s", plugins.Items, err, testVersion)
	}

	const text = "Installed (at last) #release"
	postern(rig.MemberApp.ClientSecret, "app", "add", "mine", "--platform", "linkedin", "--client-id", rig.MemberApp.ClientID)
	_, err = host.Connect(t.Context(), "mine", "")
	must(t, err)
	printed := postern("", "post", "create", text, "--wait")
	var posts []rig.SimPost
	must(t, sim.Do(t.Context(), http.MethodGet, "/sim/posts", "", &posts))
	if len(posts) != 1 || posts[0].Text != text || !strings.Contains(printed, posts[0].URN) {
		t.Errorf("postern printed %q, and LinkedIn has %+v", printed, posts)
	}
	must(t, host.Stop())
}

func fileURL(path string) string {
	return "file:///" + strings.TrimPrefix(filepath.ToSlash(path), "/")
}

// run runs a program with env added to the environment, and returns its output.
func run(t *testing.T, dir string, env []string, name string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil && os.Getenv("POSTERN_TEST_REQUIRE_ALL") != "1" {
		t.Skipf("this test needs %s", name)
	}
	var complaints strings.Builder
	cmd := exec.CommandContext(t.Context(), name, args...)
	// Under a git hook, GIT_INDEX_FILE and its like would lead to the user's repository.
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "GIT_") })
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(inherited, env...), &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, &complaints)
	}
	return strings.TrimSpace(string(out))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
