// Package pgtest runs a throwaway PostgreSQL on loopback, for tests and for the
// chaos and benchmark programs. It must never touch a server that it did not
// start.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

// Options changes a new server.
type Options struct {
	// Fsync makes commits reach the disk, as a benchmark needs. Without it they
	// still survive a crash of the server, though not one of the machine.
	Fsync bool
}

// Server is a PostgreSQL with its own data directory. Stop, Crash, Restart and
// Close must not be called at the same time.
type Server struct {
	options   Options
	bin, dir  string
	password  string
	port      int
	account   account
	databases atomic.Int64
	// exited is closed when the server's process ends, and nil while stopped.
	exited  chan struct{}
	process *os.Process
	// dismiss makes the janitor clear up, and waits for that.
	dismiss func() error
}

// Start creates a server and waits until it answers. The caller must Close it.
func Start(ctx context.Context, options Options) (*Server, error) {
	bin, err := findPrograms()
	if err != nil {
		return nil, err
	}
	s := &Server{options: options, bin: bin, password: rand.Text()}
	if s.dir, err = os.MkdirTemp("", "postern-pg-"); err != nil {
		return nil, err
	}
	if s.dismiss, err = startJanitor(s.dir); err != nil {
		return nil, errors.Join(err, os.Remove(s.dir))
	}
	if err := s.create(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	// Someone else may take the port between finding it and listening on it.
	for range 3 {
		if s.port, err = freePort(); err == nil {
			err = s.launch(ctx)
		}
		if err == nil {
			return s, nil
		}
		if s.exited != nil {
			break
		}
	}
	return nil, errors.Join(err, s.Close())
}

func (s *Server) path(name string) string { return filepath.Join(s.dir, name) }

func (s *Server) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, filepath.Join(s.bin, program), append([]string{"-D", s.path("data")}, args...)...)
	cmd.Dir = s.dir
	s.account.run(cmd)
	return cmd
}

func (s *Server) create(ctx context.Context) (err error) {
	if s.account, err = findAccount(); err != nil {
		return err
	}
	secret := s.path("password")
	if err := errors.Join(os.WriteFile(secret, []byte(s.password), 0o600), s.account.own(secret), s.account.own(s.dir)); err != nil {
		return err
	}
	initdb := s.command(ctx, "initdb", "--username=postern", "--pwfile="+secret, "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", "--no-sync")
	if output, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, output)
	}
	return nil
}

func freePort() (int, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return l.Addr().(*net.TCPAddr).Port, l.Close()
}

func (s *Server) launch(ctx context.Context) error {
	log, err := os.Create(s.path("log"))
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := s.command(context.WithoutCancel(ctx), "postgres", "-h", "127.0.0.1", "-p", strconv.Itoa(s.port),
		"-c", "unix_socket_directories=", "-c", "max_connections=200", "-c", "fsync="+strconv.FormatBool(s.options.Fsync))
	cmd.Stdout, cmd.Stderr = log, log
	started, exited := make(chan error), make(chan struct{})
	go func() {
		// Linux ties the server to the thread that started it, not to the process.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(exited)
		started <- cmd.Start()
		_ = cmd.Wait() // The log says more than the exit status.
	}()
	if err := <-started; err != nil {
		return err
	}
	s.exited, s.process = exited, cmd.Process

	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	for {
		err := s.exec(ctx, "SELECT")
		if err == nil {
			return nil
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			return fmt.Errorf("PostgreSQL does not answer: %w", err)
		case <-exited:
			s.exited = nil
			return fmt.Errorf("PostgreSQL ended while starting:\n%s", s.Log())
		}
	}
}

// Log returns what the server has logged since it last started.
func (s *Server) Log() string {
	log, err := os.ReadFile(s.path("log"))
	if err != nil {
		return err.Error()
	}
	return string(log)
}

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://postern:%s@127.0.0.1:%d/%s?sslmode=disable", s.password, s.port, database)
}

func (s *Server) exec(ctx context.Context, sql string) error {
	conn, err := pgx.Connect(ctx, s.url("postgres"))
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, sql)
	return errors.Join(err, conn.Close(ctx))
}

// NewDatabase creates an empty database and returns its URL.
func (s *Server) NewDatabase(ctx context.Context) (string, error) {
	name := fmt.Sprint("postern", s.databases.Add(1))
	return s.url(name), s.exec(ctx, "CREATE DATABASE "+name)
}

// Stop shuts the server down, and keeps its data for Restart.
func (s *Server) Stop() error { return s.stop(syscall.SIGINT) }

// Crash ends the server at once, so that Restart has to recover its data.
func (s *Server) Crash() error { return s.stop(syscall.SIGQUIT) }

func (s *Server) stop(signal os.Signal) error {
	if s.exited == nil {
		return nil
	}
	if err := s.process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	<-s.exited
	s.exited = nil
	return nil
}

// Restart stops the server if it runs, and starts it again at the same address.
func (s *Server) Restart(ctx context.Context) error {
	if err := s.Stop(); err != nil {
		return err
	}
	return s.launch(ctx)
}

// Close ends the server and removes its data.
func (s *Server) Close() error { return errors.Join(s.Crash(), s.dismiss()) }
