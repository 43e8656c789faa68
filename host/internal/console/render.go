package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
)

//go:embed templates static
var files embed.FS

// pages holds each page's template, on top of those that all share. They are
// parsed at first use, since the same binary is the command line.
var pages = sync.OnceValue(func() map[string]*template.Template {
	shared := template.Must(template.New("").Funcs(template.FuncMap{
		"asset": asset, "sentence": sentence, "words": words, "count": count[int], "plural": plural, "size": size,
		"inline": inline, "fileKind": fileKind, "excerpt": excerpt, "health": health, "inc": func(i int) int { return i + 1 },
	}).ParseFS(files, "templates/shared/*.html"))
	parsed := map[string]*template.Template{}
	names, _ := fs.Glob(files, "templates/*.html") // The pattern is sound.
	for _, name := range names {
		parsed[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(files, name))
	}
	return parsed
})

// edition changes with the static files, so that browsers may keep them for good.
var edition = sync.OnceValue(func() string {
	sum := sha256.New()
	names, _ := fs.Glob(files, "static/*") // The pattern is sound.
	for _, name := range names {
		content, _ := files.ReadFile(name) // It was just listed.
		sum.Write(content)
	}
	return hex.EncodeToString(sum.Sum(nil)[:6])
})

func asset(name string) string { return "/static/" + name + "?v=" + edition() }

// staticTypes are spelt out because the system's table may have others.
var staticTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}

func (s *server) static(v *visit) error {
	name := v.r.PathValue("name")
	content, err := files.ReadFile("static/" + name)
	if err != nil {
		return s.notFound(v)
	}
	if v.query.Get("v") == edition() {
		v.w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	v.w.Header().Set("Content-Type", staticTypes[path.Ext(name)])
	http.ServeContent(v.w, v.r, name, time.Time{}, bytes.NewReader(content))
	return nil
}

// frame is what a template is given: the page, and all that surrounds it.
type frame struct {
	Name, Title string
	Page        any
	// Here is the page's address, for forms to come back to.
	Here string

	Who        access.Caller
	Can        abilities
	Tenant     string
	Zone       string
	ZoneChosen bool
	Paused     string
	Letters    tally

	Notice   string
	Refusals []api.FieldError
	// Form is what was typed, where it was refused.
	Form url.Values
}

// abilities say which controls a visitor is offered.
type abilities struct {
	Compose, Replay, Discard, Schedule, Connect, ManageApps bool
}

func abilitiesOf(who access.Caller) abilities {
	return abilities{
		Compose: who.Can(access.CreatePost), Replay: who.Can(access.ReplayLetter), Discard: who.Can(access.DiscardLetter),
		Schedule: who.Can(access.EditSchedule), Connect: who.Can(access.Connect), ManageApps: who.Can(access.CreateApp),
	}
}

// Wrong reports whether a field, or a part of it, was refused.
func (f frame) Wrong(field string) bool {
	for _, e := range f.Refusals {
		if rest, ok := strings.CutPrefix(e.Field, field); ok && (rest == "" || rest[0] == '.' || rest[0] == '[') {
			return true
		}
	}
	return false
}

// Mark ties a control to the reason why its field was refused, if it was.
func (f frame) Mark(field string) template.HTMLAttr {
	if f.Wrong(field) {
		return `aria-invalid="true" aria-describedby="refusal"`
	}
	return ""
}

// show answers with a page, under the status of the visit's refusal if it has one.
func (s *server) show(v *visit, name, title string, page any) error {
	f := frame{Name: name, Title: title, Page: page, Notice: v.notice, Refusals: reasons(v.refusal)}
	status := http.StatusOK
	if v.refusal != nil {
		status = v.refusal.Status
	}
	if err := s.surround(v, &f); err != nil {
		return err
	}
	return s.write(v, status, f)
}

func (s *server) surround(v *visit, f *frame) error {
	f.Here, f.Form, f.Zone, f.ZoneChosen = here(v), v.form, v.zone().String(), v.zoneChosen
	if v.r.Method == http.MethodGet && f.Notice == "" {
		f.Notice = s.cookies.take(v, noticeCookie)
	}
	if v.who.Role == "" {
		return nil
	}
	tenant, err := s.Tenants.Get(v.ctx, v.who, v.who.Tenant)
	if err != nil {
		return err
	}
	paused, err := s.Operations.Holds.Paused(v.ctx)
	if err != nil {
		return err
	}
	letters := ids.Of(v.who.Tenant)
	letters.Limit = countLimit
	n, err := jobs.LetterRecords.Count(v.ctx, s.DB, letters)
	if err != nil {
		return err
	}
	f.Who, f.Can, f.Tenant, f.Letters = v.who, abilitiesOf(v.who), tenant.Name, tallyOf(n)
	if paused != nil {
		f.Paused = paused.Reason
	}
	return nil
}

// here is the address of the page, or of the one that a refused form was on.
func here(v *visit) string {
	if v.r.Method == http.MethodPost || v.r.URL.Path == returnPath {
		return localPath(v.form.Get("back"), "/")
	}
	return v.r.URL.RequestURI()
}

func (s *server) write(v *visit, status int, f frame) error {
	var out bytes.Buffer
	if err := pages()[f.Name].ExecuteTemplate(&out, "layout", f); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = out.WriteTo(v.w) // It fails only if the browser has gone.
	return nil
}

// fail answers with a page that says only what went wrong.
func (s *server) fail(v *visit, err error) {
	p := s.explain(v, err)
	f := frame{Name: "error", Title: p.Title, Page: p}
	_ = s.surround(v, &f) // Without the store, the page has no navigation.
	if err := s.write(v, p.Status, f); err != nil {
		http.Error(v.w, s.explain(v, err).Detail, http.StatusInternalServerError)
	}
}
