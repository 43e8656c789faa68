//go:build unix

package plugins

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

// script puts a shell script in dir as a plugin, as an installer would.
func script(t testing.TB, dir, name, body string) {
	t.Helper()
	draft := filepath.Join(dir, "draft")
	// A fork while the file is open for writing would make it busy.
	syscall.ForkLock.RLock()
	err := os.WriteFile(draft, []byte("#!/bin/sh\n"+body+"\n"), 0o700)
	syscall.ForkLock.RUnlock()
	if err := cmp.Or(err, os.Rename(draft, pluginPath(dir, name))); err != nil {
		t.Fatal(err)
	}
}

func self(t testing.TB) string {
	t.Helper()
	path, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// install makes the test binary a plugin, with arguments for TestMain.
func install(t testing.TB, dir, name, args string) {
	t.Helper()
	script(t, dir, name, fmt.Sprintf("exec '%s' %s", self(t), args))
}

// patient timing never takes a busy machine for a hung plugin.
var patient = timing{start: time.Minute, probeEvery: time.Hour, probeTimeout: time.Minute}

func start(t testing.TB, cfg Config) *Manager {
	t.Helper()
	cfg.timing = cmp.Or(cfg.timing, patient)
	m, err := Start(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m
}

// startDemo starts version 1 of a plugin named demo.
func startDemo(t testing.TB, cfg Config) (*Manager, Plugin) {
	t.Helper()
	cfg.Dir = t.TempDir()
	install(t, cfg.Dir, "demo", "plugin demo 1")
	m := start(t, cfg)
	return m, get(t, m, "demo")
}

func gone(pid int) bool { return errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) }

func TestBrokenPluginsAreReportedAndSkipped(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"good", "pinned", "unset", "locked"} {
		install(t, dir, name, "plugin "+name+" 1")
	}
	install(t, dir, "renamed", "plugin other 1")
	install(t, dir, "future", "future future")
	install(t, dir, "good.bak", "plugin good 1")
	script(t, dir, "exits", "echo no library >&2; exit 3")
	script(t, dir, "chatty", "echo hello; exec cat")
	good, err := os.ReadFile(pluginPath(dir, "good"))
	if err := cmp.Or(err, os.Chmod(pluginPath(dir, "locked"), 0o600)); err != nil {
		t.Fatal(err)
	}
	sum := fmt.Sprintf("%X", sha256.Sum256(good))

	m := start(t, Config{Dir: dir, Plugins: map[string]Options{
		"good":   {SHA256: sum, Settings: map[string]string{"size": "9"}},
		"pinned": {SHA256: sum},
		"unset":  {Settings: map[string]string{"shape": "round"}},
		"absent": {},
	}})
	want := map[string]string{
		"absent":   "there is no file",
		"chatty":   `it printed "hello"`,
		"exits":    `(exit status 3) after printing "no library"`,
		"future":   "it speaks protocol version 99, and this host speaks version 1",
		"good.bak": "cannot name a plugin",
		"locked":   "check that it is executable",
		"pinned":   "the configuration allows only " + sum,
		"renamed":  `it calls itself "other"`,
		"unset":    `there is no setting "shape"`,
	}
	all := m.List()
	if len(all) != len(want)+1 {
		t.Errorf("listed %d plugins, want %d", len(all), len(want)+1)
	}
	for _, info := range all {
		if info.Name == "good" {
			if info.State != Running || info.PID == 0 || info.Version != "1" || info.Manifest.Title != "map[colour:blue size:9]" {
				t.Errorf("got %+v", info)
			}
			continue
		}
		if info.State != Failed || !strings.Contains(info.Error, want[info.Name]) {
			t.Errorf("%s is %s with %q, want it failed with %q", info.Name, info.State, info.Error, want[info.Name])
		}
		_, err := m.Await(t.Context(), info.Name)
		wantClass(t, err, connector.ClassUnreachable, false)
		if _, ok := m.Manifest(info.Name); ok {
			t.Errorf("%s has a manifest", info.Name)
		}
	}

	install(t, dir, "exits", "plugin exits 1")
	eventually(t, "the mended plugin starts", func() bool {
		_, err := m.Get("exits")
		return err == nil
	})
}

func TestMissingDirectoryIsNotFatal(t *testing.T) {
	for _, dir := range []string{"", filepath.Join(t.TempDir(), "missing")} {
		if _, err := start(t, Config{Dir: dir}).Get("demo"); !errors.Is(err, ErrUnknown) {
			t.Errorf("got error %v, want ErrUnknown", err)
		}
	}
}

func TestPluginThatNeverShakesHands(t *testing.T) {
	dir := t.TempDir()
	script(t, dir, "mute", "exec cat")
	m := start(t, Config{Dir: dir, timing: timing{start: 50 * time.Millisecond}})
	if info := m.List()[0]; info.State != Failed || !strings.Contains(info.Error, "not ready within 50ms") {
		t.Errorf("got %+v", info)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Start(ctx, Config{Dir: dir}); !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v, want the context's", err)
	}
}

func TestRunByHand(t *testing.T) {
	out, err := exec.Command(self(t), "plugin", "demo", "1").Output()
	if err != nil || !strings.Contains(string(out), "postern-plugin-demo") {
		t.Errorf("got %q, error %v", out, err)
	}
}

