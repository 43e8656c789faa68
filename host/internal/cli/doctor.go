package cli

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/version"
)

// A finding is the result of one of doctor's checks.
type finding struct {
	Check  string `json:"check"`
	Status string `json:"status"` // ok, warning or failed
	Detail string `json:"detail"`
	Fix    string `json:"fix,omitempty"`
}

// An exam gathers findings.
type exam struct {
	findings []finding
	failures int
}

func (e *exam) pass(check, detail string) {
	e.findings = append(e.findings, finding{check, "ok", detail, ""})
}

func (e *exam) warn(check, detail, fix string) {
	e.findings = append(e.findings, finding{check, "warning", detail, fix})
}

func (e *exam) fail(check, detail, fix string) {
	e.findings = append(e.findings, finding{check, "failed", detail, fix})
	e.failures++
}

func (r *run) doctor() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Check the setup, and say how to fix what is wrong",
		Long: `Check the configuration, the master key, the disk, the database if there is one,
the plugins and their API versions, the redirect URL, and each connection with
its scopes.

If the host is down, the plugins are started on trial, and all else that needs no
host is checked. With POSTERN_URL, this machine's files are not. The exit code is
3 if the host is down, and otherwise 1 if a check failed.`,
		Example: `  postern doctor
  postern doctor --config /etc/postern/config.toml --json`,
		Args: takes(0, 0),
		RunE: r.offline(func(ctx context.Context, _ []string) error {
			var e exam
			down := r.examine(ctx, &e)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			var f display.Fields
			for _, found := range e.findings {
				f.Add(found.Status, found.Check+": "+found.Detail)
				if found.Fix != "" {
					f.Add("", "  fix: "+found.Fix)
				}
			}
			r.show(api.List[finding]{Items: e.findings}, f)
			if down == nil && e.failures > 0 {
				return fmt.Errorf("%s failed", display.Count(e.failures, "check"))
			}
			return down
		}),
	}
}

// examine runs every check that it can. It returns an error if the host is down.
func (r *run) examine(ctx context.Context, e *exam) error {
	if r.remote() {
		return r.examineHost(ctx, e)
	}
	cfg, err := r.config()
	if err != nil {
		e.fail("configuration", err.Error(), "correct that in the file or the environment; the other checks depend on it")
		return nil
	}
	e.configuration(cfg)
	e.masterKey(ctx, cfg)
	e.disk(cfg)
	e.database(ctx, cfg)
	down := r.examineHost(ctx, e)
	if down != nil {
		e.tryPlugins(ctx, cfg)
		e.redirectURL(cmp.Or(cfg.PublicURL, "http://"+cfg.Listen) + "/oauth/callback")
	}
	return down
}

func (r *run) examineHost(ctx context.Context, e *exam) error {
	var status api.Status
	err := r.findHost()
	if err == nil {
		status, err = r.client.Status(ctx)
	}
	switch {
	case unreachable(err):
		e.fail("host", err.Error(), `run "postern serve"; if it runs already, give its --config here, or check POSTERN_URL`)
		return err
	case statusOf(err) == http.StatusServiceUnavailable:
		e.fail("host", err.Error(), "see that its store is up and has room; its log has the cause")
		return nil
	case err != nil:
		e.fail("host", err.Error(), "check POSTERN_URL, POSTERN_API_KEY and --tenant")
		return nil
	case status.Version != version.String():
		e.warn("host", fmt.Sprintf("it is version %s, and this command is %s", status.Version, version.String()), "install the same version of both, and restart the host")
	default:
		e.pass("host", "version "+status.Version+" answers")
	}
	if status.Paused {
		e.warn("host", phrase("it is paused.", status.PauseReason), "postern resume")
	}
	e.plugins(status.Plugins)
	for _, warning := range status.Warnings {
		if !e.mentions(warning) {
			e.warn("host", warning, "") // The host's reminders say what to do.
		}
	}
	e.redirectURL(status.PublicURL + "/oauth/callback")
	r.examineApps(ctx, e)
	r.examineConnections(ctx, e)
	return nil
}

