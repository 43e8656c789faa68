package config

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestEncodings(t *testing.T) {
	const text = "# für\r\nworkers = 7\r\n[plugins.example.settings]\r\nname = \"é😀\"\r\n"
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":              unicode.UTF8,
		"UTF-8 with a mark":  unicode.UTF8BOM,
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, unmarked": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE, unmarked": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		t.Run(name, func(t *testing.T) {
			encoded, err := e.NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			c := loadText(t, encoded)
			same(t, c.Workers, 7)
			same(t, c.Plugins["example"].Settings["name"], "é😀")
		})
	}
}

func TestSettingsKeepTheirSpelling(t *testing.T) {
	c := loadText(t, `[plugins]
example = { rate_limit = "", settings = { version = 202_610, minor = 1.10, on = true, code = "007", "a.b" = "" } }`)
	same(t, c.Plugins["example"], Plugin{Settings: map[string]string{"version": "202610", "minor": "1.10", "on": "true", "code": "007", "a.b": ""}})
}

func TestUnknownKeysAreNamedWithTheNearest(t *testing.T) {
	for text, want := range map[string]string{
		"\n\nworker = 1":                        `config.toml:3: unknown key "worker"; the nearest is "workers"`,
		"[retry]\natempts = 1":                  `:2: unknown key "retry.atempts"; the nearest is "retry.attempts"`,
		"[retries]\nbase = '1s'":                `"retries.base"; the nearest is "retry.base"`,
		"[webhooks]\nlog_level = 'info'":        `"webhooks.log_level"; the nearest is "log_level"`,
		"key_file = 'k'":                        `the nearest is "vault.key_file"`,
		"Data-Dir = 'd'":                        `the nearest is "data_dir"`,
		"[plugins.example]\nratelimit = 'off'":  `the nearest is "plugins.example.rate_limit"`,
		"[plugins.example]\napi_url = 'x'":      `the nearest is "plugins.example.settings.api_url"`,
		"[plugin.example.settings]\napi = 'x'":  `the nearest is "plugins.example.settings.api"`,
		"[plugins.example.settings]\na = ['x']": `:2: plugins.example.settings.a: it takes one`,
		"admin_key = 'x'":                       "POSTERN_ADMIN_KEY",
		"workers = 1\nworkers = 2":              "config.toml:2:",
		"\nlisten = localhost":                  "config.toml:2:",
		"\nprepare_ahead = 15m":                 "quotes",
		"data_dir = \"C:\\Users\\me\"":          "single quotes",
		"\n# f\xfcr":                            ":2: the file is not UTF-8",
		"workers =\u00a01":                      "no-break space",
		"workers = 1\r# next\r":                 "bare CR",
		"[[retry]]\nbase = '1s'":                "[retry]",
		strings.Repeat("#", maxFileSize+1):      "too large",
	} {
		_, err := tryText(t, text)
		says(t, err, want)
	}
}

func TestBadValuesAreNamedInBothForms(t *testing.T) {
	for _, c := range []struct{ key, value, want string }{
		{"workers", "0", "from 1 to"},
		{"workers", "1.5", "whole number"},
		{"listen", "8470", "address and port"},
		{"listen", "localhost:70000", "address and port"},
		{"public_url", "example.com", "https://"},
		{"public_url", "https://example.com/?a", "no user, query or fragment"},
		{"data_dir", "~other/data", "full path"},
		{"log_level", "loud", "trace, debug"},
		{"retry.base", "5", "not a duration"},
		{"retention.events", "30d", `"168h" for 7 days`},
		{"retry.jitter", "-1s", "negative"},
		{"health.every", "0", "more than zero"},
		{"retry.factor", "nan", "from 1 to 100"},
		{"retry.on_unknown", "retry", "resend, hold"},
		{"limits.media_size", "1,5GB", "not a size"},
		{"limits.media_size", "10EB", "not a size"},
		{"min_free_disk", "-1", "not a size"},
		{"limits.key_rate", "300", "not a rate"},
		{"webhooks.allow_private", "maybe", "true or false"},
		{"plugins.example.rate_limit", "0/1m", "not a rate"},
		{"plugins.example.rate_limit", "1/1m,", "not a rate"},
		{"plugins.example.sha256", "abcd", "64 hexadecimal"},
	} {
		_, err := tryText(t, c.key+" = '"+c.value+"'")
		says(t, err, "config.toml:1: "+c.key, c.want)
		_, err = tryText(t, "", variableFor(c.key)+"="+c.value)
		says(t, err, variableFor(c.key), c.want)
	}
}

func TestEveryBadValueIsListed(t *testing.T) {
	_, err := tryText(t, "workers = 0\nlisten = 1", "POSTERN_LOG_LEVEL=loud", "POSTERN_PLUGINS_A_SHA256=1")
	says(t, err, ":1: workers", ":2: listen", "POSTERN_LOG_LEVEL", "POSTERN_PLUGINS_A_SHA256")
}

func TestPasswordIsNeverShown(t *testing.T) {
	for _, text := range []string{
		`database_url = "postgres://user:hunter2/x@db.example/postern"`,
		`database_url = "mysql://user:hunter2@db.example/postern"`,
		`database_url = "host=db.example password=hunter2"`,
		`database_url = "postgres://user:hunter2@db.example/postern`,
		`database_url = postgres://user:hunter2@db.example/postern`,
		`databse_url = "postgres://user:hunter2@db.example/postern"`,
		`public_url = "https://user:hunter2@example.com"`,
	} {
		if _, err := tryText(t, text); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got error %v, want one without the password", text, err)
		}
	}
}
