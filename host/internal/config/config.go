// Package config reads the host's settings from a TOML file and the
// environment, and checks them.
//
// It knows no platform, reads no variable that it was not handed, and never
// puts a password or key in an error.
package config

import (
	"time"

	"github.com/postern/postern/connector"
)

// Config is every setting of a host.
type Config struct {
	DataDir string
	Listen  string
	// PublicURL has no trailing slash. It is empty unless it was set.
	PublicURL string
	PluginDir string
	// DatabaseURL may hold a password. Empty means the embedded store.
	DatabaseURL  string
	Workers      int
	PrepareAhead time.Duration
	LogLevel     string
	// AdminKey comes from the environment only.
	AdminKey    string
	MinFreeDisk int64

	Vault      Vault
	Retry      Retry
	Health     Health
	Engagement Engagement
	Retention  Retention
	Schedules  Schedules
	Limits     Limits
	Webhooks   Webhooks
	// Plugins has an entry for each plugin that has a setting.
	Plugins map[string]Plugin

	// Warnings tell of variables that look like settings and are not.
	Warnings []string
	// File is the file that was read, if there was one.
	File string
}

// Vault names the master key: the KMS key if there is one, or else the file.
type Vault struct {
	KeyFile     string
	KMSKeyID    string
	KMSEndpoint string
}

// Retry shapes the backoff, Base × Factor^n + random(0, Jitter) up to Max.
type Retry struct {
	Base   time.Duration
	Factor float64
	Jitter time.Duration
	Max    time.Duration
	// Attempts includes the first try.
	Attempts int
	Timeout  time.Duration
	// OnUnknown is Resend or Hold.
	OnUnknown string
}

// What to do about a publish whose outcome is unknown.
const (
	Resend = "resend"
	Hold   = "hold"
)

// Health sets how often connections are checked.
type Health struct {
	Every time.Duration
}

// Engagement sets how often the metrics of posts are collected.
type Engagement struct {
	Every time.Duration
}

// Retention sets how long data is kept, and how often old data is removed.
type Retention struct {
	Events time.Duration
	// Posts and Audit are zero to keep finished posts and the audit log for good.
	Posts       time.Duration
	Audit       time.Duration
	Idempotency time.Duration
	// RemoteIDs counts from the removal of an id's post.
	RemoteIDs time.Duration
	// Media is for uploads that no post uses.
	Media time.Duration
	Every time.Duration
}

// Schedules sets how late a schedule's run may still be made.
type Schedules struct {
	Grace time.Duration
}

// Limits protect the host from its clients.
type Limits struct {
	InFlight int
	// KeyRate is empty for no limit.
	KeyRate   []connector.Budget
	MediaSize int64
}

// Webhooks sets where events may be delivered.
type Webhooks struct {
	AllowPrivate bool
}

// Plugin is the operator's settings for one plugin.
type Plugin struct {
	// SHA256 is in lower case, or empty for any binary.
	SHA256 string
	// RateLimit is nil for the manifest's budgets, and empty for none.
	RateLimit []connector.Budget
	Settings  map[string]string
}

// Default returns the defaults. It leaves the paths empty, since they depend on
// the environment.
func Default() Config {
	const day = 24 * time.Hour
	return Config{
		Listen:       "127.0.0.1:8470",
		Workers:      64,
		PrepareAhead: 15 * time.Minute,
		LogLevel:     "info",
		MinFreeDisk:  100e6,
		Retry: Retry{
			Base: time.Second, Factor: 2, Jitter: time.Second, Max: time.Minute,
			Attempts: 4, Timeout: 30 * time.Second, OnUnknown: Resend,
		},
		Health:     Health{Every: 6 * time.Hour},
		Engagement: Engagement{Every: day},
		Retention:  Retention{Events: 30 * day, Audit: 365 * day, Idempotency: 7 * day, RemoteIDs: 90 * day, Media: 7 * day, Every: time.Hour},
		Schedules:  Schedules{Grace: time.Hour},
		Limits:     Limits{InFlight: 1024, KeyRate: []connector.Budget{{Requests: 20000, Per: time.Second}}, MediaSize: 5e9},
		Plugins:    map[string]Plugin{},
	}
}
