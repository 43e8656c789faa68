// Package plugins starts the connector plugins, keeps them running and swaps
// them for new binaries. It must never repeat a call, and never hands a plugin
// the host's environment.
package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire"
)

// ErrUnknown is wrapped by the error for a name that no plugin has.
var ErrUnknown = errors.New("no such plugin")

var errClosed = errors.New("the host is shutting down")

// Plugin is a connector. Each call goes to whichever process is serving it at
// that moment, so the value stays good across restarts and reloads.
type Plugin struct {
	wire.Connector
	Manifest connector.Manifest
}

// Config says where the plugins are and how to run them.
type Config struct {
	Dir     string
	Plugins map[string]Options
	Log     hclog.Logger
	// Started is called after each successful start, restart or reload, the
	// first time before Start returns. The plugin is not supervised meanwhile,
	// so it must be brief, and must not call Reload or Close.
	Started func(name string)

	timing timing
}

// Options are the operator's choices for one plugin.
type Options struct {
	// SHA256, in hex, refuses any other binary.
	SHA256   string
	Settings map[string]string
}

// State is how a plugin is doing.
type State string

// The states of a plugin.
const (
	Running  State = "running"
	Starting State = "starting"
	// Failed is a plugin whose last start failed. It is tried again.
	Failed State = "failed"
)

// Info is a plugin's status.
type Info struct {
	Name    string
	Version string
	State   State
	PID     int
	// Restarts counts recoveries from a crash or a hang, but not reloads.
	Restarts int
	// Error is why the plugin is not running.
	Error    string
	Manifest connector.Manifest
}

// Manager holds the plugins. It is safe for concurrent use.
type Manager struct {
	cfg   Config
	life  context.Context // ends at Close; nil for a static manager
	end   context.CancelFunc
	tasks sync.WaitGroup

	mu    sync.RWMutex
	slots map[string]*slot
}

// Start loads every plugin that is in cfg.Dir or is configured, and returns
// once each has started or failed. It fails only if ctx ends first. The plugins
// outlive ctx, and run until Close.
func Start(ctx context.Context, cfg Config) (*Manager, error) {
	if cfg.Log == nil {
		cfg.Log = hclog.NewNullLogger()
	}
	cfg.timing = cmp.Or(cfg.timing, defaultTiming)
	m := &Manager{cfg: cfg, slots: make(map[string]*slot)}
	m.life, m.end = context.WithCancel(context.WithoutCancel(ctx))

	names, err := discover(cfg.Dir)
	if err != nil {
		cfg.Log.Warn("cannot list the plugins; check plugin_dir", "error", err)
	} else if len(names) == 0 {
		cfg.Log.Warn("found no plugins; put a "+wire.FilePrefix+"NAME file in plugin_dir", "plugin_dir", cfg.Dir)
	}
	var first []<-chan error
	for _, name := range slices.AppendSeq(names, maps.Keys(cfg.Plugins)) {
		if started := m.add(name); started != nil {
			first = append(first, started)
		}
	}
	failed := 0
	for _, started := range first {
		select {
		case err := <-started:
			if err != nil {
				failed++ // its supervisor has logged why
			}
		case <-ctx.Done():
			m.Close()
			return nil, fmt.Errorf("start the plugins: %w", ctx.Err())
		}
	}
	cfg.Log.Debug("loaded the plugins", "running", len(first)-failed, "failed", failed)
	return m, nil
}

// add supervises a plugin, and returns where the outcome of its first start
// will come. It returns nil if the plugin is known, or the manager closed.
func (m *Manager) add(name string) <-chan error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.slots[name] != nil || m.life.Err() != nil {
		return nil
	}
	s := newSlot(name, m.cfg.Log.Named(name))
	sup := &supervisor{slot: s, cfg: m.cfg, tasks: &m.tasks, reloads: make(chan reload)}
	s.reload = func(ctx context.Context) error { return sup.requestReload(ctx, m.life.Done()) }
	m.slots[name] = s
	first := make(chan error, 1)
	m.tasks.Go(func() { sup.run(m.life, first) })
	return first
}

func (m *Manager) slot(name string) (*slot, error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if s, ok := m.slots[name]; ok {
		return s, nil
	}
	return nil, fmt.Errorf("%w: %q", ErrUnknown, name)
}

// Get returns a plugin without waiting. While the plugin is down, the error is
// a *[connector.Error] of [connector.ClassUnreachable].
func (m *Manager) Get(name string) (Plugin, error) {
	s, err := m.slot(name)
	if err != nil {
		return Plugin{}, err
	}
	p, _, err := s.get()
	return p, err
}

// Await is Get, but waits until ctx ends for a plugin that is starting.
func (m *Manager) Await(ctx context.Context, name string) (Plugin, error) {
	s, err := m.slot(name)
	if err != nil {
		return Plugin{}, err
	}
	for {
		p, settled, err := s.get()
		if settled == nil {
			return p, err
		}
		select {
		case <-settled:
		case <-ctx.Done():
			return Plugin{}, err
		}
	}
}

// Manifest returns the last manifest that a plugin gave, even while it is down.
func (m *Manager) Manifest(name string) (connector.Manifest, bool) {
	s, err := m.slot(name)
	if err != nil {
		return connector.Manifest{}, false
	}
	manifest := s.info().Manifest
	return manifest, manifest.Name != ""
}

// List returns the status of every plugin, by name.
func (m *Manager) List() []Info {
	m.mu.RLock()
	defer m.mu.RUnlock()
	all := make([]Info, 0, len(m.slots))
	for _, name := range slices.Sorted(maps.Keys(m.slots)) {
		all = append(all, m.slots[name].info())
	}
	return all
}

// Reload starts the binary that is now in the directory, and sends new calls
// to it. The old process ends once its calls have; if the new one cannot
// start, the old one goes on.
func (m *Manager) Reload(ctx context.Context, name string) error {
	if m.installed(name) {
		if first := m.add(name); first != nil {
			select {
			case err := <-first:
				return err
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	s, err := m.slot(name)
	if err != nil {
		return err
	}
	return s.reload(ctx)
}

func (m *Manager) installed(name string) bool {
	path, err := locate(m.cfg.Dir, name)
	if err != nil {
		return false
	}
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// Close ends every plugin, and with it any call still in flight.
func (m *Manager) Close() {
	m.mu.Lock()
	if m.end != nil {
		m.end()
	}
	m.mu.Unlock()
	m.tasks.Wait()

	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, s := range m.slots {
		s.down(Failed, errClosed)
	}
}
