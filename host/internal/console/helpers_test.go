package console_test

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/server"
)

// run gives a test a host whose platform has every kind of post, and an account.
func run(t *testing.T, test func(*testing.T, *coretest.Host, api.Connection), setup ...func(*coretest.Host)) {
	t.Helper()
	coretest.Run(t, func(t *testing.T, h *coretest.Host) { test(t, h, h.Connect(coretest.Admin, "member")) }, append(setup, func(h *coretest.Host) {
		h.Platform.Manifest.Limits = connector.Limits{
			TextLength: 1234, Media: 4, MediaTypes: []string{"image/png"}, PollOptions: 3, PollDays: []int{1, 7},
			Visibilities: []string{"public", "friends"}, Links: true, Reshares: true,
		}
	})...)
}

// visitor is a browser without script: it keeps cookies, follows redirects and
// sends forms as they stand on the page.
type visitor struct {
	t    testing.TB
	base string
	http.Client
	// header goes with each request.
	header http.Header
}

// direct hands requests to a handler, with no network between.
type direct struct{ http.Handler }

func (d direct) RoundTrip(r *http.Request) (*http.Response, error) {
	served := r.Clone(r.Context())
	served.Host, served.Body = r.URL.Host, cmp.Or[io.ReadCloser](r.Body, http.NoBody)
	w := httptest.NewRecorder()
	d.ServeHTTP(w, served)
	response := w.Result()
	response.Request = r
	return response, nil
}

func visit(t testing.TB, handler http.Handler, base string) *visitor {
	jar := coretest.Must(cookiejar.New(nil))(t)
	return &visitor{t: t, base: base, header: http.Header{}, Client: http.Client{Jar: jar, Transport: direct{handler}}}
}

func stranger(h *coretest.Host) *visitor {
	return visit(h.T, server.Handler(h.Core), h.Settings.PublicURL)
}

func signIn(h *coretest.Host, key string) *visitor {
	h.T.Helper()
	v := stranger(h)
	v.get("/").press("Sign in", "key", key).want(http.StatusOK, "Sign out")
	return v
}

func admin(h *coretest.Host) *visitor { return signIn(h, coretest.AdminKey) }

func newKey(h *coretest.Host, tenant string, role api.Role) api.Key {
	h.T.Helper()
	return coretest.Must(h.Tenants.CreateKey(h.T.Context(), access.Admin(tenant), api.KeyInput{Name: "the-" + string(role), Role: role}))(h.T)
}

func as(h *coretest.Host, role api.Role) *visitor {
	return signIn(h, newKey(h, access.DefaultTenant, role).Key)
}

// page is an answer, after any redirects.
type page struct {
	*http.Response
	by   *visitor
	body string
	root *html.Node
}

func (v *visitor) send(method, target, contentType string, body io.Reader) page {
	v.t.Helper()
	if strings.HasPrefix(target, "/") {
		target = v.base + target
	}
	r := coretest.Must(http.NewRequest(method, target, body))(v.t)
	maps.Copy(r.Header, v.header)
	r.Header.Set("Content-Type", contentType)
	response := coretest.Must(v.Do(r))(v.t)
	content := coretest.Must(io.ReadAll(response.Body))(v.t)
	return page{response, v, string(content), coretest.Must(html.Parse(bytes.NewReader(content)))(v.t)}
}

func (v *visitor) get(target string) page {
	v.t.Helper()
	return v.send(http.MethodGet, target, "", nil)
}

