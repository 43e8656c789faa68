package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/local"
)

const (
	// answerTimeout is for the start of an answer, not for a transfer. A vault's
	// rotation is the slowest to begin.
	answerTimeout = 10 * time.Minute
	// restartGrace is how long a waiting command outlasts a host that is down.
	restartGrace = 2 * time.Minute
	firstPoll    = 25 * time.Millisecond
	slowestPoll  = time.Second
)

func (r *run) config() (config.Config, error) {
	cfg, err := config.Load(r.configFile, r.Environ)
	if err != nil {
		return cfg, badInput{err}
	}
	return cfg, nil
}

// remote reports whether the person has named a host, which may be on another machine.
func (r *run) remote() bool { return r.env("POSTERN_URL") != "" }

// findHost sets r.client.
func (r *run) findHost() error {
	url, key, err := r.address()
	if err != nil {
		return err
	}
	transport := &http.Transport{
		ForceAttemptHTTP2:     true,
		TLSHandshakeTimeout:   10 * time.Second,
		ExpectContinueTimeout: time.Second,
		ResponseHeaderTimeout: answerTimeout,
	}
	if r.remote() { // A key that was found on this machine passes through no proxy.
		transport.Proxy = http.ProxyFromEnvironment
	}
	c, err := client.New(url, key, client.WithTenant(r.tenant), client.WithHTTPClient(&http.Client{Transport: transport}))
	if err != nil {
		return badInput{err}
	}
	r.client = c
	return nil
}

func (r *run) address() (url, key string, err error) {
	key = strings.TrimSpace(r.env("POSTERN_API_KEY"))
	if r.remote() {
		if key == "" {
			return "", "", badInputf("POSTERN_URL is set, so set POSTERN_API_KEY too: this machine's admin key is never sent there")
		}
		return strings.TrimSpace(r.env("POSTERN_URL")), key, nil
	}
	cfg, err := r.config()
	if err != nil {
		return "", "", err
	}
	url, found, err := local.Find(cfg.DataDir)
	if err != nil {
		return "", "", err
	}
	if key = cmp.Or(key, found, cfg.AdminKey); key == "" {
		return "", "", badInputf("the host was started with POSTERN_ADMIN_KEY: set it here too, or set POSTERN_API_KEY")
	}
	return url, key, nil
}

// poll calls check, less and less often, until it is done or fails. It rides
// out a restart of the host, which may come back at another address.
func (r *run) poll(ctx context.Context, check func() (done bool, err error)) error {
	var downSince time.Time
	for delay := firstPoll; ; delay = min(delay*3/2, slowestPoll) {
		done, err := check()
		switch {
		case err == nil && done:
			return nil
		case err == nil:
			downSince = time.Time{}
		case statusOf(err) == http.StatusTooManyRequests:
			delay = slowestPoll
		case !unreachable(err) && statusOf(err) != http.StatusServiceUnavailable:
			return err
		case downSince.IsZero():
			downSince = time.Now()
			r.notes.Linef("The host does not answer; waiting for it to come back.")
		case time.Since(downSince) > restartGrace:
			return fmt.Errorf("gave up after %s: %w", restartGrace, err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(delay):
		}
		if !downSince.IsZero() && !r.remote() {
			if err := r.findHost(); err != nil && !errors.Is(err, local.ErrNotRunning) {
				return err
			}
		}
	}
}
