// Package platforms is how the services reach a connector on a caller's behalf:
// it rides out a plugin's restart, and words what is wrong where it cannot.
package platforms

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
)

// Registry knows the plugins and the operator's settings for them.
type Registry struct {
	*plugins.Manager
	Settings map[string]config.Plugin
}

// Plugins is what the operator's configuration says about starting the plugins.
func Plugins(cfg config.Config) plugins.Config {
	options := map[string]plugins.Options{}
	for name, p := range cfg.Plugins {
		options[name] = plugins.Options{SHA256: p.SHA256, Settings: p.Settings}
	}
	return plugins.Config{Dir: cfg.PluginDir, Plugins: options}
}

// Reach returns a platform's plugin. It waits a little for one that is being
// restarted; its error is always of class unreachable.
func (r Registry) Reach(ctx context.Context, platform string) (plugins.Plugin, error) {
	if p, err := r.Get(platform); err == nil {
		return p, nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	p, err := r.Await(ctx, platform)
	if errors.Is(err, plugins.ErrUnknown) {
		return p, connector.Errorf(connector.ClassUnreachable, "the plugin postern-plugin-%s is not in plugin_dir", platform)
	}
	if err != nil {
		return p, connector.Errorf(connector.ClassUnreachable, "the %s plugin is not running; `postern plugin list` says why", platform)
	}
	return p, nil
}

// Ask makes a call that does not leave the plugin, such as Validate. Since that
// changes nothing, it is made again if the plugin dies under it.
func (r Registry) Ask(ctx context.Context, platform string, call func(context.Context, plugins.Plugin) error) error {
	const tries = 4
	for try := 1; ; try++ {
		p, err := r.Reach(ctx, platform)
		if err != nil {
			return problem.Unavailable("%v", err)
		}
		e := connector.Classify(call(ctx, p))
		switch {
		case e == nil:
			return nil
		case e.Class != connector.ClassUnreachable && e.Class != connector.ClassTransient:
			return e
		case try == tries || ctx.Err() != nil:
			return problem.Unavailable("the %s plugin did not answer: %v", platform, e)
		}
		time.Sleep(time.Duration(try) * 20 * time.Millisecond)
	}
}

// Choose returns the manifest of the named platform or, with no name, of the
// only one.
func (r Registry) Choose(platform string) (connector.Manifest, error) {
	var known []string
	for _, info := range r.List() {
		if _, ok := r.Manifest(info.Name); ok {
			known = append(known, info.Name)
		}
	}
	if platform == "" && len(known) == 1 {
		platform = known[0]
	}
	manifest, ok := r.Manifest(platform)
	switch {
	case ok:
		return manifest, nil
	case len(known) == 0:
		return manifest, problem.Invalid("platform", "no plugin has started; put one in plugin_dir, or see why with `postern plugin list`")
	case platform == "":
		return manifest, problem.Invalid("platform", "choose one of: %s", strings.Join(known, ", "))
	default:
		return manifest, problem.Invalid("platform", "no plugin called %.64q has started; choose one of: %s", platform, strings.Join(known, ", "))
	}
}

// Budgets are a platform's rate limits for each connection.
func (r Registry) Budgets(m connector.Manifest) []connector.Budget {
	if set := r.Settings[m.Name].RateLimit; set != nil {
		return set
	}
	return m.Budgets
}