func (v *visitor) post(target string, form url.Values) page {
	v.t.Helper()
	return v.send(http.MethodPost, target, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

func attribute(n *html.Node, name string) (value string, present bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func attr(n *html.Node, name string) string {
	value, _ := attribute(n, name)
	return value
}

func has(n *html.Node, name string) bool {
	_, present := attribute(n, name)
	return present
}

func elements(under *html.Node, tags ...string) (found []*html.Node) {
	for n := range under.Descendants() {
		if n.Type == html.ElementNode && (len(tags) == 0 || slices.Contains(tags, n.Data)) {
			found = append(found, n)
		}
	}
	return found
}

func rawText(under *html.Node) string {
	var text strings.Builder
	for n := range under.Descendants() {
		if n.Type == html.TextNode {
			text.WriteString(n.Data)
		}
	}
	return text.String()
}

func textOf(n *html.Node) string { return strings.Join(strings.Fields(rawText(n)), " ") }

// part narrows the page to the element with an id.
func (p page) part(id string) page {
	p.by.t.Helper()
	for _, n := range elements(p.root) {
		if attr(n, "id") == id {
			p.root = n
			return p
		}
	}
	p.by.t.Fatalf("%s has no #%s: %s", p.Request.URL, id, textOf(p.root))
	return p
}

// want checks the status, and that the page says each of some phrases.
func (p page) want(status int, phrases ...string) page {
	p.by.t.Helper()
	text := textOf(p.root)
	if p.StatusCode != status {
		p.by.t.Fatalf("%s %s answered %d, want %d: %s", p.Request.Method, p.Request.URL, p.StatusCode, status, text)
	}
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			p.by.t.Errorf("%s does not say %q: %s", p.Request.URL, phrase, text)
		}
	}
	return p
}

func (p page) says(phrases ...string) page {
	p.by.t.Helper()
	return p.want(http.StatusOK, phrases...)
}

func (p page) lacks(phrases ...string) page {
	p.by.t.Helper()
	for _, phrase := range phrases {
		if text := textOf(p.root); strings.Contains(text, phrase) {
			p.by.t.Errorf("%s says %q: %s", p.Request.URL, phrase, text)
		}
	}
	return p
}

// find returns the first element of a kind whose text has a phrase.
func (p page) find(tag, phrase string) *html.Node {
	p.by.t.Helper()
	for _, n := range elements(p.root, tag) {
		if strings.Contains(textOf(n), phrase) {
			return n
		}
	}
	p.by.t.Fatalf("%s has no %s %q: %s", p.Request.URL, tag, phrase, textOf(p.root))
	return nil
}

func (p page) follow(link string) page {
	p.by.t.Helper()
	return p.by.get(attr(p.find("a", link), "href"))
}

// form is the form of a button, and what pressing the button would send.
func (p page) form(button string) (form *html.Node, action string, values url.Values) {
	p.by.t.Helper()
	pressed := p.find("button", button)
	for form = pressed; form.Data != "form"; form = form.Parent {
	}
	values = url.Values{}
	for _, n := range elements(form, "input", "textarea", "select", "button") {
		name, kind := attr(n, "name"), attr(n, "type")
		switch {
		case name == "", has(n, "disabled"), kind == "file", n.Data == "button" && n != pressed:
		case n.Data == "textarea":
			values.Add(name, strings.ReplaceAll(rawText(n), "\n", "\r\n"))
		case n.Data == "select":
			options := elements(n, "option")
			chosen := slices.IndexFunc(options, func(o *html.Node) bool { return has(o, "selected") })
			values.Add(name, attr(options[max(chosen, 0)], "value"))
		case kind != "checkbox" && kind != "radio":
			values.Add(name, attr(n, "value"))
		case has(n, "checked"):
			values.Add(name, cmp.Or(attr(n, "value"), "on"))
		}
	}
	return form, cmp.Or(attr(pressed, "formaction"), attr(form, "action")), values
}

// press fills in a form with pairs of a control's name and its value, and sends
// it with a button. The value of a file control is the file's content.
func (p page) press(button string, pairs ...string) page {
	t := p.by.t
	t.Helper()
	form, action, values := p.form(button)
	typed, controls := url.Values{}, map[string]string{}
	for _, n := range elements(form, "input", "textarea", "select") {
		controls[attr(n, "name")] = attr(n, "type")
	}
	for pair := range slices.Chunk(pairs, 2) {
		if _, ok := controls[pair[0]]; !ok {
			t.Fatalf("the form of %q has no control %q", button, pair[0])
		}
		typed.Add(pair[0], pair[1])
	}
	maps.Copy(values, typed)
	if attr(form, "enctype") == "" {
		return p.by.post(action, values)
	}
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		create := parts.CreateFormField
		if controls[name] == "file" {
			create = func(name string) (io.Writer, error) { return parts.CreateFormFile(name, "upload") }
		}
		for _, value := range values[name] {
			coretest.Must(io.WriteString(coretest.Must(create(name))(t), value))(t)
		}
	}
	if err := parts.Close(); err != nil {
		t.Fatal(err)
	}
	return p.by.send(http.MethodPost, action, parts.FormDataContentType(), &body)
}

func allPosts(h *coretest.Host) []api.Post {
	h.T.Helper()
	return coretest.Must(h.Posts.List(h.T.Context(), coretest.Admin, api.PostFilter{}))(h.T).Items
}

func onlyPost(h *coretest.Host) api.Post {
	h.T.Helper()
	all := allPosts(h)
	if len(all) != 1 {
		h.T.Fatalf("there are %d posts, want one: %+v", len(all), all)
	}
	return all[0]
}

// fail publishes a post that the platform refuses.
func fail(h *coretest.Host, c api.Connection, text string) api.Post {
	h.Platform.Intercept("Publish", coretest.Refuse(coretest.Fault(connector.ClassInvalid)))
	defer h.Platform.Intercept("Publish", nil)
	p := h.Submit(coretest.Text(c, text))
	h.Pass(0)
	return h.Post(p.ID)
}

// lose publishes a post that the platform never answers for.
func lose(h *coretest.Host, c api.Connection, text string) api.Post {
	h.Platform.Intercept("Publish", coretest.Hang)
	defer h.Platform.Intercept("Publish", nil)
	p := h.Submit(coretest.Text(c, text))
	h.Pass(10 * time.Minute)
	return h.Post(p.ID)
}

func pending(h *coretest.Host, c api.Connection, text string) api.Post {
	in := coretest.Text(c, text)
	in.Approval = true
	return h.Submit(in)
}

func scheduled(h *coretest.Host, c api.Connection, text, at string) api.Post {
	in := coretest.Text(c, text)
	in.At = at
	return h.Submit(in)
}

// picture is enough of a PNG to be taken for one.
const picture = "\x89PNG\r\n\x1a\n and some pixels"
