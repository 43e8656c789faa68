package plugins

import (
	"context"
	"sync"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/redact"
	"github.com/postern/postern/internal/wire"
)

// instance is one run of a plugin.
type instance struct {
	connector connector.Connector
	process   *process // nil in a static manager
	calls     sync.WaitGroup
}

// slot is a plugin's name, and whichever instance now answers to it.
type slot struct {
	name    string
	log     hclog.Logger
	secrets redact.Set
	guard   wire.Guard
	reload  func(context.Context) error

	mu       sync.RWMutex
	current  *instance // nil unless the state is Running
	state    State
	settled  chan struct{} // nil unless the state is Starting; closed as it ends
	cause    error
	manifest connector.Manifest
	restarts int
}

func newSlot(name string, log hclog.Logger) *slot {
	s := &slot{name: name, log: log}
	s.guard = wire.Guard{Acquire: s.acquire, Secrets: &s.secrets, Log: log}
	s.enter(Starting)
	return s
}

// acquire counts a call against the current instance. It does so under the
// lock, so that an instance that has been swapped out gains no more.
func (s *slot) acquire(need connector.Capability) (connector.Connector, func(), error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.current == nil {
		return nil, nil, s.unreachable()
	}
	if need != "" && !s.manifest.Can(need) {
		return nil, nil, wire.Unsupported(need)
	}
	s.current.calls.Add(1)
	return s.current.connector, s.current.calls.Done, nil
}

// get returns the plugin, or else an error and, if it is starting, a channel
// that closes when it has started or failed.
func (s *slot) get() (Plugin, <-chan struct{}, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.current == nil {
		return Plugin{}, s.settled, s.unreachable()
	}
	return Plugin{Connector: &s.guard, Manifest: s.manifest}, nil, nil
}

func (s *slot) unreachable() error {
	if s.state == Starting {
		return connector.Errorf(connector.ClassUnreachable, "the %s plugin is starting", s.name)
	}
	return connector.Errorf(connector.ClassUnreachable, "the %s plugin is not running: %v", s.name, s.cause)
}

func (s *slot) info() Info {
	s.mu.RLock()
	defer s.mu.RUnlock()
	info := Info{Name: s.name, Version: s.manifest.Version, State: s.state, Restarts: s.restarts, Manifest: s.manifest}
	if s.current != nil && s.current.process != nil {
		info.PID = s.current.process.pid()
	}
	if s.cause != nil {
		info.Error = s.cause.Error()
	}
	return info
}

// up sends all later calls to next.
func (s *slot) up(next *instance, manifest connector.Manifest, restarted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current, s.manifest, s.cause = next, manifest, nil
	if restarted {
		s.restarts++
	}
	s.enter(Running)
}

// down refuses all later calls.
func (s *slot) down(state State, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current, s.cause = nil, cause
	s.enter(state)
}

func (s *slot) enter(state State) {
	if s.settled != nil {
		close(s.settled)
	}
	s.state, s.settled = state, nil
	if state == Starting {
		s.settled = make(chan struct{})
	}
}

func (s *slot) setWarnings(warnings []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.manifest.Warnings = warnings
}