// gate is media that the host does not serve until it is opened.
type gate struct {
	data          []byte
	reached, open chan struct{}
	once          sync.Once
}

func newGate(size int) *gate {
	return &gate{data: bytes.Repeat([]byte("0123456789"), size/10), reached: make(chan struct{}), open: make(chan struct{})}
}

func (g *gate) Open(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	g.once.Do(func() { close(g.reached) })
	select {
	case <-g.open:
		return io.NopCloser(io.NewSectionReader(bytes.NewReader(g.data), offset, length)), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// hold starts a call and returns once it is inside the plugin.
func (g *gate) hold(ctx context.Context, p Plugin) <-chan error {
	done := make(chan error, 1)
	go func() {
		post, err := publish(ctx, p, "read", connector.Media{Size: int64(len(g.data)), Content: g})
		if err == nil && post.Text != strconv.Itoa(int(crc32.ChecksumIEEE(g.data))) {
			err = errors.New("the file changed on its way")
		}
		done <- err
	}()
	<-g.reached
	return done
}

func TestReloadUnderLoad(t *testing.T) {
	var started, latest atomic.Int32
	m, p := startDemo(t, Config{Started: func(string) { started.Add(1) }})
	first := m.List()[0].PID
	file := newGate(7 << 20)
	held := file.hold(t.Context(), p)

	var callers sync.WaitGroup
	load, stop := context.WithCancel(t.Context())
	defer callers.Wait()
	defer stop()
	for range 4 {
		callers.Go(func() {
			for load.Err() == nil {
				atLeast := strconv.Itoa(int(latest.Load()))
				if post, err := publish(context.Background(), p, "hello"); err != nil || post.ID < atLeast {
					t.Errorf("version %q answered after the swap to %s; error %v", post.ID, atLeast, err)
					return
				}
			}
		})
	}
	for version := int32(2); version <= 4; version++ {
		install(t, m.cfg.Dir, "demo", fmt.Sprint("plugin demo ", version))
		if err := m.Reload(t.Context(), "demo"); err != nil {
			t.Fatal(err)
		}
		latest.Store(version)
	}
	script(t, m.cfg.Dir, "demo", "exit 1")
	wantError(t, m.Reload(t.Context(), "demo"), "the old one goes on")

	close(file.open)
	if err := <-held; err != nil {
		t.Errorf("the call in flight on the first process: %v", err)
	}
	eventually(t, "the first process ends", func() bool { return gone(first) })
	if info := m.List()[0]; info.State != Running || info.Version != "4" || info.Restarts != 0 || started.Load() != 4 {
		t.Errorf("got %+v after %d starts", info, started.Load())
	}
}

func TestReloadFindsANewPlugin(t *testing.T) {
	dir := t.TempDir()
	m := start(t, Config{Dir: dir})
	install(t, dir, "demo", "plugin demo 1")
	for _, name := range []string{"other", "x/../postern-plugin-demo", ""} {
		if err := m.Reload(t.Context(), name); !errors.Is(err, ErrUnknown) {
			t.Errorf("%q: got error %v, want ErrUnknown", name, err)
		}
	}
	if err := m.Reload(t.Context(), "demo"); err != nil {
		t.Fatal(err)
	}
	get(t, m, "demo")
}

func TestCloseEndsEveryProcess(t *testing.T) {
	m, p := startDemo(t, Config{})
	old := m.List()[0].PID
	held := newGate(10).hold(t.Context(), p)
	if err := m.Reload(t.Context(), "demo"); err != nil {
		t.Fatal(err)
	}
	current := m.List()[0].PID

	m.Close()
	if !gone(old) || !gone(current) {
		t.Errorf("old process gone: %v; current process gone: %v", gone(old), gone(current))
	}
	wantClass(t, <-held, connector.ClassTransient, true)
	_, err := publish(t.Context(), p, "hello")
	wantClass(t, err, connector.ClassUnreachable, false)
	wantError(t, m.Reload(t.Context(), "demo"), "shutting down")
}

// BenchmarkHop measures calls with a 1 KB post to a real plugin process, from
// 64 workers, with mutual TLS and a deadline.
func BenchmarkHop(b *testing.B) {
	_, p := startDemo(b, Config{})
	session := connector.Session{Token: connector.Token{Access: strings.Repeat("t", 350)}}
	post := connector.Post{Text: strings.Repeat("x", 1024)}
	run := func(name string, call func(context.Context) error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			var calls atomic.Int64
			var workers sync.WaitGroup
			for range 64 {
				workers.Go(func() {
					for calls.Add(1) <= int64(b.N) {
						ctx, cancel := context.WithTimeout(b.Context(), time.Minute)
						err := call(ctx)
						cancel()
						if err != nil {
							b.Error(err)
							return
						}
					}
				})
			}
			workers.Wait()
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "calls/s")
		})
	}
	run("Validate", func(ctx context.Context) error {
		_, err := p.Validate(ctx, connector.ValidateRequest{Post: post})
		return err
	})
	run("Publish", func(ctx context.Context) error {
		_, err := p.Publish(ctx, connector.PublishRequest{Session: session, Post: post})
		return err
	})
}
