package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Load returns the defaults, overridden by a file and then by environ, which is
// in the form of [os.Environ]. With an empty path the file is POSTERN_CONFIG, or
// else the user's config.toml if there is one. The error lists every bad value.
func Load(path string, environ []string) (Config, error) {
	env := parseEnviron(environ)
	c := Default()
	var err error
	if c.File, err = env.configFile(path); err != nil {
		return Config{}, err
	}
	c.AdminKey = env["POSTERN_ADMIN_KEY"]
	if err = errors.Join(c.readFile(env), c.readEnvironment(env, false)); err == nil {
		err = c.fillPaths(env)
	}
	// The plugins' variables come last, since their names depend on plugin_dir.
	if err := errors.Join(err, c.readEnvironment(env, true)); err != nil {
		return Config{}, err
	}
	return c, nil
}

func (e environment) configFile(path string) (string, error) {
	if named := cmp.Or(path, e["POSTERN_CONFIG"]); named != "" {
		return e.pathsFrom("")(named)
	}
	usual := e.configPath("config.toml")
	if usual == "" {
		return "", nil
	}
	// A service's home may be /dev/null.
	if _, err := os.Stat(usual); errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return "", nil
	}
	return usual, nil
}

func (c *Config) fillPaths(env environment) error {
	c.DataDir = cmp.Or(c.DataDir, env.userDir("XDG_DATA_HOME", ".local/share"))
	if c.DataDir == "" {
		return errors.New("HOME is not set, so data_dir has no default; set data_dir or POSTERN_DATA_DIR")
	}
	c.Vault.KeyFile = cmp.Or(c.Vault.KeyFile, env.configPath("master.key"))
	if c.Vault.KeyFile == "" && c.Vault.KMSKeyID == "" {
		return errors.New("HOME is not set, so vault.key_file has no default; set vault.key_file or POSTERN_VAULT_KEY_FILE")
	}
	if c.PluginDir != "" {
		return nil
	}
	binary, err := os.Executable()
	if err == nil {
		binary, err = filepath.EvalSymlinks(binary)
	}
	if err != nil {
		return fmt.Errorf("finding the postern binary: %w; set plugin_dir", err)
	}
	c.PluginDir = filepath.Dir(binary)
	return nil
}

func (e environment) home() string { return cmp.Or(e["HOME"], e["USERPROFILE"]) }

// userDir is Postern's directory under an XDG base, or "" if there is none.
func (e environment) userDir(variable, inHome string) string {
	if base := e[variable]; filepath.IsAbs(base) {
		return filepath.Join(base, "postern")
	}
	if e.home() == "" {
		return ""
	}
	return filepath.Join(e.home(), inHome, "postern")
}

func (e environment) configPath(name string) string {
	dir := e.userDir("XDG_CONFIG_HOME", ".config")
	if dir == "" {
		return ""
	}
	return filepath.Join(dir, name)
}

// pathsFrom returns a parser that makes a path absolute, starting from dir or,
// if that is empty, from the working directory.
func (e environment) pathsFrom(dir string) func(string) (string, error) {
	return optional(func(path string) (string, error) {
		if rest, tilde := strings.CutPrefix(path, "~"); tilde {
			if rest != "" && !os.IsPathSeparator(rest[0]) {
				return "", fmt.Errorf("%q names another user's home; write the full path", path)
			}
			if e.home() == "" {
				return "", fmt.Errorf("%q begins with ~, but HOME is not set; write the full path", path)
			}
			path = filepath.Join(e.home(), rest)
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		return filepath.Abs(path)
	})
}
