// Package httpapi serves the host over HTTP, and describes it in OpenAPI from the
// same types. It holds no rule of its own: a route names the action that it
// needs, and calls a service.
package httpapi

import (
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/postern/postern/host/internal/core"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/version"
)

func init() {
	// The library takes these as globals.
	huma.NewError = refusal
	huma.DefaultArrayNullable = false
	huma.ValidateStrictCasing = true
}

type server struct {
	*core.Core
	mux   *http.ServeMux
	spec  huma.API
	rates *keyRates
}

// New returns every route of the host, on a mux to which more can be added.
func New(c *core.Core) *http.ServeMux {
	s := &server{Core: c, mux: http.NewServeMux(), rates: &keyRates{budgets: c.Config.Limits.KeyRate}}
	format := huma.Format{Marshal: huma.DefaultJSONFormat.Marshal, Unmarshal: unmarshal}
	s.spec = humago.New(s.mux, huma.Config{
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{
				Title: "Postern", Version: version.String(),
				Description: "An accepted post goes out once, on time and as written, or Postern says why it did not.",
			},
			Components: &huma.Components{SecuritySchemes: map[string]*huma.SecurityScheme{"key": {Type: "http", Scheme: "bearer"}}},
		},
		Formats: map[string]huma.Format{jsonType: format, "json": format},
	})
	s.connectionRoutes()
	s.postRoutes()
	s.mediaRoutes()
	s.calendarRoutes()
	s.adminRoutes()
	s.consoleRoutes()
	s.openRoutes()
	s.mux.HandleFunc(unrouted, s.noRoute)
	return s.mux
}

const unrouted = "/v1/"

// noRoute tells a wrong method from a wrong path, in a problem document.
func (s *server) noRoute(w http.ResponseWriter, r *http.Request) {
	if _, err := s.authenticate(r); err != nil {
		s.fail(w, r, err)
		return
	}
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPatch, http.MethodDelete} {
		if _, pattern := s.mux.Handler(&http.Request{Method: method, Host: r.Host, URL: r.URL}); pattern != unrouted {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		s.fail(w, r, problem.New(http.StatusNotFound, "there is no such route; /openapi.json lists them"))
		return
	}
	methods := strings.Join(allowed, ", ")
	w.Header().Set("Allow", methods)
	s.fail(w, r, problem.New(http.StatusMethodNotAllowed, "this route takes %s", methods))
}
