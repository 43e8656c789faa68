package console

import (
	"context"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/when"
)

// visit is one request, and who made it.
type visit struct {
	w   http.ResponseWriter
	r   *http.Request
	ctx context.Context
	// who is zero until the visitor is known.
	who access.Caller
	// now is in the visitor's zone, which is UTC until one is chosen.
	now        time.Time
	zoneChosen bool

	query, form url.Values
	// notice and refusal are what the page says about the form that was sent.
	notice  string
	refusal *api.Problem
}

func (s *server) newVisit(w http.ResponseWriter, r *http.Request) *visit {
	v := &visit{w: w, r: r, ctx: r.Context(), now: s.DB.Now().UTC(), query: r.URL.Query(), form: url.Values{}}
	if zone, err := when.Zone(s.cookies.get(r, zoneCookie)); err == nil {
		v.now, v.zoneChosen = v.now.In(zone), true
	}
	return v
}

func (v *visit) id() string           { return v.r.PathValue("id") }
func (v *visit) zone() *time.Location { return v.now.Location() }

func (v *visit) hasFiles() bool {
	return strings.HasPrefix(v.r.Header.Get("Content-Type"), "multipart/")
}

// field is a form's value without the space around it.
func (v *visit) field(name string) string { return strings.TrimSpace(v.form.Get(name)) }

// text is a form's value as it was typed. Browsers send each line break as CRLF.
func (v *visit) text(name string) string { return strings.ReplaceAll(v.form.Get(name), "\r\n", "\n") }

// page is the part of a list that the address asks for.
func (v *visit) page(size int) api.Page { return api.Page{Limit: size, Cursor: v.query.Get("cursor")} }

// address is a path with the visit's query, changed by pairs of a name and a
// value. An empty value removes the name.
func (v *visit) address(path string, pairs ...string) string {
	query := v.r.URL.Query()
	query.Del("cursor")
	return address(path, query, pairs...)
}

// nextPage is the address of the page that a cursor leads to, if there is one.
func (v *visit) nextPage(path, cursor string) string {
	if cursor == "" {
		return ""
	}
	return v.address(path, "cursor", cursor)
}

func address(path string, query url.Values, pairs ...string) string {
	if query == nil {
		query = url.Values{}
	}
	for i := 0; i < len(pairs); i += 2 {
		if query.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			query.Del(pairs[i])
		}
	}
	return strings.TrimSuffix(path+"?"+query.Encode(), "?")
}

// localPath returns target if every browser reads it as a path on this host.
func localPath(target, otherwise string) string {
	odd := func(r rune) bool { return r == '\\' || unicode.IsControl(r) }
	if !strings.HasPrefix(target, "/") || strings.HasPrefix(target, "//") || strings.ContainsFunc(target, odd) {
		return otherwise
	}
	return target
}

// leave sends the visitor to another page, which will show the notice.
func (s *server) leave(v *visit, path, notice string) {
	if notice != "" {
		s.cookies.set(v.w, noticeCookie, notice, time.Minute)
	}
	http.Redirect(v.w, v.r, path, http.StatusSeeOther)
}

// refuse has the visit's page show an error, and logs a fault of the host's own.
func (s *server) refuse(v *visit, err error) { v.refusal = s.explain(v, err) }

func (s *server) explain(v *visit, err error) *api.Problem {
	p := problem.From(err)
	if p.Status == http.StatusInternalServerError && v.ctx.Err() == nil {
		s.Log.Error("a console request failed", "route", v.r.Pattern, "error", err)
	}
	return p
}

func (s *server) chooseZone(v *visit) (string, error) {
	zone, err := when.Zone(v.field("zone"))
	if err != nil {
		return "", problem.Invalid("zone", "%v", err)
	}
	s.cookies.set(v.w, zoneCookie, zone.String(), 365*24*time.Hour)
	return "", nil
}

const (
	sessionCookie = "postern_session"
	linkCookie    = "postern_link"
	zoneCookie    = "postern_zone"
	noticeCookie  = "postern_notice"
)

// cookies keeps short texts in the browser, where no script can read them. They
// are Lax, not Strict, so that the way back from a consent page is signed in.
type cookies struct{ secure bool }

// name has, over HTTPS, the prefix that keeps other hosts from setting the cookie.
func (c cookies) name(name string) string {
	if c.secure {
		return "__Host-" + name
	}
	return name
}

func (c cookies) set(w http.ResponseWriter, name, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: c.name(name), Value: base64.RawURLEncoding.EncodeToString([]byte(value)), Path: "/",
		MaxAge: int(life.Seconds()), HttpOnly: true, Secure: c.secure, SameSite: http.SameSiteLaxMode,
	})
}

func (c cookies) get(r *http.Request, name string) string {
	cookie, err := r.Cookie(c.name(name))
	if err != nil {
		return ""
	}
	value, err := base64.RawURLEncoding.DecodeString(cookie.Value)
	if err != nil {
		return ""
	}
	return string(value)
}

// take reads a cookie and removes it.
func (c cookies) take(v *visit, name string) string {
	value := c.get(v.r, name)
	if value != "" {
		c.set(v.w, name, "", -time.Second)
	}
	return value
}
