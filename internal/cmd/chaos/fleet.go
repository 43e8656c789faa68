//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
	"github.com/postern/postern/internal/storage/pgtest"
)

// settings shorten the waits. The number of attempts and the leases of lanes are
// as they ship.
var settings = map[string]string{
	"POSTERN_RETRY_BASE":                  "100ms",
	"POSTERN_RETRY_JITTER":                "100ms",
	"POSTERN_RETRY_MAX":                   "2s",
	"POSTERN_RETRY_TIMEOUT":               "5s",
	"POSTERN_PLUGINS_LINKEDIN_RATE_LIMIT": "off",
}

// fleet is the hosts of a run, behind what a load balancer would do for them.
type fleet struct {
	nodes []*node
	// database is nil for a single host.
	database *pgtest.Server
	turn     atomic.Uint64
	frozen   sync.WaitGroup
}

type node struct {
	*rig.Host
	// serving is the host's client, or nil while the host is dead or frozen.
	serving atomic.Pointer[client.Client]
}

func (n *node) start(ctx context.Context) error {
	err := n.Start(ctx)
	if err == nil {
		n.serving.Store(n.Client)
	}
	return err
}

// start leaves a fleet that must be closed, even if it fails.
func (f *fleet) start(ctx context.Context, s scenario, bin, dir, linkedIn string) (err error) {
	shared := maps.Clone(settings)
	shared["POSTERN_VAULT_KEY_FILE"] = filepath.Join(dir, "master.key")
	if s.hold {
		shared["POSTERN_RETRY_ON_UNKNOWN"] = "hold"
	}
	if s.hosts > 1 {
		if f.database, err = pgtest.Start(ctx, pgtest.Options{}); err != nil {
			return err
		}
		if shared["POSTERN_DATABASE_URL"], err = f.database.NewDatabase(ctx); err != nil {
			return err
		}
	}
	for i := range s.hosts {
		n := &node{Host: rig.NewHost(bin, filepath.Join(dir, fmt.Sprint("host", i+1)), linkedIn)}
		maps.Copy(n.Env, shared)
		f.nodes = append(f.nodes, n)
		if err := n.start(ctx); err != nil {
			return err
		}
	}
	return nil
}

// stop ends the hosts in good order, which also shows that none has died by itself.
// A host gets over the panic of a job or a plugin, so only its log tells of one.
func (f *fleet) stop() (err error) {
	for _, n := range f.nodes {
		if ending := n.Stop(); ending != nil {
			err = errors.Join(err, fmt.Errorf("%s did not end cleanly: %w", filepath.Base(n.Dir), ending))
		}
		if strings.Contains(n.Log(), "panic") {
			err = errors.Join(err, fmt.Errorf("%s has logged a panic", filepath.Base(n.Dir)))
		}
	}
	return err
}

func (f *fleet) close() error {
	f.frozen.Wait()
	for _, n := range f.nodes {
		n.Kill()
	}
	if f.database == nil {
		return nil
	}
	return f.database.Close()
}

// awake lists the hosts that are neither dead nor frozen.
func (f *fleet) awake() (nodes []*node) {
	for _, n := range f.nodes {
		if n.serving.Load() != nil {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// ask puts a request to the hosts in turn until one of them serves it.
func (f *fleet) ask(ctx context.Context, request func(context.Context, *client.Client) error) error {
	const eachTry = 10 * time.Second
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()
	return rig.Await(ctx, "a host to answer", func() (bool, error) {
		c := f.nodes[f.turn.Add(1)%uint64(len(f.nodes))].serving.Load()
		if c == nil {
			return false, nil
		}
		try, cancel := context.WithTimeout(ctx, eachTry)
		defer cancel()
		err := request(try, c)
		if passing(err) {
			return false, nil
		}
		return true, err
	})
}

// passing reports whether an error is one that a caller is meant to try again.
func passing(err error) bool {
	if p, ok := errors.AsType[*api.Problem](err); ok {
		return p.Status == http.StatusServiceUnavailable
	}
	return errors.Is(err, client.ErrUnreachable) || errors.Is(err, context.DeadlineExceeded)
}
