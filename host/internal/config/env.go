package config

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
)

const (
	envPrefix     = "POSTERN_"
	pluginsPrefix = "POSTERN_PLUGINS_"
)

// otherVariables are Postern's, but are not forms of a key.
var otherVariables = []string{
	"POSTERN_CONFIG", "POSTERN_ADMIN_KEY", "POSTERN_URL", "POSTERN_API_KEY", "POSTERN_TENANT",
	"POSTERN_CLIENT_SECRET", "POSTERN_ACCESS_TOKEN", "POSTERN_REFRESH_TOKEN",
}

type environment map[string]string

func parseEnviron(environ []string) environment {
	env := environment{}
	for _, pair := range environ {
		name, value, _ := strings.Cut(pair, "=")
		env[name] = strings.TrimSpace(value)
	}
	return env
}

func variableFor(key string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// readEnvironment applies either the plugins' variables or the others.
func (c *Config) readEnvironment(env environment, plugins bool) error {
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(env)) {
		// An empty variable counts as unset: that is how a template passes on a missing one.
		if env[name] == "" || !isSetting(name) || strings.HasPrefix(name, pluginsPrefix) != plugins {
			continue
		}
		set := c.setter(c.keyFor(name), env.pathsFrom(""))
		if set == nil {
			c.Warnings = append(c.Warnings, fmt.Sprintf("%s is not a setting and is ignored; the nearest is %s", name, nearestVariable(name)))
		} else if err := set(env[name]); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, err))
		}
	}
	return errors.Join(errs...)
}

func isSetting(variable string) bool {
	return strings.HasPrefix(variable, envPrefix) && !slices.Contains(otherVariables, variable) &&
		!strings.HasPrefix(variable, "POSTERN_TEST_") && !strings.HasPrefix(variable, "POSTERN_LIVE_")
}

// keyFor returns the parts of the key that a variable stands for, or nil.
func (c *Config) keyFor(variable string) []string {
	for _, key := range keyNames() {
		if variableFor(key) == variable {
			return strings.Split(key, ".")
		}
	}
	rest, ok := strings.CutPrefix(strings.ToLower(variable), strings.ToLower(pluginsPrefix))
	if !ok {
		return nil
	}
	if name, setting, ok := strings.Cut(rest, "_settings_"); ok && name != "" && setting != "" {
		return []string{"plugins", c.pluginNamed(name), "settings", setting}
	}
	for _, field := range []string{"sha256", "rate_limit"} {
		if name, ok := strings.CutSuffix(rest, "_"+field); ok && name != "" {
			return []string{"plugins", c.pluginNamed(name), field}
		}
	}
	return nil
}

// pluginNamed returns the plugin that a variable names. An underscore there may
// stand for a hyphen, so the installed and the configured plugins decide.
func (c *Config) pluginNamed(written string) string {
	if !strings.Contains(written, "_") {
		return written
	}
	var names []string
	files, _ := os.ReadDir(c.PluginDir) // Loading the plugins reports a bad directory.
	for _, file := range files {
		if name, ok := strings.CutPrefix(file.Name(), "postern-plugin-"); ok {
			names = append(names, strings.TrimSuffix(name, ".exe"))
		}
	}
	for _, name := range append(names, slices.Sorted(maps.Keys(c.Plugins))...) {
		if strings.ReplaceAll(name, "-", "_") == written {
			return name
		}
	}
	return written
}

func nearestVariable(variable string) string {
	if rest, ok := strings.CutPrefix(variable, pluginsPrefix); ok {
		if name, field, ok := strings.Cut(strings.ToLower(rest), "_"); ok {
			return variableFor(nearestKey([]string{"plugins", name, field}))
		}
	}
	candidates := slices.Clone(otherVariables)
	for _, key := range keyNames() {
		candidates = append(candidates, variableFor(key))
	}
	return nearest(variable, candidates)
}
