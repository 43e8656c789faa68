package sim

import (
	"cmp"
	"fmt"
	"html/template"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

type authCode struct {
	app      *App
	member   string
	redirect string
	scopes   []string
	expires  time.Time
}

var consentPage = template.Must(template.New("").Parse(pageHead + `
<article><h1>{{.App}} would like to use your account</h1>
<ul>{{range .Scopes}}<li><code>{{.}}</code></li>{{end}}</ul>
<form method="post" action="/oauth/v2/authorization">
{{range $name, $value := .Hidden}}<input type="hidden" name="{{$name}}" value="{{$value}}">
{{end}}<label>Member <select name="sim_member">{{range .Members}}<option value="{{.ID}}">{{.Name}}</option>{{end}}</select></label>
<button id="allow" name="sim_consent" value="allow">Allow</button>
<button id="cancel" name="sim_consent" value="cancel">Cancel</button>
</form></article>`))

var refusalPage = template.Must(template.New("").Parse(pageHead + `<article><h1>Something went wrong</h1><p>{{.}}</p></article>`))

func (s *Sim) authorize(c *call) *reply {
	q, err := url.ParseQuery(c.query)
	if err != nil {
		return htmlReply(http.StatusBadRequest, refusalPage, "The address is malformed.")
	}
	if s.settings.AutoConsent != "" && !q.Has("sim_consent") {
		q.Set("sim_consent", "allow")
	}
	return s.decide(q)
}

// decide shows the consent page, or acts on the answer in sim_consent.
func (s *Sim) decide(q url.Values) *reply {
	app := s.apps[q.Get("client_id")]
	if app == nil {
		return htmlReply(http.StatusUnauthorized, refusalPage, "The passed in client_id is invalid.")
	}
	target, err := url.Parse(q.Get("redirect_uri"))
	if err != nil || !app.redirectsTo(q.Get("redirect_uri")) {
		return htmlReply(http.StatusUnauthorized, refusalPage, "The redirect_uri does not match the registered value.")
	}
	back := func(answer url.Values) *reply {
		if q.Get("state") != "" {
			answer.Set("state", q.Get("state"))
		}
		target.RawQuery = strings.TrimPrefix(target.RawQuery+"&"+answer.Encode(), "&")
		return (&reply{status: http.StatusFound}).with("Location", target.String())
	}
	refuse := func(code, why string) *reply { return back(url.Values{"error": {code}, "error_description": {why}}) }

	scopes := sortedSet(strings.Fields(q.Get("scope")))
	switch lacking := app.lacks(scopes); {
	case q.Get("response_type") != "code":
		return refuse("unsupported_response_type", `The response_type must be "code"`)
	case len(scopes) == 0:
		return refuse("invalid_scope_error", "The requested permission scope is not valid")
	case lacking != "":
		return refuse("unauthorized_scope_error", fmt.Sprintf("Scope &quot;%s&quot; is not authorized for your application", lacking))
	}

	switch q.Get("sim_consent") {
	case "allow":
		member := cmp.Or(q.Get("sim_member"), s.settings.AutoConsent, MemberID)
		if s.member(member) == nil {
			return htmlReply(http.StatusBadRequest, refusalPage, fmt.Sprintf("No member has the id %q.", member))
		}
		code := "AQT" + s.randomText(120)
		s.codes[code] = &authCode{app, member, q.Get("redirect_uri"), scopes, s.now().Add(shortLife)}
		return back(url.Values{"code": {code}})
	case "cancel":
		return refuse("user_cancelled_authorize", "The user cancelled the authorization")
	}
	hidden := map[string]string{}
	for _, name := range []string{"response_type", "client_id", "redirect_uri", "scope", "state"} {
		hidden[name] = q.Get(name)
	}
	return htmlReply(http.StatusOK, consentPage, object{"App": app.Name, "Scopes": scopes, "Hidden": hidden, "Members": s.members})
}

func (a *App) redirectsTo(uri string) bool {
	if len(a.RedirectURIs) > 0 {
		return slices.Contains(a.RedirectURIs, uri)
	}
	return loopbackURL(uri) && !strings.Contains(uri, "#")
}

func loopbackURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && IsLoopback(u.Hostname())
}

// IsLoopback reports whether host is "localhost" or a loopback IP address. It resolves no name.
func IsLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && addr.IsLoopback()
}
