package linkedin

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

// newToken is how long after its issue LinkedIn may wrongly call a token revoked.
const newToken = time.Minute

// refusal is the body of an unsuccessful answer, from the API or from an OAuth
// endpoint. Any field can be absent, and the body need not be JSON.
type refusal struct {
	Message     string `json:"message"`
	Code        scalar `json:"code"`
	ServiceCode scalar `json:"serviceErrorCode"`
	Details     struct {
		Inputs []struct {
			Code        string `json:"code"`
			Description string `json:"description"`
		} `json:"inputErrors"`
	} `json:"errorDetails"`

	OAuthError       string `json:"error"`
	OAuthDescription string `json:"error_description"`
}

func readRefusal(body []byte) refusal {
	var r refusal
	_ = json.Unmarshal(body, &r) // what cannot be read is classified by its status
	return r
}

// text is all that LinkedIn said, codes included.
func (r refusal) text() string {
	parts := []string{string(r.Code), r.OAuthError, r.Message, r.OAuthDescription}
	for _, input := range r.Details.Inputs {
		parts = append(parts, input.Code, input.Description)
	}
	var said []string
	for _, part := range parts {
		if part != "" && !slices.Contains(said, part) {
			said = append(said, part)
		}
	}
	return strings.Join(said, ": ")
}

// says reports whether the refusal has any of the phrases, which are in lower case.
func (r refusal) says(phrases ...string) bool {
	text := strings.ToLower(r.text())
	return slices.ContainsFunc(phrases, func(p string) bool { return strings.Contains(text, p) })
}

// blamesToken tells a dead token from an expired upload URL, which is a 401 too.
func (r refusal) blamesToken() bool {
	return strings.HasPrefix(string(r.ServiceCode), "6560") || r.says("_access_token")
}

// statusError classifies what the API and the OAuth endpoints have in common.
func (c *client) statusError(a answer, r refusal, now time.Time) *connector.Error {
	said := cmp.Or(c.quote(r.text()), http.StatusText(a.StatusCode))
	e := connector.StatusError(a.Response, strings.TrimSpace(fmt.Sprintf("LinkedIn answered %d %s", a.StatusCode, said)))
	e.RequestID = c.requestID(a)
	switch {
	case a.StatusCode == http.StatusTooManyRequests:
		refineThrottle(e, r, now)
	case a.StatusCode < 500 && r.OAuthError == "invalid_client":
		refine(e, connector.ClassBadClient, adviceBadClient)
	case a.StatusCode/100 == 3:
		refine(e, e.Class, "Postern follows no redirect; check the api_url and auth_url settings")
	}
	return e
}

const adviceBadClient = "check the app's client id and secret against the Auth tab in LinkedIn's developer portal"

// apiError classifies an unsuccessful answer from the API.
func (c *client) apiError(a answer, now time.Time) *connector.Error {
	r := readRefusal(a.body)
	e := c.statusError(a, r, now)
	switch a.StatusCode {
	case http.StatusBadRequest, http.StatusUnprocessableEntity, http.StatusConflict:
		refineRejection(e, r)
	case http.StatusUnauthorized:
		revoked := r.ServiceCode == "65601" || r.Code == "REVOKED_ACCESS_TOKEN"
		if revoked && now.Sub(c.session.Token.IssuedAt).Abs() < newToken {
			refine(e, connector.ClassTransient, "LinkedIn sometimes says so of a token that it has only just issued")
		}
	case http.StatusForbidden:
		refine(e, e.Class, "the token lacks a scope for this call, or the member lacks a role on the page")
	case http.StatusUpgradeRequired:
		refine(e, e.Class, "API version "+c.version+" is not in service; set api_version under [plugins.linkedin.settings] to a current one")
	}
	return e
}

func refineRejection(e *connector.Error, r refusal) {
	switch {
	case r.says("duplicate_post", "is a duplicate", "duplicate post"):
		e.Class, e.Existing = connector.ClassDuplicate, postIn(r.text())
	case e.Class != connector.ClassInvalid: // a write conflict
	case r.says("processing_failed", "processing failed", "failed processing", "expired_upload_url"):
		e.Class = connector.ClassMediaFailed
	case r.says("waiting_upload", "waiting upload", "media_asset_processing"),
		r.says("media", "asset", "image", "video", "document") &&
			r.says("not ready", "not_ready", "not yet", "still processing", "being processed", "not available"):
		e.Class = connector.ClassNotReady
	case r.says("organization permissions must be used"):
		refine(e, e.Class, lacks(scopePageWrite))
	}
}

// refineThrottle tells the daily quotas, which no backoff outlasts, from the rest.
func refineThrottle(e *connector.Error, r refusal, now time.Time) {
	switch {
	case r.says("share limit", "post creation limit"):
		e.Quota = connector.QuotaAccount
	case r.says("member day"):
		e.Quota = connector.QuotaConnection
	case r.says("application day"):
		e.Quota = connector.QuotaApp
	case r.says(" day limit", "daily"):
		e.Quota = connector.QuotaConnection
	default:
		if r.says("comment create throttled") && e.RetryAt.IsZero() {
			e.RetryAt = now.Add(time.Minute)
		}
		return
	}
	refine(e, connector.ClassQuota, "LinkedIn's daily quotas start again at 00:00 UTC")
	if midnight := now.UTC().Truncate(24 * time.Hour).Add(24 * time.Hour); e.RetryAt.Before(midnight) {
		e.RetryAt = midnight
	}
}

// refine gives e a class, and adds what to do about it.
func refine(e *connector.Error, class connector.Class, advice string) {
	e.Class = class
	e.Message = strings.TrimSuffix(e.Message, ".") + "; " + advice
}

// isClass reports whether err is of one of the classes.
func isClass(err error, classes ...connector.Class) bool {
	return err != nil && slices.Contains(classes, connector.Classify(err).Class)
}

// closedToToken turns a 403 on a read into "unsupported": a healthy token gets one.
func closedToToken(err error) error {
	if isClass(err, connector.ClassForbidden) {
		connector.Classify(err).Class = connector.ClassUnsupported
	}
	return err
}
