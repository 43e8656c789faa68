package console

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/problem"
)

// returnPath is where the browser comes back to from a consent page.
const returnPath = "/connections/return"

type connection struct {
	api.Connection
	Own               author
	Others            authors
	PlatformTitle     string
	AppName           string
	Deadline, Checked moment
}

func (s *server) connection(v *visit, c api.Connection, all authors) connection {
	view := connection{
		Connection: c, Own: all.find(c.ID, c.Account), PlatformTitle: s.platformTitle(c.Platform),
		Deadline: v.moment(c.ReconnectBy), Checked: v.moment(c.CheckedAt),
	}
	for _, a := range all {
		if a.Connection == c.ID && a.Account != c.Account {
			view.Others = append(view.Others, a)
		}
	}
	return view
}

// setup is what it takes to add an app and connect through it.
type setup struct {
	Apps        []api.App
	Platforms   []connector.Manifest
	RedirectURL string
}

func (s *server) setup(v *visit) (*setup, error) {
	apps, err := s.Apps.List(v.ctx, v.who, api.Page{})
	view := &setup{Apps: apps.Items, RedirectURL: s.Apps.RedirectURL()}
	for _, plugin := range s.Platforms.List() {
		if manifest, ok := s.Platforms.Manifest(plugin.Name); ok {
			view.Platforms = append(view.Platforms, manifest)
		}
	}
	return view, err
}

type connectionsPage struct {
	Connections []connection
	Next        string
	Setup       *setup
}

func (s *server) connections(v *visit) error {
	list, err := s.Connections.List(v.ctx, v.who, v.page(pageSize))
	if err != nil {
		return err
	}
	all, err := s.authorsOf(v, list.Items, true)
	if err != nil {
		return err
	}
	appNames, err := s.appNames(v)
	if err != nil {
		return err
	}
	page := connectionsPage{Next: v.nextPage("/connections", list.Next)}
	if page.Setup, err = s.setup(v); err != nil {
		return err
	}
	for _, c := range list.Items {
		view := s.connection(v, c, all)
		view.AppName = appNames[c.App]
		page.Connections = append(page.Connections, view)
	}
	return s.show(v, "connections", "Connections", page)
}

// connect sends the visitor to the platform's consent page. It does so with a
// page that refreshes, since form-action forbids a redirect to another origin.
func (s *server) connect(v *visit) error {
	// The session's cookie belongs to the origin that the visitor came by, which
	// need not be public_url.
	returnTo := returnPath
	if origin, err := url.Parse(v.r.Header.Get("Origin")); err == nil && origin.Host == v.r.Host {
		returnTo = origin.Scheme + "://" + origin.Host + returnPath
	}
	a, err := s.Connections.Authorize(v.ctx, v.who, api.AuthorizeInput{App: v.field("app"), Connection: v.field("connection"), ReturnTo: returnTo})
	if err != nil {
		s.refuse(v, err)
		return s.connections(v)
	}
	v.w.Header().Set("Refresh", "0; url="+a.URL)
	return s.show(v, "consent", "Connecting", a.URL)
}

func (s *server) returned(v *visit) (string, error) {
	a, err := s.Connections.Authorization(v.ctx, v.who, v.query.Get("authorization"))
	if err != nil {
		return "", err
	}
	if a.State != api.AuthorizationDone {
		return "", problem.New(http.StatusBadRequest, "not connected: %s", cmp.Or(a.Error, "access has not been granted yet"))
	}
	c, err := s.Connections.Get(v.ctx, v.who, a.Connection)
	return done(c.Name+" is connected.", err)
}

// check also asks again who the connection can post as.
func (s *server) check(v *visit) (string, error) {
	c, err := s.Connections.Check(v.ctx, v.who, v.id())
	if err == nil && c.Status != api.Attention {
		// A token that may not list them is none the worse for it.
		if _, err = s.Connections.Accounts(v.ctx, v.who, c.ID, api.Page{}); problem.Status(err) == http.StatusConflict {
			err = nil
		}
	}
	return done("Checked "+c.Name+": "+strings.ToLower(health(c.Status).Label)+".", err)
}

func (s *server) requireApproval(v *visit) (string, error) {
	c, err := s.Connections.Edit(v.ctx, v.who, v.id(), api.ConnectionPatch{RequireApproval: new(v.form.Has("required"))})
	if c.RequireApproval {
		return done("New posts through "+c.Name+" need approval.", err)
	}
	return done("New posts through "+c.Name+" no longer need approval.", err)
}

func (s *server) disconnect(v *visit) (string, error) {
	c, err := s.Connections.Disconnect(v.ctx, v.who, v.id())
	return done(c.Name+" is disconnected.", err)
}

func (s *server) addApp(v *visit) (string, error) {
	in := api.AppInput{
		Name: v.field("name"), Platform: v.field("platform"), Profile: v.field("profile"),
		ClientID: v.field("client_id"), ClientSecret: v.field("client_secret"), Options: map[string]string{},
	}
	for field := range v.form {
		if name, ok := strings.CutPrefix(field, "options."); ok && v.field(field) != "" {
			in.Options[name] = v.field(field)
		}
	}
	app, err := s.Apps.Create(v.ctx, v.who, in)
	return done("Added the app "+app.Name+". Now connect an account through it.", err)
}

func (s *server) changeSecret(v *visit) (string, error) {
	app, err := s.Apps.Edit(v.ctx, v.who, v.id(), api.AppPatch{ClientSecret: new(v.field("client_secret"))})
	return done("Changed the secret of "+app.Name+".", err)
}

func (s *server) removeApp(v *visit) (string, error) {
	return done("Removed the app.", s.Apps.Remove(v.ctx, v.who, v.id()))
}
