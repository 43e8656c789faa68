package linkedin

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

type settings struct {
	apiURL, authURL string // with no trailing slash
	version         string
	ugc             bool // publish through /v2/ugcPosts and /v2/assets
	mediaWait       time.Duration
}

var defaults = settings{
	apiURL:    "https://api.linkedin.com",
	authURL:   "https://www.linkedin.com",
	version:   "202610",
	mediaWait: 5 * time.Second,
}

func settingList() []connector.Setting {
	return []connector.Setting{
		{Name: "api_url", Default: defaults.apiURL, Help: "Where LinkedIn's API is. Plain HTTP is for loopback only."},
		{Name: "auth_url", Default: defaults.authURL, Help: "Where LinkedIn's OAuth endpoints are. Plain HTTP is for loopback only."},
		{Name: "api_version", Default: defaults.version, Help: "The release of LinkedIn's API, as YYYYMM. Each lasts about a year."},
		{Name: "api", Default: "posts", Help: `"posts", or "ugc" for the older /v2/ugcPosts and /v2/assets.`},
		{Name: "media_wait", Default: defaults.mediaWait.String(), Help: "How long to wait before posting a document or video whose status the token cannot read."},
	}
}

func parseSettings(values map[string]string) (*settings, error) {
	set := defaults
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if err := set.apply(name, values[name]); err != nil {
			return nil, connector.Errorf(connector.ClassMisconfigured, "setting %s: %v", name, err)
		}
	}
	return &set, nil
}

var versionPattern = regexp.MustCompile(`^20\d\d(0[1-9]|1[0-2])$`)

func (s *settings) apply(name, value string) (err error) {
	switch name {
	case "api_url":
		s.apiURL, err = baseURL(cmp.Or(value, s.apiURL))
	case "auth_url":
		s.authURL, err = baseURL(cmp.Or(value, s.authURL))
	case "api_version":
		if s.version = cmp.Or(value, s.version); !versionPattern.MatchString(s.version) {
			return fmt.Errorf("%q is not a year and a month, such as %s", value, defaults.version)
		}
	case "api":
		if s.ugc = value == "ugc"; !s.ugc && value != "posts" && value != "" {
			return fmt.Errorf(`%q is neither "posts" nor "ugc"`, value)
		}
	case "media_wait":
		if s.mediaWait, err = time.ParseDuration(cmp.Or(value, s.mediaWait.String())); err != nil || s.mediaWait < 0 {
			return fmt.Errorf(`%q is not a length of time, such as "5s"`, value)
		}
	default:
		return errors.New("there is no such setting; LinkedIn has api_url, auth_url, api_version, api and media_wait")
	}
	return err
}

// baseURL does not quote a bad value, which could hold a password.
func baseURL(raw string) (string, error) {
	u, err := url.Parse(raw)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return "", errors.New("it must be a URL that begins with https://")
	case u.User != nil || strings.ContainsAny(raw, "?#"):
		return "", errors.New("it must have no user name, query or fragment")
	case u.Scheme == "http" && !isLoopback(u.Hostname()):
		return "", fmt.Errorf("plain HTTP would expose tokens on the way to %s; use https://, or a loopback address", u.Hostname())
	}
	return strings.TrimRight(u.String(), "/"), nil
}

func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

// mayUploadTo reports whether u may be given a token, or a person's file.
func (s *settings) mayUploadTo(u *url.URL) bool {
	if u.User != nil {
		return false
	}
	if u.Scheme == "https" && isLinkedIn(u.Hostname()) {
		return true
	}
	return slices.ContainsFunc([]string{s.apiURL, s.authURL}, func(base string) bool {
		b, err := url.Parse(base)
		return err == nil && origin(b) == origin(u)
	})
}

func origin(u *url.URL) string {
	port := "443"
	if u.Scheme == "http" {
		port = "80"
	}
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
}
