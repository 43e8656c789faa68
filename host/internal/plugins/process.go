package plugins

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
)

const (
	// exitWait is how long a plugin has to exit by itself before it is killed.
	exitWait = 2 * time.Second
	// outputWait is how long a dead plugin's children can keep its log open.
	outputWait = 250 * time.Millisecond
)

// process is a plugin's operating-system process. It replaces go-plugin's own
// runner for two things that one lacks: a pipe on standard input, whose closing
// tells the plugin that the host is gone, and word of an exit as it happens.
type process struct {
	cmd    *exec.Cmd
	client *plugin.Client
	stderr *relay
	kill   context.CancelFunc
	exited chan struct{}

	socketDir string
	lifeline  io.Closer
	stdout    *os.File
	stopOnce  sync.Once
}

func newProcess(path string, env []string, stderr *relay) *process {
	ctx, kill := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, path)
	cmd.Env, cmd.Stderr, cmd.WaitDelay = env, stderr, outputWait
	return &process{cmd: cmd, stderr: stderr, kill: kill, exited: make(chan struct{})}
}

func (p *process) pid() int { return p.cmd.Process.Pid }

// epitaph says how the process ended. It may be called once exited is closed.
func (p *process) epitaph() error {
	if last := p.stderr.lastWords(); last != "" {
		return fmt.Errorf("it ended (%v) after printing %.300q", p.cmd.ProcessState, last)
	}
	return fmt.Errorf("it ended (%v)", p.cmd.ProcessState)
}

// stop ends the process, by force if need be, and frees all that it held.
func (p *process) stop() {
	p.stopOnce.Do(func() {
		if p.cmd.Process != nil {
			_ = p.lifeline.Close() // already closed if the process has ended
			force := time.AfterFunc(exitWait, p.kill)
			<-p.exited
			force.Stop()
			p.client.Kill()
		}
		p.kill()
		_ = os.RemoveAll(p.socketDir) // at worst, an empty directory stays
	})
}

// runner takes the variables of go-plugin's handshake from spec.
func (p *process) runner(_ hclog.Logger, spec *exec.Cmd, socketDir string) (runner.Runner, error) {
	p.cmd.Env = append(p.cmd.Env, spec.Env...)
	p.socketDir = socketDir
	return p, nil
}

// The methods below implement runner.Runner.

func (p *process) Start(context.Context) error {
	// Not StdoutPipe, which Wait would close with the handshake still unread.
	stdout, theirs, err := os.Pipe()
	if err != nil {
		return err
	}
	defer theirs.Close()
	p.stdout, p.cmd.Stdout = stdout, theirs
	if p.lifeline, err = p.cmd.StdinPipe(); err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		_ = stdout.Close()
		return err
	}
	go func() {
		_ = p.cmd.Wait() // ProcessState has the outcome
		p.stderr.flush()
		close(p.exited)
		time.AfterFunc(outputWait, func() { _ = stdout.Close() })
	}()
	return nil
}

func (p *process) Wait(context.Context) error {
	<-p.exited
	return nil
}

func (p *process) Kill(context.Context) error {
	p.kill()
	return nil
}

func (p *process) Name() string                    { return p.cmd.Path }
func (p *process) ID() string                      { return strconv.Itoa(p.pid()) }
func (p *process) Diagnose(context.Context) string { return "" }
func (p *process) Stdout() io.ReadCloser           { return p.stdout }

// Stderr is empty, since the real one goes to the relay to be redacted.
func (p *process) Stderr() io.ReadCloser { return io.NopCloser(strings.NewReader("")) }

func (p *process) PluginToHost(network, address string) (string, string, error) {
	return network, address, nil
}

func (p *process) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}
