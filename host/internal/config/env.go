package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const envPrefix = "POSTERN_"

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

func (c *Config) readEnvironment(env environment) error {
	c.AdminKey = env["POSTERN_ADMIN_KEY"]
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(env)) {
		// An empty variable counts as unset: templates pass on what they lack so.
		if env[name] == "" || !isSetting(name) {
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
	rest, ok := strings.CutPrefix(strings.ToLower(variable), "postern_plugins_")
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

// pluginNamed reads a plugin's name from a variable, where a hyphen can only be
// written as an underscore.
func (c *Config) pluginNamed(written string) string {
	if _, known := c.Plugins[written]; known {
		return written
	}
	return strings.ReplaceAll(written, "_", "-")
}

func nearestVariable(variable string) string {
	if rest, ok := strings.CutPrefix(variable, "POSTERN_PLUGINS_"); ok {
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
