package rig

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

// AdminKey is the admin key of every host that the rig starts.
const AdminKey = "pst_only_for_hosts_on_loopback_0123456789"

// Host is a postern serve, which can be stopped and started again.
type Host struct {
	// Bin holds the binaries, and Dir the host's data, key and log.
	Bin, Dir string
	// Env holds its settings, as POSTERN_ variables. It is read at each start.
	Env map[string]string

	// URL and Client are set by Start. The port changes each time.
	URL    string
	Client *client.Client

	process *os.Process
	exited  chan error
}

// NewHost describes a host whose LinkedIn is at the given URL.
func NewHost(bin, dir, linkedIn string) *Host {
	return &Host{Bin: bin, Dir: dir, Env: map[string]string{
		"HOME":                   dir,
		"POSTERN_DATA_DIR":       filepath.Join(dir, "data"),
		"POSTERN_VAULT_KEY_FILE": filepath.Join(dir, "master.key"),
		"POSTERN_LISTEN":         "127.0.0.1:0",
		"POSTERN_ADMIN_KEY":      AdminKey,

		"POSTERN_PLUGINS_LINKEDIN_SETTINGS_API_URL":  linkedIn,
		"POSTERN_PLUGINS_LINKEDIN_SETTINGS_AUTH_URL": linkedIn,
	}}
}

// Command is postern with the host's settings, and none of the caller's.
func (h *Host) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(h.Bin, "postern"), args...)
	cmd.Dir, cmd.Env = h.Dir, []string{"TMPDIR=" + os.TempDir()}
	for name, value := range h.Env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

func (h *Host) logFile() string { return filepath.Join(h.Dir, "host.log") }

// Log is all that the host has logged, over all of its starts.
func (h *Host) Log() string {
	content, _ := os.ReadFile(h.logFile())
	return string(content)
}

// Start starts the host, and returns once it is ready.
func (h *Host) Start(ctx context.Context) error {
	addressFile := filepath.Join(h.Env["POSTERN_DATA_DIR"], "address")
	if err := errors.Join(os.MkdirAll(h.Dir, 0o700), os.RemoveAll(addressFile)); err != nil {
		return err
	}
	log, err := os.OpenFile(h.logFile(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := h.Command("serve")
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return err
	}
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	h.process, h.exited = cmd.Process, exited

	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	err = Await(ctx, "the host to start", func() (bool, error) {
		if len(exited) > 0 {
			return false, errors.New("the host ended as it started")
		}
		address, _ := os.ReadFile(addressFile)
		h.URL = strings.TrimSpace(string(address))
		return h.URL != "", nil
	})
	if err != nil {
		h.Kill()
		log := h.Log()
		return fmt.Errorf("%w:\n%s", err, log[max(len(log)-2000, 0):])
	}
	h.Client, err = client.New(h.URL, AdminKey, client.WithHTTPClient(pooled))
	return err
}

// pooled keeps a connection for each of many callers.
var pooled = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: time.Minute}}

// Process is the running host, or nil.
func (h *Host) Process() *os.Process { return h.process }

// Stop asks the host to end, and returns how it did.
func (h *Host) Stop() error { return h.end(syscall.SIGTERM) }

// Kill ends the host with no warning, if it is running.
func (h *Host) Kill() { _ = h.end(os.Kill) }

func (h *Host) end(signal os.Signal) error {
	if h.process == nil {
		return nil
	}
	if h.process.Signal(signal) != nil {
		_ = h.process.Kill() // Windows has no SIGTERM.
	}
	h.process = nil
	return <-h.exited
}

// The simulator's own apps.
var (
	MemberApp = api.AppInput{Name: "member", Platform: "linkedin", ClientID: "sim-member", ClientSecret: "sim-member-secret"}
	PagesApp  = api.AppInput{Name: "pages", Platform: "linkedin", ClientID: "sim-pages", ClientSecret: "sim-pages-secret", Profile: "pages"}
)

// Connect takes one of the simulator's members through its consent page, for an
// app that has been added. With no member it is the simulator's own.
func (h *Host) Connect(ctx context.Context, app, member string) (api.Connection, error) {
	a, err := h.Client.Authorize(ctx, api.AuthorizeInput{App: app})
	if err != nil {
		return api.Connection{}, err
	}
	link := a.URL + "&sim_consent=allow"
	if member != "" {
		link += "&sim_member=" + url.QueryEscape(member)
	}
	if _, err := fetch(ctx, http.MethodGet, link, ""); err != nil {
		return api.Connection{}, err
	}
	if a, err = h.Client.Authorization(ctx, a.ID); err != nil {
		return api.Connection{}, err
	}
	return h.Client.Connection(ctx, a.Connection)
}
