package sim

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// route is one Rest.li method of one resource.
type route struct {
	resource string // its name in a 403
	scopes   string // any one of these will do
	serve    func(*Sim, *call) *reply
}

// commit carries out a call.
func (s *Sim) commit(c *call) *reply {
	defer s.lock()()
	switch {
	case c.isOAuth():
		return s.serveOAuth(c)
	case c.isUpload():
		return s.upload(c)
	}
	return s.serveAPI(c)
}

// splitPath parts /rest/socialActions/X/comments/Y into the shape
// /rest/socialActions/{id}/comments/{id} and the keys X and Y.
func splitPath(path string) (shape string, keys []string) {
	segments := strings.Split(path, "/")
	for i := 3; i < len(segments); i += 2 {
		keys = append(keys, segments[i])
		segments[i] = "{id}"
	}
	return strings.Join(segments, "/"), keys
}

func (s *Sim) serveAPI(c *call) *reply {
	if !strings.HasPrefix(c.path, "/rest/") && !strings.HasPrefix(c.path, "/v2/") {
		return notFound()
	}
	if refusal := s.authenticate(c); refusal != nil {
		return refusal
	}
	version, refusal := s.version(c)
	if refusal != nil {
		return refusal
	}
	shape, keys := splitPath(c.path)
	if refusal := c.parse(keys); refusal != nil {
		return refusal
	}
	method := c.restliMethod(shape)
	r, found := s.routes[shape+" "+method]
	if !found {
		return apiError(http.StatusNotFound, "RESOURCE_NOT_FOUND", "No virtual resource found")
	}
	if refusal := c.checkMethodHeader(shape, method); refusal != nil {
		return refusal
	}
	endpoint := r.resource + "." + strings.Replace(method, "GET_ALL", "GET", 1)
	c.name = endpoint + "." + version
	if !c.token.has(strings.Fields(r.scopes)...) || method == "BATCH_GET" && c.token.app.DevelopmentTier {
		return c.denied()
	}
	if refusal := s.spendQuota(c.token, endpoint); refusal != nil {
		return refusal
	}
	return r.serve(s, c)
}

func (s *Sim) authenticate(c *call) *reply {
	const status = http.StatusUnauthorized
	text, bearer := strings.CutPrefix(c.header.Get("Authorization"), "Bearer ")
	if !bearer {
		return serviceError(status, status, "EMPTY_ACCESS_TOKEN", "Empty oauth2 access token")
	}
	if c.token = s.access[text]; c.token == nil {
		return serviceError(status, 65600, "INVALID_ACCESS_TOKEN", "Invalid access token")
	}
	switch s.tokenStatus(c.token) {
	case "revoked":
		return serviceError(status, 65601, "REVOKED_ACCESS_TOKEN", "The token used in the request has been revoked by the user")
	case "expired":
		return serviceError(status, 65602, "EXPIRED_ACCESS_TOKEN", "The token used in the request has expired")
	}
	return nil
}

// version returns the call's version as LinkedIn's messages spell it.
func (s *Sim) version(c *call) (string, *reply) {
	switch version := c.header.Get("Linkedin-Version"); {
	case strings.HasPrefix(c.path, "/v2/"):
		return "NO_VERSION", nil
	case version == "":
		return "", badRequest("VERSION_MISSING", "A version must be present. Please specify a version by adding the Linkedin-Version header.")
	case !s.versionActive(version):
		return "", apiError(http.StatusUpgradeRequired, "NONEXISTENT_VERSION", "Requested version %s01 is not active", version)
	default:
		return version + "01", nil
	}
}

func (c *call) parse(keys []string) *reply {
	parse := parsePlain
	if c.header.Get("X-Restli-Protocol-Version") == "2.0.0" {
		parse = parseValue
	}
	for _, raw := range keys {
		key, err := parse(raw)
		if err != nil {
			return illegal("Syntax exception in path variables: %v", err)
		}
		c.keys = append(c.keys, key)
	}
	var err error
	if c.params, err = parseParams(c.query, parse); err != nil {
		return illegal("Invalid query parameters passed to request: %v", err)
	}
	if ids, batch := c.params["ids"]; batch && ids.list == nil {
		return illegal("Parameter 'ids' must be a List, in protocol 2.0.0")
	}
	return nil
}