// mentions reports whether a reminder repeats a warning that has been given.
func (e *exam) mentions(reminder string) bool {
	for _, found := range e.findings {
		if found.Status == "warning" && strings.Contains(reminder, found.Detail) {
			return true
		}
	}
	return false
}

func (e *exam) plugins(plugins []api.Plugin) {
	if len(plugins) == 0 {
		e.fail("plugins", "there are none", "put a postern-plugin-* binary beside postern or in plugin_dir, and restart the host")
	}
	for _, p := range plugins {
		check := "plugin " + p.Name
		if p.State != "running" {
			e.fail(check, cmp.Or(p.Error, p.State), fmt.Sprintf("correct its binary or [plugins.%s], and restart the host", p.Name))
			continue
		}
		if len(p.Warnings) == 0 {
			e.pass(check, "version "+p.Version+" runs, with no warning about its settings or API version")
		}
		for _, warning := range p.Warnings {
			e.warn(check, warning, fmt.Sprintf("change it under [plugins.%s.settings], and restart the host", p.Name))
		}
	}
}

func (e *exam) redirectURL(redirect string) {
	const check, fix = "redirect URL", "set public_url to the https:// address at which browsers reach the host"
	u, err := url.Parse(redirect)
	if err != nil {
		e.fail(check, err.Error(), fix)
		return
	}
	switch ip := net.ParseIP(u.Hostname()); {
	case u.Hostname() == "" || ip.IsUnspecified():
		e.warn(check, redirect+" names no one machine", fix)
	case u.Port() == "0":
		e.warn(check, "its port changes with every start", "give listen a fixed port, or "+fix)
	case u.Scheme != "https" && !ip.IsLoopback() && u.Hostname() != "localhost":
		e.warn(check, redirect+" is plain HTTP, which platforms accept for loopback only", fix)
	default:
		e.pass(check, redirect+" is the one to register with each app")
	}
}

func (r *run) examineApps(ctx context.Context, e *exam) {
	for app, err := range r.client.Apps(everything).All(ctx) {
		if err != nil {
			e.fail("apps", err.Error(), "see the host's log")
		} else if app.Reason != "" {
			e.fail("app "+app.Name, app.Reason, "postern app edit "+app.Name+" --client-secret-file FILE")
		}
	}
}

func (r *run) examineConnections(ctx context.Context, e *exam) {
	conns, err := r.liveConnections(ctx)
	if err != nil {
		e.fail("connections", err.Error(), "see the host's log")
	} else if len(conns) == 0 {
		e.warn("connections", "there are none", `run "postern app add", then "postern connect"`)
	}
	for _, conn := range conns {
		check, reconnect := fmt.Sprintf("connection %s (%s)", conn.ID, conn.Name), "postern connection reconnect "+conn.ID
		checked, err := r.client.CheckConnection(ctx, conn.ID)
		if err == nil {
			conn = checked
		} else if statusOf(err) != http.StatusForbidden { // A key that may not check still sees the last result.
			e.warn(check, "it could not be checked now: "+err.Error(), "postern connection check "+conn.ID)
		}
		switch {
		case conn.Status == api.Attention:
			e.fail(check, conn.Reason, reconnect)
		case conn.Status == api.Expiring:
			e.warn(check, conn.Reason, reconnect)
		case len(conn.Warnings) == 0 && err == nil:
			e.pass(check, phrase("healthy.", "Scopes:", cmp.Or(strings.Join(conn.Scopes, " "), "none")))
		case len(conn.Warnings) == 0:
			e.pass(check, "healthy at its last check")
		}
		for _, warning := range conn.Warnings {
			e.warn(check, warning, "have the platform grant the app what is missing, then: "+reconnect)
		}
	}
}
