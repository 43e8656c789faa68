//go:build unix

package plugins

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
)

// signal signals the only plugin, which must be running.
func signal(t *testing.T, m *Manager, sig syscall.Signal) int {
	t.Helper()
	info := m.List()[0]
	if info.PID <= 0 {
		t.Fatalf("there is no process to signal: %+v", info)
	}
	if err := syscall.Kill(info.PID, sig); err != nil {
		t.Fatal(err)
	}
	return info.PID
}

func TestKilledPluginIsRestarted(t *testing.T) {
	m, p := startDemo(t, Config{})
	for kills := 1; kills <= 3; kills++ {
		held := newGate(10).hold(t.Context(), p)
		pid := signal(t, m, syscall.SIGKILL)
		wantClass(t, <-held, connector.ClassTransient, true)
		eventually(t, "the crash is noticed", func() bool { return m.List()[0].PID != pid })
		if _, ok := m.Manifest("demo"); !ok {
			t.Error("the manifest was forgotten")
		}
		if _, err := m.Await(t.Context(), "demo"); err != nil {
			t.Fatal(err)
		}
		if _, err := publish(t.Context(), p, "hello"); err != nil {
			t.Fatal(err)
		}
		if info := m.List()[0]; info.Restarts != kills || info.Error != "" {
			t.Errorf("got %+v after %d kills", info, kills)
		}
	}
}

func TestAwaitEndsWithItsContext(t *testing.T) {
	m, p := startDemo(t, Config{})
	script(t, m.cfg.Dir, "demo", "exec cat")
	signal(t, m, syscall.SIGKILL)
	eventually(t, "it is starting", func() bool { return m.List()[0].State == Starting })

	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err := m.Await(ctx, "demo")
	wantClass(t, err, connector.ClassUnreachable, false)
	_, err = publish(t.Context(), p, "hello")
	wantClass(t, err, connector.ClassUnreachable, false)
}

func TestBackoff(t *testing.T) {
	for earlier, want := range map[int]time.Duration{0: 10 * time.Millisecond, 3: 80 * time.Millisecond, 7: time.Second, 1000: time.Second} {
		if got := afterCrash.wait(earlier); got != want {
			t.Errorf("after %d earlier waits: %v, want %v", earlier, got, want)
		}
	}
}

func TestFrozenPluginIsReplaced(t *testing.T) {
	m, _ := startDemo(t, Config{timing: timing{start: time.Minute, probeEvery: 10 * time.Millisecond, probeTimeout: time.Second}})
	pid := signal(t, m, syscall.SIGSTOP)
	eventually(t, "it is replaced", func() bool { return m.List()[0].Restarts > 0 })
	if !gone(pid) {
		t.Error("the frozen process is still there")
	}
}

func TestProbeRefreshesWarnings(t *testing.T) {
	m, p := startDemo(t, Config{timing: timing{start: time.Minute, probeEvery: 10 * time.Millisecond, probeTimeout: time.Minute}})
	if _, err := publish(t.Context(), p, "warn"); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the warning shows", func() bool { return slices.Contains(get(t, m, "demo").Manifest.Warnings, "warned") })
}

func TestPluginIgnoresSignals(t *testing.T) {
	m, p := startDemo(t, Config{})
	file := newGate(1 << 20)
	held := file.hold(t.Context(), p)
	for _, sig := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		signal(t, m, sig)
	}
	close(file.open)
	if err := <-held; err != nil {
		t.Error(err)
	}
}

func TestPluginGetsOnlyTheAllowedEnvironment(t *testing.T) {
	t.Setenv("POSTERN_ADMIN_KEY", "HIDDEN")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "HIDDEN")
	t.Setenv("no_proxy", "example.test")
	_, p := startDemo(t, Config{})
	post, err := publish(t.Context(), p, "env")
	if err != nil || strings.Contains(post.Text, "HIDDEN") || !strings.Contains(post.Text, "no_proxy=example.test") {
		t.Errorf("error %v, environment:\n%s", err, post.Text)
	}
	if !strings.Contains(post.Text, "PLUGIN_CLIENT_CERT=") {
		t.Error("mutual TLS is off")
	}
}

func TestPluginOutputIsRedacted(t *testing.T) {
	var out output
	_, p := startDemo(t, Config{Log: hclog.New(&hclog.LoggerOptions{Output: &out, Level: hclog.Trace})})
	logged := func(lines ...string) {
		for _, line := range lines {
			eventually(t, "the log has "+line, func() bool { return strings.Contains(out.String(), line) })
		}
	}
	if _, err := publish(t.Context(), p, "log"); err != nil {
		t.Fatal(err)
	}
	logged("[DEBUG] demo: structured [redacted]: field=[redacted]", "stdout [redacted]", "stderr [redacted]")
	_, err := publish(t.Context(), p, "die")
	wantClass(t, err, connector.ClassTransient, true)
	logged("[ERROR] demo: panic: out of [redacted]", "restarting it")
	if strings.Contains(out.String(), "HIDDEN") {
		t.Errorf("the log holds a secret:\n%s", &out)
	}
}

func TestLongTemporaryDirectory(t *testing.T) {
	long := filepath.Join(t.TempDir(), strings.Repeat("x", 100))
	if err := os.Mkdir(long, 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", long)
	_, p := startDemo(t, Config{})
	if _, err := publish(t.Context(), p, "hello"); err != nil {
		t.Error(err)
	}
}

func TestPluginEndsWithAKilledHost(t *testing.T) {
	dir := t.TempDir()
	// The plugin holds a FIFO open, which shows its end even where no one
	// reaps orphans.
	fifo := filepath.Join(dir, "alive")
	if out, err := exec.Command("mkfifo", fifo).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	script(t, dir, "demo", fmt.Sprintf("exec 9>'%s'; echo $PLUGIN_UNIX_SOCKET_DIR >&9; exec '%s' plugin demo 1", fifo, self(t)))

	host := exec.CommandContext(t.Context(), self(t), "host", dir)
	stdin, _ := host.StdinPipe() // these fail as Start does
	defer stdin.Close()
	stdout, _ := host.StdoutPipe()
	if err := host.Start(); err != nil {
		t.Fatal(err)
	}
	held, err := os.Open(fifo)
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	alive := bufio.NewReader(held)
	var socketDir string
	if _, err := fmt.Fscanln(alive, &socketDir); err != nil {
		t.Fatal(err)
	}
	var pid int
	if _, err := fmt.Fscanln(stdout, &pid); err != nil || pid == 0 {
		t.Fatalf("the host started no plugin: %v", err)
	}
	if sockets, err := os.ReadDir(socketDir); len(sockets) != 1 {
		t.Fatalf("found sockets %v, error %v", sockets, err)
	}

	if err := host.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = host.Wait() // reports the kill
	if _, err := io.Copy(io.Discard, alive); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(socketDir); !os.IsNotExist(err) {
		t.Errorf("the socket's directory is still there: %v", err)
	}
}
