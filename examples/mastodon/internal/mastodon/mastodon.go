// Package mastodon is the connector for one Mastodon server, which the operator
// names. It never sends a token anywhere else, not even along a redirect.
package mastodon

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

// What a stock server allows.
const (
	defaultCharacters = 500
	maxImages         = 4
	maxImageBytes     = 16<<20 - 1
	maxAltLength      = 1500

	// resendWindow leaves a margin within the hour for which a server keeps an
	// Idempotency-Key. That hour begins when the status is created.
	resendWindow = 55 * time.Minute
)

var (
	imageTypes   = []string{"image/jpeg", "image/png", "image/gif", "image/webp"}
	visibilities = []string{"public", "unlisted", "private", "direct"}
	validDomain  = regexp.MustCompile(`^[a-z0-9.:\[\]-]+$`)
)

// Connector publishes to a Mastodon server.
type Connector struct {
	client     *http.Client
	server     string // the origin, with no slash at its end
	domain     string
	characters int
}

var (
	_ connector.Connector = (*Connector)(nil)
	_ connector.Revoker   = (*Connector)(nil)
	_ connector.Preparer  = (*Connector)(nil)
	_ connector.Deleter   = (*Connector)(nil)
	_ connector.Locator   = (*Connector)(nil)
)

// New returns a connector that has yet to be configured.
func New() *Connector {
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Connector{client: &http.Client{CheckRedirect: stay}, characters: defaultCharacters}
}

// Describe implements [connector.Connector].
func (c *Connector) Describe(context.Context, connector.DescribeRequest) (connector.Manifest, error) {
	return connector.Manifest{
		Name:    "mastodon",
		Title:   "Mastodon",
		Version: "0.1.0",
		Settings: []connector.Setting{
			{Name: "server_url", Required: true, Help: "the server's address, such as https://mastodon.example"},
			{Name: "domain", Help: "the server's name in ids, which must never change; by default the host of server_url"},
			{Name: "max_characters", Default: strconv.Itoa(defaultCharacters), Help: "the server's limit on a status"},
		},
		Profiles: []connector.Profile{
			{Name: "account", Help: "posts as the account that signs in", Scopes: []string{"profile", "write:statuses", "write:media"}},
		},
		PKCE: true,
		Limits: connector.Limits{
			TextLength:   c.characters,
			TextUnit:     connector.Graphemes,
			AltLength:    maxAltLength,
			Media:        maxImages,
			MediaTypes:   imageTypes,
			Visibilities: visibilities,
		},
		Budgets:      []connector.Budget{{Requests: 300, Per: 5 * time.Minute}},
		ResendWindow: resendWindow,
	}, nil
}

// Configure implements [connector.Connector].
func (c *Connector) Configure(_ context.Context, req connector.ConfigureRequest) (connector.ConfigureResult, error) {
	bad := func(format string, args ...any) (connector.ConfigureResult, error) {
		return connector.ConfigureResult{}, connector.Errorf(connector.ClassMisconfigured, format, args...)
	}
	// The value stays out of the message, since it may hold a password.
	u, err := url.Parse(strings.TrimSuffix(req.Settings["server_url"], "/"))
	if err != nil || u.Hostname() == "" || u.String() != u.Scheme+"://"+u.Host {
		return bad("server_url must be a scheme and a host, such as https://mastodon.example")
	}
	loopback := u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback()
	if u.Scheme != "https" && (u.Scheme != "http" || !loopback) {
		return bad("server_url must use https; plain http is for loopback only")
	}
	domain := strings.ToLower(cmp.Or(req.Settings["domain"], u.Host))
	if !validDomain.MatchString(domain) {
		return bad("domain is %q; set it to a host name in ASCII, such as mastodon.example", domain)
	}
	characters, err := strconv.Atoi(req.Settings["max_characters"])
	if err != nil || characters < 1 {
		return bad("max_characters is %q; it must be a number above 0", req.Settings["max_characters"])
	}
	c.server, c.domain, c.characters = u.String(), domain, characters
	return connector.ConfigureResult{}, nil
}
