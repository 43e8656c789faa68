package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/postern/postern/connector"
)

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func tryText(t *testing.T, text string, environ ...string) (Config, error) {
	t.Helper()
	dir := t.TempDir()
	return Load(write(t, filepath.Join(dir, "config.toml"), text), append([]string{"HOME=" + dir}, environ...))
}

func loadText(t *testing.T, text string, environ ...string) Config {
	t.Helper()
	c, err := tryText(t, text, environ...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func load(t *testing.T, path string, environ ...string) Config {
	t.Helper()
	c, err := Load(path, environ)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func says(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one that says %q", err, part)
		}
	}
}

func TestNoFileGivesTheDefaults(t *testing.T) {
	home := t.TempDir()
	got, want := load(t, "", "HOME="+home), Default()
	want.DataDir = filepath.Join(home, ".local/share/postern")
	want.Vault.KeyFile = filepath.Join(home, ".config/postern/master.key")
	want.PluginDir = got.PluginDir
	same(t, got, want)
	if _, err := os.Stat(filepath.Join(got.PluginDir, filepath.Base(os.Args[0]))); err != nil {
		t.Errorf("plugin_dir is not the binary's directory: %v", err)
	}
}

func TestEveryKeyInBothForms(t *testing.T) {
	dir := t.TempDir()
	values := map[string]string{
		"data_dir": dir + "/data", "listen": ":0", "public_url": "https://example.com/postern/", "plugin_dir": dir + "/plugins",
		"database_url": "postgres://db.example/postern", "workers": "3", "prepare_ahead": "1m", "log_level": "DEBUG", "min_free_disk": "1KiB",
		"vault.key_file": dir + "/key", "vault.kms_key_id": "alias/postern", "vault.kms_endpoint": "https://kms.example",
		"retry.base": "2s", "retry.factor": "1.5", "retry.jitter": "0", "retry.max": "3s", "retry.attempts": "5", "retry.timeout": "4s",
		"retry.on_unknown": "hold", "health.every": "5s", "engagement.every": "6s", "retention.events": "7s", "retention.posts": "8s",
		"retention.remote_ids": "14s", "retention.audit": "13s", "retention.idempotency": "9s", "retention.media": "10s", "retention.every": "11s", "schedules.grace": "12s",
		"limits.in_flight": "7", "limits.key_rate": "off", "limits.media_size": "1.5 MB", "webhooks.allow_private": "true",
		"plugins.example.sha256": strings.Repeat("AB", 32), "plugins.example.rate_limit": "300/1m, 150/24h",
		"plugins.example.settings.api_url": "https://api.example",
	}
	for _, key := range keyNames() {
		if values[key] == "" {
			t.Errorf("%s is not covered", key)
		}
	}
	const s = time.Second
	want := Config{
		DataDir: filepath.Join(dir, "data"), Listen: ":0", PublicURL: "https://example.com/postern", PluginDir: filepath.Join(dir, "plugins"),
		DatabaseURL: "postgres://db.example/postern", Workers: 3, PrepareAhead: time.Minute, LogLevel: "debug", MinFreeDisk: 1024,
		Vault:  Vault{KeyFile: filepath.Join(dir, "key"), KMSKeyID: "alias/postern", KMSEndpoint: "https://kms.example"},
		Retry:  Retry{Base: 2 * s, Factor: 1.5, Max: 3 * s, Attempts: 5, Timeout: 4 * s, OnUnknown: Hold},
		Health: Health{5 * s}, Engagement: Engagement{6 * s}, Schedules: Schedules{12 * s}, Webhooks: Webhooks{true},
		Retention: Retention{Events: 7 * s, Posts: 8 * s, Audit: 13 * s, RemoteIDs: 14 * s, Idempotency: 9 * s, Media: 10 * s, Every: 11 * s},
		Limits:    Limits{InFlight: 7, KeyRate: []connector.Budget{}, MediaSize: 1_500_000},
		Plugins: map[string]Plugin{"example": {
			SHA256:    strings.Repeat("ab", 32),
			RateLimit: []connector.Budget{{Requests: 300, Per: time.Minute}, {Requests: 150, Per: 24 * time.Hour}},
			Settings:  map[string]string{"api_url": "https://api.example"},
		}},
	}
	var environ, lines []string
	for key, value := range values {
		environ = append(environ, variableFor(key)+"="+value)
		lines = append(lines, key+" = '"+value+"'")
	}
	same(t, load(t, "", environ...), want)
	want.File = write(t, filepath.Join(dir, "config.toml"), strings.Join(lines, "\n"))
	same(t, load(t, want.File), want)
}

func TestEnvironmentOverridesTheFileUnlessEmpty(t *testing.T) {
	c := loadText(t, "workers = 2\nlog_level = 'warn'\n[plugins.example.settings]\na = 'file'\nb = 'file'",
		"POSTERN_WORKERS=5", "POSTERN_LOG_LEVEL=", "POSTERN_PLUGINS_EXAMPLE_SETTINGS_B=x=y", "POSTERN_ADMIN_KEY=key\n")
	same(t, c.Workers, 5)
	same(t, c.LogLevel, "warn")
	same(t, c.AdminKey, "key")
	same(t, c.Plugins, map[string]Plugin{"example": {Settings: map[string]string{"a": "file", "b": "x=y"}}})
}

func TestUnderscoreInAVariableMayBeAHyphen(t *testing.T) {
	dir := filepath.Dir(write(t, filepath.Join(t.TempDir(), "postern-plugin-is-installed"), ""))
	c := loadText(t, "plugins.in-file.rate_limit = '1/1s'", "POSTERN_PLUGIN_DIR="+dir, "POSTERN_PLUGINS_IN_FILE_RATE_LIMIT=off",
		"POSTERN_PLUGINS_IS_INSTALLED_RATE_LIMIT=off", "POSTERN_PLUGINS_AS_WRITTEN_RATE_LIMIT=off")
	off := Plugin{RateLimit: []connector.Budget{}}
	same(t, c.Plugins, map[string]Plugin{"in-file": off, "is-installed": off, "as_written": off})
}

func TestUnknownVariablesAreWarnedOf(t *testing.T) {
	c := loadText(t, "", "POSTERN_RETRY_BAES=hunter2", "POSTERN_PLUGINS_EXAMPLE_API_URL=x", "PATH=/bin",
		"POSTERN_URL=x", "POSTERN_API_KEY=x", "POSTERN_TEST_ANY=x", "POSTERN_LIVE_ANY=x")
	same(t, c.Warnings, []string{
		"POSTERN_RETRY_BAES is not a setting and is ignored; the nearest is POSTERN_RETRY_BASE",
		"POSTERN_PLUGINS_EXAMPLE_API_URL is not a setting and is ignored; the nearest is POSTERN_PLUGINS_EXAMPLE_SETTINGS_API_URL",
	})
}

func TestWhichFileIsRead(t *testing.T) {
	dir := t.TempDir()
	usual := write(t, filepath.Join(dir, ".config/postern/config.toml"), "")
	xdg := write(t, filepath.Join(dir, "xdg/postern/config.toml"), "")
	named := write(t, filepath.Join(dir, "named.toml"), "")
	home := "HOME=" + dir
	same(t, load(t, "", home).File, usual)
	same(t, load(t, "", home, "XDG_CONFIG_HOME=relative").File, usual)
	same(t, load(t, "", home, "XDG_CONFIG_HOME="+filepath.Join(dir, "xdg")).File, xdg)
	same(t, load(t, "", home, "POSTERN_CONFIG=~/named.toml").File, named)
	same(t, load(t, xdg, home, "POSTERN_CONFIG="+named).File, xdg)
	same(t, load(t, "", "HOME="+named).File, "")
	_, err := Load(filepath.Join(dir, "absent.toml"), []string{home})
	says(t, err, "absent.toml")
}

func TestPaths(t *testing.T) {
	home, cwd := t.TempDir(), t.TempDir()
	t.Chdir(cwd)
	c := loadText(t, "data_dir = 'data'\nvault.key_file = '~/key'", "HOME="+home, "POSTERN_PLUGIN_DIR=bin")
	same(t, c.DataDir, filepath.Join(filepath.Dir(c.File), "data"))
	same(t, c.Vault.KeyFile, filepath.Join(home, "key"))
	same(t, c.PluginDir, filepath.Join(cwd, "bin"))
	same(t, loadText(t, "data_dir = ''", "XDG_DATA_HOME="+home).DataDir, filepath.Join(home, "postern"))
}

func TestWithoutAHome(t *testing.T) {
	data := "POSTERN_DATA_DIR=" + t.TempDir()
	_, err := Load("", nil)
	says(t, err, "HOME", "POSTERN_DATA_DIR")
	_, err = Load("", []string{data})
	says(t, err, "HOME", "POSTERN_VAULT_KEY_FILE")
	_, err = Load("", []string{data, "POSTERN_VAULT_KEY_FILE=~/key"})
	says(t, err, "HOME is not set")
	same(t, load(t, "", data, "POSTERN_VAULT_KMS_KEY_ID=id").Vault, Vault{KMSKeyID: "id"})
}

func TestEveryKeyIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range keyNames() {
		if !strings.Contains(string(page), "| `"+key+"` |") {
			t.Errorf("%s has no row", key)
		}
	}
}
