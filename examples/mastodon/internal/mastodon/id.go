package mastodon

import (
	"context"
	"net/url"
	"regexp"
	"strings"

	"github.com/postern/postern/connector"
)

// kind is what an id names.
type kind string

const (
	accountKind kind = "account"
	statusKind  kind = "status"
)

var (
	number = regexp.MustCompile(`^\d{1,20}$`)
	// statusPath matches a status's page, and its ActivityPub id. A page under
	// /@user@domain shows another server's status, so it does not match.
	statusPath = regexp.MustCompile(`^/(?:@[\w.-]+|(?:ap/)?users/[\w.-]+/statuses|web/statuses)/(\d{1,20})/?$`)
)

// urn qualifies an id with the server's domain, since each server numbers its
// accounts and statuses by itself.
func (c *Connector) urn(k kind, id string) string {
	return "urn:mastodon:" + c.domain + ":" + string(k) + ":" + id
}

// local is the inverse of urn. It refuses the ids of other servers.
func (c *Connector) local(k kind, urn string) (id string, ok bool) {
	id, ok = strings.CutPrefix(urn, c.urn(k, ""))
	return id, ok && number.MatchString(id)
}

// owns keeps a token from going to a server that did not issue it, as it would
// after the operator changed server_url.
func (c *Connector) owns(s connector.Session) error {
	if _, ok := c.local(accountKind, s.Account); !ok {
		return connector.Errorf(connector.ClassAuth, "%s is not an account on %s; restore the plugin's server_url and domain, or connect anew", s.Account, c.domain)
	}
	return nil
}

// Locate takes a status's URN, its number, or its URL on this server.
func (c *Connector) Locate(_ context.Context, req connector.LocateRequest) (connector.LocateResult, error) {
	found := func(id, path string) (connector.LocateResult, error) {
		return connector.LocateResult{Post: connector.RemotePost{ID: c.urn(statusKind, id), URL: c.server + path}}, nil
	}
	ref := strings.TrimSpace(req.Reference)
	if id := strings.TrimPrefix(ref, c.urn(statusKind, "")); number.MatchString(id) {
		// The server redirects from here, and needs no user name to do it.
		return found(id, "/web/statuses/"+id)
	}
	if u, err := url.Parse(ref); err == nil && strings.EqualFold(u.Scheme+"://"+u.Host, c.server) {
		if m := statusPath.FindStringSubmatch(u.Path); m != nil {
			return found(m[1], u.Path)
		}
	}
	return connector.LocateResult{}, connector.Errorf(connector.ClassInvalid, "%q is not a status on %s; give its URL, such as %s/@name/123", ref, c.domain, c.server)
}
