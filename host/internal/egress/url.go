package egress

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// ErrRefused is in the chain of every error that the address rule causes.
var ErrRefused = errors.New("private and loopback addresses are refused")

// numericHost matches a host that ends in a number. Some resolvers take such a
// host (2130706433, 0x7f.1, 127.1) for an IPv4 address, and no real name is one.
var numericHost = regexp.MustCompile(`(^|\.)(\d+|0x[0-9a-f]*)$`)

// CheckURL refuses a URL that could never be requested, without any look-up. A
// name that passes is judged again by Client, once its addresses are known. The
// error repeats no more than the host, since a URL may hold a secret.
func CheckURL(raw string, allowPrivate bool) error {
	u, err := url.Parse(raw)
	if err != nil {
		return errors.New("the URL is malformed: write it like https://example.com/path")
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	switch {
	case u.Scheme != "http" && u.Scheme != "https":
		return errors.New("the URL must begin with https:// or http://")
	case host == "":
		return errors.New("the URL has no host: write it like https://example.com/path")
	case u.User != nil:
		return errors.New("the URL holds a user name or password: remove it")
	}
	if port := u.Port(); port != "" {
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
			return errors.New("the URL's port must be from 1 to 65535")
		}
	}
	if allowPrivate {
		return nil
	}
	if addr, err := netip.ParseAddr(host); err == nil {
		return judge(addr)
	}
	if host == "localhost" || strings.HasSuffix(host, ".localhost") || numericHost.MatchString(host) {
		return fmt.Errorf("%.64q is not a public host: %w", host, ErrRefused)
	}
	return nil
}

func judge(addr netip.Addr) error {
	if !Allowed(addr) {
		return fmt.Errorf("%s is not a public address: %w", addr.WithZone(""), ErrRefused)
	}
	return nil
}
