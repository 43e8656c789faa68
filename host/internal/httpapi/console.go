package httpapi

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
)

func (s *server) consoleRoutes() {
	plain(s, route{pattern: "POST /v1/console/links", summary: "Make a link to the console", action: access.Read, status: http.StatusCreated}, s.consoleLink)
}

// consoleLink ties the link to the caller's key, so that revoking the key ends it.
func (s *server) consoleLink(ctx context.Context, who access.Caller) (api.ConsoleLink, error) {
	return s.SignIn.Link(ctx, bearer(visitOf(ctx).r), who.Tenant)
}
