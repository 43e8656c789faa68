// Package linkedin is Postern's connector for LinkedIn.
//
// It keeps nothing between calls but its settings. It never repeats a write,
// follows a redirect, or lets a secret into an error, and it sends a token only
// to the two configured origins and to LinkedIn's own upload URLs.
package linkedin

import (
	"context"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/postern/postern/connector"
)

// Connector implements [connector.Connector] and every optional interface.
type Connector struct {
	version  string
	http     *http.Client
	settings atomic.Pointer[settings]
}

// New makes a connector with the default settings. The version is the plugin's.
func New(version string) *Connector {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	// The default of two would have most of the host's workers dial anew each time.
	transport.MaxIdleConnsPerHost = 256
	transport.MaxIdleConns = 512
	c := &Connector{version: version, http: &http.Client{Transport: transport, CheckRedirect: refuseRedirect}}
	c.settings.Store(&defaults)
	return c
}

func refuseRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// Describe gives the manifest under the current settings.
func (c *Connector) Describe(context.Context, connector.DescribeRequest) (connector.Manifest, error) {
	set := c.settings.Load()
	capabilities := connector.Capabilities(c)
	if set.ugc {
		capabilities = slices.DeleteFunc(capabilities, func(c connector.Capability) bool { return c == connector.CanEdit })
	}
	return connector.Manifest{
		Name:         "linkedin",
		Title:        "LinkedIn",
		Version:      c.version,
		Capabilities: capabilities,
		Settings:     settingList(),
		AppOptions: []connector.Setting{{
			Name: optionApplicationID,
			Help: "The app's number, from its address in LinkedIn's developer portal. Only webhook subscriptions need it.",
		}},
		Profiles: profiles(),
		Limits:   set.limits(),
		Budgets:  []connector.Budget{{Requests: 300, Per: time.Minute}},
		// LinkedIn documents a duplicate check of ten minutes.
		ResendWindow:  5 * time.Minute,
		MetricsScopes: []string{scopeMemberAnalytics, scopePageAdmin, scopePageReactions},
		Warnings:      versionWarnings(set.version, time.Now()),
	}, nil
}

// Configure checks the operator's settings and adopts them.
func (c *Connector) Configure(_ context.Context, req connector.ConfigureRequest) (connector.ConfigureResult, error) {
	set, err := parseSettings(req.Settings)
	if err == nil {
		c.settings.Store(set)
	}
	return connector.ConfigureResult{}, err
}
