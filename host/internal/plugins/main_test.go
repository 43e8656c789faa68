package plugins

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire"
	"github.com/postern/postern/shared"
)

// TestMain lets the test binary play a plugin or a host, when a script runs it
// with a first argument that says so.
func TestMain(m *testing.M) {
	switch args := append(os.Args[1:], ""); args[0] {
	case "plugin":
		shared.Serve(&fake{name: args[1], version: args[2]})
	case "future":
		wire.Handshake.ProtocolVersion = 99
		shared.Serve(&fake{name: args[1]})
	case "host":
		manager, err := Start(context.Background(), Config{Dir: args[1]})
		if err != nil {
			panic(err)
		}
		fmt.Println(manager.List()[0].PID)
		_, _ = io.Copy(io.Discard, os.Stdin)
	default:
		m.Run()
	}
}

// fake is a connector whose Publish does what the post's text says.
type fake struct {
	connector.Connector
	name, version string
	settings      atomic.Pointer[map[string]string]
	warned        atomic.Bool
}

func (f *fake) Describe(context.Context, connector.DescribeRequest) (connector.Manifest, error) {
	m := connector.Manifest{
		Name: f.name, Version: f.version,
		Capabilities: []connector.Capability{},
		Settings:     []connector.Setting{{Name: "colour", Default: "blue", Required: true}, {Name: "size"}},
	}
	if settings := f.settings.Load(); settings != nil {
		m.Title = fmt.Sprint(*settings)
	}
	if f.warned.Load() {
		m.Warnings = []string{"warned"}
	}
	return m, nil
}

func (f *fake) Configure(_ context.Context, r connector.ConfigureRequest) (connector.ConfigureResult, error) {
	if r.Settings["size"] == "huge" {
		return connector.ConfigureResult{}, errors.New("size cannot be huge")
	}
	f.settings.Store(&r.Settings)
	return connector.ConfigureResult{}, nil
}

// Delete is implemented, but left out of the manifest.
func (f *fake) Delete(context.Context, connector.DeleteRequest) (connector.DeleteResult, error) {
	return connector.DeleteResult{}, nil
}

func (f *fake) Validate(_ context.Context, r connector.ValidateRequest) (connector.ValidateResult, error) {
	return connector.ValidateResult{Length: len(r.Post.Text)}, nil
}

func (f *fake) Publish(ctx context.Context, r connector.PublishRequest) (connector.PublishResult, error) {
	post := connector.RemotePost{ID: f.version}
	switch r.Post.Text {
	case "die":
		go func() { panic("out of " + r.Session.Token.Access) }()
		select {}
	case "warn":
		f.warned.Store(true)
	case "env":
		post.Text = strings.Join(os.Environ(), "\n")
	case "log":
		token := r.Session.Token.Access
		shared.Logger().Debug("structured "+token, "field", token)
		fmt.Println("stdout", token)
		fmt.Fprintln(os.Stderr, "stderr", token)
	case "read":
		file, err := r.Post.Media[0].Content.Open(ctx, 0, r.Post.Media[0].Size)
		if err != nil {
			return connector.PublishResult{}, err
		}
		defer file.Close()
		sum := crc32.NewIEEE()
		if _, err := io.Copy(sum, file); err != nil {
			return connector.PublishResult{}, err
		}
		post.Text = strconv.Itoa(int(sum.Sum32()))
	}
	return connector.PublishResult{Post: post}, nil
}

func publish(ctx context.Context, p Plugin, text string, media ...connector.Media) (connector.RemotePost, error) {
	res, err := p.Publish(ctx, connector.PublishRequest{
		Session: connector.Session{Token: connector.Token{Access: "token-HIDDEN"}},
		Post:    connector.Post{Text: text, Media: media},
	})
	return res.Post, err
}

func get(t testing.TB, m *Manager, name string) Plugin {
	t.Helper()
	p, err := m.Get(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func wantClass(t *testing.T, err error, class connector.Class, maybeApplied bool) {
	t.Helper()
	if e := connector.Classify(err); e == nil || e.Class != class || e.MaybeApplied != maybeApplied {
		t.Fatalf("got %#v, want class %q with MaybeApplied %v", e, class, maybeApplied)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for limit := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func pluginPath(dir, name string) string { return filepath.Join(dir, wire.FilePrefix+name) }

// output collects a log.
type output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.String()
}