func (c *call) restliMethod(shape string) string {
	keyed := strings.HasSuffix(shape, "{id}")
	_, batch := c.params["ids"]
	switch {
	case c.method == http.MethodGet && c.param("q") != "":
		return "FINDER-" + c.param("q")
	case c.method == http.MethodPost && c.param("action") != "":
		return "ACTION-" + c.param("action")
	case batch:
		return "BATCH_" + c.method
	case c.method == http.MethodGet && !keyed:
		return "GET_ALL"
	case c.method == http.MethodPost && keyed:
		return "PARTIAL_UPDATE"
	case c.method == http.MethodPost:
		return "CREATE"
	case c.method == http.MethodPut:
		return "UPDATE"
	}
	return c.method
}

func (c *call) checkMethodHeader(shape, method string) *reply {
	want, _, _ := strings.Cut(method, "-")
	got := strings.ToUpper(c.header.Get("X-Restli-Method"))
	required := strings.HasPrefix(shape, "/rest/posts") && (want == "PARTIAL_UPDATE" || want == "BATCH_GET")
	// Without a key, a singleton such as /v2/me looks like a collection.
	if got == want || got == "" && !required || got == "GET" && want == "GET_ALL" {
		return nil
	}
	return illegal("X-RestLi-Method must be %s for this request", want)
}

// quotaKey names one counter in one period.
type quotaKey struct {
	what, who string
	period    int64
}

// spend counts one use, unless the limit for this period is reached.
func (s *Sim) spend(what, who string, period time.Duration, limit int) bool {
	if limit <= 0 {
		return true
	}
	key := quotaKey{what, who, s.now().Truncate(period).Unix()}
	if s.used[key] >= limit {
		return false
	}
	s.used[key]++
	return true
}

func (s *Sim) spendQuota(t *accessToken, endpoint string) *reply {
	const message = "Resource level throttle %s DAY limit for calls to this resource is reached."
	if !s.spend(endpoint, t.app.ClientID+" "+t.member, day, s.settings.MemberQuota) {
		return throttled(fmt.Sprintf(message, "APPLICATION_AND_MEMBER"))
	}
	if !s.spend(endpoint, t.app.ClientID, day, s.settings.AppQuota) {
		return throttled(fmt.Sprintf(message, "APPLICATION"))
	}
	return nil
}

// mayActAs checks that the caller may write as a member or a page. field is
// "author", "owner" or "actor"; suffix is "_feed" where those scopes are needed.
func (s *Sim) mayActAs(c *call, field, urn, suffix string) *reply {
	var allowed bool
	switch {
	case urn == "":
		return missing(field)
	case strings.HasPrefix(urn, personPrefix):
		allowed = urn == personPrefix+c.token.member && c.token.has("w_member_social"+suffix)
	case !strings.HasPrefix(urn, orgPrefix):
		return badRequest("INVALID_URN_TYPE", "%s value %s must be a person or organization URN", field, urn)
	case !c.token.has("w_organization_social" + suffix):
		return jsonReply(http.StatusBadRequest, object{
			"status":  http.StatusBadRequest,
			"message": "Organization permissions must be used when using organization as " + field,
		})
	default:
		allowed = s.hasRole(c.token.member, urn, postingRoles...)
	}
	if !allowed {
		return forbidden(fmt.Sprintf("The member is not permitted to use %s as %s", urn, field))
	}
	return nil
}

// mayRead checks that the caller may read what an author published.
func (s *Sim) mayRead(c *call, author, suffix string) *reply {
	own := author == personPrefix+c.token.member && c.token.has("r_member_social"+suffix)
	page := c.token.has("r_organization_social"+suffix) && s.hasRole(c.token.member, author, postingRoles...)
	if own || page {
		return nil
	}
	return c.denied()
}

// firstRefusal returns the first refusal among checks that change nothing.
func firstRefusal(checks ...*reply) *reply { return cmp.Or(checks...) }
