package config

import (
	"maps"
	"slices"
	"strings"
)

// setter checks a value, given as text, and stores it.
type setter func(text string) error

func into[T any](field *T, parse func(string) (T, error)) setter {
	return func(text string) error {
		value, err := parse(text)
		if err == nil {
			*field = value
		}
		return err
	}
}

// keys lists every key outside the plugins table. The file and the environment
// both go through it, so that the two cannot differ.
func (c *Config) keys(path func(string) (string, error)) map[string]setter {
	return map[string]setter{
		"data_dir":      into(&c.DataDir, path),
		"listen":        into(&c.Listen, parseListen),
		"public_url":    into(&c.PublicURL, parseBaseURL),
		"plugin_dir":    into(&c.PluginDir, path),
		"database_url":  into(&c.DatabaseURL, parseDatabaseURL),
		"workers":       into(&c.Workers, between(1, 10_000)),
		"prepare_ahead": into(&c.PrepareAhead, parseDuration),
		"log_level":     into(&c.LogLevel, oneOf("trace", "debug", "info", "warn", "error")),
		"min_free_disk": into(&c.MinFreeDisk, parseSize),

		"vault.key_file":     into(&c.Vault.KeyFile, path),
		"vault.kms_key_id":   into(&c.Vault.KMSKeyID, parseText),
		"vault.kms_endpoint": into(&c.Vault.KMSEndpoint, parseBaseURL),

		"retry.base":       into(&c.Retry.Base, positive(parseDuration)),
		"retry.factor":     into(&c.Retry.Factor, parseFactor),
		"retry.jitter":     into(&c.Retry.Jitter, parseDuration),
		"retry.max":        into(&c.Retry.Max, positive(parseDuration)),
		"retry.attempts":   into(&c.Retry.Attempts, between(1, 1000)),
		"retry.timeout":    into(&c.Retry.Timeout, positive(parseDuration)),
		"retry.on_unknown": into(&c.Retry.OnUnknown, oneOf(Resend, Hold)),

		"health.every":     into(&c.Health.Every, positive(parseDuration)),
		"engagement.every": into(&c.Engagement.Every, positive(parseDuration)),

		"retention.events":      into(&c.Retention.Events, positive(parseDuration)),
		"retention.posts":       into(&c.Retention.Posts, parseDuration),
		"retention.audit":       into(&c.Retention.Audit, parseDuration),
		"retention.remote_ids":  into(&c.Retention.RemoteIDs, positive(parseDuration)),
		"retention.idempotency": into(&c.Retention.Idempotency, positive(parseDuration)),
		"retention.media":       into(&c.Retention.Media, positive(parseDuration)),
		"retention.every":       into(&c.Retention.Every, positive(parseDuration)),

		"schedules.grace": into(&c.Schedules.Grace, positive(parseDuration)),

		"limits.in_flight":  into(&c.Limits.InFlight, between(1, 1_000_000)),
		"limits.key_rate":   into(&c.Limits.KeyRate, parseBudgets),
		"limits.media_size": into(&c.Limits.MediaSize, positive(parseSize)),

		"webhooks.allow_private": into(&c.Webhooks.AllowPrivate, parseBool),
	}
}

// setter finds the setter for a key, given as its parts, or returns nil.
func (c *Config) setter(key []string, path func(string) (string, error)) setter {
	if len(key) < 3 || key[0] != "plugins" {
		return c.keys(path)[strings.Join(key, ".")]
	}
	name := key[1]
	plugin := c.Plugins[name]
	var set setter
	switch {
	case len(key) == 3 && key[2] == "sha256":
		set = into(&plugin.SHA256, parseSHA256)
	case len(key) == 3 && key[2] == "rate_limit":
		set = into(&plugin.RateLimit, optional(parseBudgets))
	case len(key) == 4 && key[2] == "settings":
		set = func(text string) error {
			if plugin.Settings == nil {
				plugin.Settings = map[string]string{}
			}
			plugin.Settings[key[3]] = text
			return nil
		}
	default:
		return nil
	}
	return func(text string) error {
		err := set(text)
		c.Plugins[name] = plugin
		return err
	}
}

func keyNames() []string { return slices.Sorted(maps.Keys(new(Config).keys(parseText))) }

// nearestKey returns the known key that an unknown one was most likely meant as.
func nearestKey(key []string) string {
	candidates := keyNames()
	last := key[len(key)-1]
	if len(key) >= 3 {
		prefix := "plugins." + key[1] + "."
		candidates = append(candidates, prefix+"sha256", prefix+"rate_limit")
		if len(key) > 3 {
			candidates = append(candidates, prefix+"settings."+last)
		}
	}
	// A key that is spelt right is probably in the wrong table.
	misplaced := slices.DeleteFunc(slices.Clone(candidates), func(c string) bool { return !strings.HasSuffix("."+c, "."+last) })
	if len(misplaced) > 0 {
		candidates = misplaced
	}
	written := strings.ToLower(strings.Join(key, "."))
	best := nearest(written, candidates)
	// Any name can be a plugin's own setting, so that is the last resort.
	if len(key) == 3 && key[0] == "plugins" && distance(written, best) > 3 {
		return "plugins." + key[1] + ".settings." + last
	}
	return best
}

func nearest(written string, candidates []string) string {
	return slices.MinFunc(candidates, func(a, b string) int { return distance(written, a) - distance(written, b) })
}

// distance counts the insertions, deletions and changes that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			change := diagonal
			if a[i] != b[j] {
				change++
			}
			diagonal, row[j+1] = row[j+1], min(change, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
