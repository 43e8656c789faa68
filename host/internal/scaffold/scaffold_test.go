package scaffold

import (
	"bytes"
	"errors"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestProjectBuildsAndPassesTheKitOffline(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	dir := filepath.Join(t.TempDir(), "not yet", "there")
	if _, err := Write(dir, "my-net"); err != nil {
		t.Fatal(err)
	}
	run := func(name string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off", "GOFLAGS=-mod=readonly")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, out)
		}
		return string(out)
	}

	if out := run("go", "test", "-v", "./..."); !strings.Contains(out, "--- PASS: TestContract/wire/publish") {
		t.Errorf("the kit did not run:\n%s", out)
	}
	run("go", "build")
	if out := run(filepath.Join(dir, "postern-plugin-my-net")); !strings.Contains(out, "[plugins.my-net.settings]") {
		t.Errorf("run by hand, the plugin said:\n%s", out)
	}
}

func TestFilesAreListedAndFormatted(t *testing.T) {
	dir := t.TempDir()
	files, err := Write(dir, "acme")
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"README.md", "cmd/fake/main.go", "connector.go", "connector_test.go", "go.mod", "go.sum", "internal/fake/fake.go", "main.go", "sdk/"}
	if !slices.Equal(files, want) {
		t.Errorf("wrote %q, want %q", files, want)
	}
	for _, name := range files {
		if filepath.Ext(name) != ".go" {
			continue
		}
		source, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		if formatted, err := format.Source(source); err != nil || !bytes.Equal(formatted, source) {
			t.Errorf("%s is not as gofmt would have it (%v)", name, err)
		}
	}
	if tests, _ := filepath.Glob(filepath.Join(dir, "sdk", "*", "*_test.go")); len(tests) > 0 {
		t.Errorf("the SDK's own tests were copied: %q", tests)
	}
}

func TestBadNamesAreRefused(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	for _, name := range []string{"", "Acme", "1acme", "acme-", "a b", "../acme", `a"b`, "acme\n", "açme", strings.Repeat("a", maxName+1)} {
		if _, err := Write(dir, name); !errors.Is(err, ErrRefused) {
			t.Errorf("Write(%q) gave %v, want a refusal", name, err)
		}
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a refused name left a directory behind")
	}
}

func TestNothingIsOverwritten(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "main.go")
	if err := os.WriteFile(file, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, target := range []string{dir, file} {
		if _, err := Write(target, "acme"); !errors.Is(err, ErrRefused) {
			t.Errorf("writing to %s gave %v, want a refusal", target, err)
		}
	}
	entries, _ := os.ReadDir(dir)
	if content, _ := os.ReadFile(file); string(content) != "mine" || len(entries) != 1 {
		t.Errorf("the directory now has %v, and the file %q", entries, content)
	}
}
