//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

// blow is something that is done to a running process.
type blow string

const (
	killHost        blow = "SIGKILL of a host"
	killHosts       blow = "SIGKILL of every running host"
	killPlugin      blow = "SIGKILL of a plugin"
	freezeShort     blow = "SIGSTOP within the leases"
	freezeLong      blow = "SIGSTOP beyond the leases"
	restartDatabase blow = "restart of PostgreSQL"
	crashDatabase   blow = "crash of PostgreSQL"
)

const (
	shortFreeze = 3 * time.Second
	// longFreeze outlasts a lane's lease of 15 s, the sweep that follows it, and an
	// intent's lease of retry.timeout and 5 s.
	longFreeze = 25 * time.Second
	// outage is how long PostgreSQL stays away.
	outage = 2 * time.Second
)

// aim chooses a victim, and returns what deals the blow. All that takes time is
// done here, so that the blow falls at the moment that the caller picks. A host or
// database that is ended is running again by the time that strike returns.
func (f *fleet) aim(ctx context.Context, b blow, dice *rand.Rand) (strike func() error, err error) {
	var awake []*node
	if err := rig.Await(ctx, "a host to thaw", func() (bool, error) {
		awake = f.awake()
		return len(awake) >= min(2, len(f.nodes)), nil
	}); err != nil {
		return nil, err
	}
	victim, withPlugin := pick(dice, awake), dice.IntN(2) == 0
	plugin, err := victim.plugin(ctx)
	if err != nil {
		return nil, err
	}
	// A paused machine stops its plugin too, and a stalled process does not.
	stopped := []int{victim.Process().Pid}
	if withPlugin {
		stopped = append(stopped, plugin)
	}
	return func() error {
		switch b {
		case killHost:
			return killAndStart(ctx, victim)
		case killHosts:
			return killAndStart(ctx, f.awake()...)
		case killPlugin:
			return syscall.Kill(plugin, syscall.SIGKILL)
		case freezeShort:
			return f.freeze(ctx, victim, stopped, shortFreeze)
		case freezeLong:
			return f.freeze(ctx, victim, stopped, longFreeze)
		case restartDatabase:
			return f.interruptDatabase(ctx, f.database.Stop)
		case crashDatabase:
			return f.interruptDatabase(ctx, f.database.Crash)
		default:
			return fmt.Errorf("there is no blow %q", b)
		}
	}, nil
}

func killAndStart(ctx context.Context, nodes ...*node) error {
	var group errgroup.Group
	for _, n := range nodes {
		group.Go(func() error {
			n.serving.Store(nil)
			n.Kill()
			return n.start(ctx)
		})
	}
	return group.Wait()
}

// plugin waits until the host's plugin runs, and returns its process id.
func (n *node) plugin(ctx context.Context) (pid int, err error) {
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()
	err = rig.Await(ctx, "the plugin to run", func() (bool, error) {
		list, err := n.Client.Plugins(api.Page{}).Page(ctx)
		if passing(err) {
			return false, nil
		}
		for _, p := range list.Items {
			if p.State == "running" {
				pid = p.PID
			}
		}
		return pid > 0, err
	})
	return pid, err
}

// freeze returns at once, so that the run goes on while the host stands still.
func (f *fleet) freeze(ctx context.Context, n *node, pids []int, length time.Duration) error {
	signal := func(s syscall.Signal) (err error) {
		for _, pid := range pids {
			err = errors.Join(err, syscall.Kill(pid, s))
		}
		return err
	}
	serving := n.serving.Swap(nil)
	err := signal(syscall.SIGSTOP)
	f.frozen.Go(func() {
		pause(ctx, length)
		_ = signal(syscall.SIGCONT) // A host that is gone shows when the fleet stops.
		n.serving.Store(serving)
	})
	return err
}

func (f *fleet) interruptDatabase(ctx context.Context, end func() error) error {
	if err := end(); err != nil {
		return err
	}
	pause(ctx, outage)
	return f.database.Restart(ctx)
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
