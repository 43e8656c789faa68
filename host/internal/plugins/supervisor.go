package plugins

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/postern/postern/connector"
)

// timing is the supervisor's patience.
type timing struct {
	start        time.Duration // for the handshake and the settings
	probeEvery   time.Duration
	probeTimeout time.Duration
}

var defaultTiming = timing{start: 15 * time.Second, probeEvery: 2 * time.Second, probeTimeout: 4 * time.Second}

// stable is how long a plugin must run for its earlier crashes to be forgotten.
const stable = 5 * time.Second

// backoff is a wait that doubles.
type backoff struct{ first, most time.Duration }

var (
	// A plugin that has started will most likely start again, and posts wait.
	afterCrash   = backoff{first: 10 * time.Millisecond, most: time.Second}
	afterFailure = backoff{first: 100 * time.Millisecond, most: 30 * time.Second}
)

// wait is how long to wait after the given number of earlier waits.
func (b backoff) wait(earlier int) time.Duration {
	return min(b.first<<min(earlier, 16), b.most)
}

// reload is a request to a supervisor.
type reload struct {
	ctx  context.Context
	done chan error
}

// supervisor is the one goroutine that starts and stops a plugin's processes.
type supervisor struct {
	slot    *slot
	cfg     Config
	tasks   *sync.WaitGroup
	reloads chan reload

	running  *instance // nil while the plugin is down
	since    time.Time // when running started
	crashed  bool      // the next start is a restart
	crashes  int       // in a row, with no stable run between
	failures int       // of starts, in a row
	reported string    // the last failure that was logged
}

// run supervises until life ends, and sends the first start's outcome to first.
func (s *supervisor) run(life context.Context, first chan<- error) {
	first <- s.start(life, life)
	for life.Err() == nil {
		var exited <-chan struct{}
		if s.running != nil {
			exited = s.running.process.exited
		}
		select {
		case <-life.Done():
		case r := <-s.reloads:
			r.done <- s.start(r.ctx, life)
		case <-exited:
			s.lost(s.running.process.epitaph())
		case <-time.After(s.pause()):
			if s.running == nil {
				_ = s.start(life, life) // it has reported any failure
			} else if err := s.probe(life); err != nil && life.Err() == nil {
				s.lost(err)
			}
		}
	}
	s.slot.down(Failed, errClosed)
	if s.running != nil {
		s.running.process.stop()
	}
}

// pause is the time until the next probe, or the next try to start.
func (s *supervisor) pause() time.Duration {
	switch {
	case s.running != nil:
		return s.cfg.timing.probeEvery
	case s.failures > 0:
		return afterFailure.wait(s.failures - 1)
	default:
		return afterCrash.wait(max(s.crashes-1, 0))
	}
}

func (s *supervisor) requestReload(ctx context.Context, closed <-chan struct{}) error {
	r := reload{ctx: ctx, done: make(chan error, 1)}
	select {
	case s.reloads <- r:
		return <-r.done
	case <-ctx.Done():
		return ctx.Err()
	case <-closed:
		return errClosed
	}
}

// start launches the plugin's binary, and puts it in the place of the running
// process, if there is one. It gives up when either context ends.
func (s *supervisor) start(ctx, life context.Context) error {
	limit := s.cfg.timing.start
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("it was not ready within %v", limit))
	defer cancel()
	defer context.AfterFunc(life, cancel)()

	name := s.slot.name
	next, manifest, err := launch(ctx, s.cfg.Dir, s.cfg.Plugins[name], s.slot)
	switch {
	case err == nil:
	case life.Err() != nil:
		return errClosed
	case s.running != nil:
		return fmt.Errorf("the new %s plugin cannot start, so the old one goes on: %w", name, err)
	default:
		s.failed(err)
		return fmt.Errorf("the %s plugin cannot start: %w", name, err)
	}

	s.slot.up(next, manifest, s.crashed)
	if old := s.running; old != nil {
		s.tasks.Go(func() { retire(life, old) })
	}
	s.running, s.since, s.crashed, s.failures, s.reported = next, time.Now(), false, 0, ""
	s.slot.log.Info("plugin started", "version", manifest.Version, "pid", next.process.pid())
	if s.cfg.Started != nil {
		s.cfg.Started(name)
	}
	return nil
}

// retire stops an instance once its calls have returned.
func retire(life context.Context, old *instance) {
	defer context.AfterFunc(life, old.process.stop)()
	old.calls.Wait()
	old.process.stop()
}

func (s *supervisor) failed(cause error) {
	s.failures++
	s.slot.down(Failed, cause)
	if cause.Error() != s.reported {
		s.reported = cause.Error()
		s.slot.log.Error("plugin cannot start; it will be tried again", "plugin", s.slot.name, "error", cause)
	}
}

// lost clears away a process that has died or hung.
func (s *supervisor) lost(cause error) {
	s.slot.down(Starting, cause)
	s.slot.log.Error("plugin stopped; restarting it", "plugin", s.slot.name, "error", cause)
	s.running.process.kill()
	s.running.process.stop()
	if time.Since(s.since) >= stable {
		s.crashes = 0
	}
	s.running, s.crashed = nil, true
	s.crashes++
}

// probe asks for a sign of life. It asks twice, since a timeout can also mean
// that the host itself was frozen.
func (s *supervisor) probe(life context.Context) error {
	var err error
	for range 2 {
		// A timer in place of a deadline, which the wire would extend.
		ctx, cancel := context.WithCancel(life)
		timer := time.AfterFunc(s.cfg.timing.probeTimeout, cancel)
		var m connector.Manifest
		m, err = s.running.connector.Describe(ctx, connector.DescribeRequest{})
		timer.Stop()
		cancel()
		if err == nil {
			s.slot.setWarnings(m.Warnings)
			return nil
		}
	}
	return errors.New("it stopped answering: " + s.slot.secrets.Text(err.Error()))
}
