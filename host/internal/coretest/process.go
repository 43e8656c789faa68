package coretest

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/postern/postern/internal/storage"
)

// process is the store as one run of a host sees it.
type process struct {
	storage.Backend
	cancel func()
	killed atomic.Bool
}

func (p *process) Commit(ctx context.Context, writes []storage.Write) error {
	if p.killed.Load() {
		return errors.New("the host was killed")
	}
	return p.Backend.Commit(ctx, writes)
}

// Kill is a crash: nothing that the host does from now on is stored. It returns
// at once, so an [Interceptor] may call it. Restart brings the host back.
func (h *Host) Kill() {
	h.process.killed.Store(true)
	h.process.cancel()
}

// Twin starts a second host on the same store, key and platform.
func (h *Host) Twin(setup ...func(*Host)) *Host {
	h.T.Helper()
	same := func(twin *Host) {
		twin.Platform, twin.Settings, twin.Store, twin.KeyFile = h.Platform, h.Settings, h.Store, h.KeyFile
	}
	return New(h.T, append([]func(*Host){same}, setup...)...)
}

// Logged is all that the host has logged at the level warn or above.
func (h *Host) Logged() string {
	h.logged.mu.Lock()
	defer h.logged.mu.Unlock()
	return h.logged.text.String()
}

type journal struct {
	mu   sync.Mutex
	text strings.Builder
}

func (j *journal) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(p)
}
