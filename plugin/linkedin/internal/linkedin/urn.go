package linkedin

import (
	"context"
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/postern/postern/connector"
)

const (
	personPrefix  = "urn:li:person:"
	pagePrefix    = "urn:li:organization:"
	ugcPostPrefix = "urn:li:ugcPost:"
)

var (
	postURN = regexp.MustCompile(`urn:li:(?:share|ugcPost):\d+`)
	// postSlug is the end of an address such as /posts/name_words-share-7001-AbCd.
	postSlug = regexp.MustCompile(`^/posts/.*[-_](share|ugcPost)-(\d+)(?:-[\w-]+)?/?$`)
)

func isMember(urn string) bool { return strings.HasPrefix(urn, personPrefix) }

func isPage(urn string) bool {
	return strings.HasPrefix(urn, pagePrefix) || strings.HasPrefix(urn, "urn:li:organizationBrand:")
}

func isPost(urn string) bool { return urn != "" && postURN.FindString(urn) == urn }

// urnID is what follows a URN's type.
func urnID(urn string) string { return urn[strings.LastIndexByte(urn, ':')+1:] }

// postIn is the first post that s names, percent-encoded or not, if any.
func postIn(s string) connector.RemotePost {
	return remotePost(postURN.FindString(colons.Replace(s)))
}

var colons = strings.NewReplacer("%3A", ":", "%3a", ":")

func remotePost(urn string) connector.RemotePost {
	if urn == "" {
		return connector.RemotePost{}
	}
	return connector.RemotePost{ID: urn, URL: "https://www.linkedin.com/feed/update/" + urn + "/"}
}

// Locate reads a post's URN, or an address that holds it.
func (c *Connector) Locate(_ context.Context, req connector.LocateRequest) (connector.LocateResult, error) {
	post, err := locate(req.Reference)
	return connector.LocateResult{Post: post}, err
}

func locate(reference string) (connector.RemotePost, error) {
	reference = strings.TrimSpace(reference)
	if urn := colons.Replace(reference); isPost(urn) {
		return remotePost(urn), nil
	}
	if u, err := url.Parse(reference); err == nil && isLinkedIn(u.Hostname()) {
		if urn := path.Base(u.Path); isPost(urn) {
			return remotePost(urn), nil
		}
		if m := postSlug.FindStringSubmatch(u.Path); m != nil {
			return remotePost("urn:li:" + m[1] + ":" + m[2]), nil
		}
	}
	if strings.Contains(reference, "activity") {
		return connector.RemotePost{}, connector.Errorf(connector.ClassInvalid,
			`%.120q names an activity, whose number is not the post's; choose "Embed this post" on LinkedIn and copy the urn:li:share or urn:li:ugcPost id from there`, reference)
	}
	return connector.RemotePost{}, connector.Errorf(connector.ClassInvalid,
		"%.120q is not a LinkedIn post; give an id such as urn:li:share:7001 or urn:li:ugcPost:7001, or an address that holds one", reference)
}

func isLinkedIn(host string) bool {
	return strings.HasSuffix("."+strings.ToLower(host), ".linkedin.com")
}
