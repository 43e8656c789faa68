package httpapi

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
)

func (s *server) connectionRoutes() {
	apps := s.Apps
	withBody(s, route{pattern: "POST /v1/apps", summary: "Add an app", action: access.CreateApp, status: http.StatusCreated}, apps.Create)
	withQuery(s, route{pattern: "GET /v1/apps", summary: "List apps", action: access.Read}, apps.List)
	withID(s, route{pattern: "GET /v1/apps/{id}", summary: "Show an app", action: access.Read}, apps.Get)
	withIDAndBody(s, route{pattern: "PATCH /v1/apps/{id}", summary: "Change an app", action: access.EditApp}, apps.Edit)
	removal(s, route{pattern: "DELETE /v1/apps/{id}", summary: "Remove an app", action: access.RemoveApp}, apps.Remove)

	c := s.Connections
	withBody(s, route{pattern: "POST /v1/connections/authorize", summary: "Connect in a browser", action: access.Connect, status: http.StatusCreated}, c.Authorize)
	withID(s, route{pattern: "GET /v1/authorizations/{id}", summary: "Show an authorization", action: access.Read}, c.Authorization)
	withBody(s, route{pattern: "POST /v1/connections", summary: "Connect without a browser", action: access.Connect, status: http.StatusCreated}, c.Connect)
	withQuery(s, route{pattern: "GET /v1/connections", summary: "List connections", action: access.Read}, c.List)
	withID(s, route{pattern: "GET /v1/connections/{id}", summary: "Show a connection", action: access.Read}, c.Get)
	withIDAndBody(s, route{pattern: "PATCH /v1/connections/{id}", summary: "Change a connection", action: access.EditConnection}, c.Edit)
	withID(s, route{pattern: "DELETE /v1/connections/{id}", summary: "Disconnect", action: access.Disconnect}, c.Disconnect)
	withID(s, route{pattern: "POST /v1/connections/{id}/check", summary: "Check a connection", action: access.CheckConnection}, c.Check)
	withID(s, route{pattern: "POST /v1/connections/{id}/refresh", summary: "Refresh a token", action: access.RefreshConnection}, c.Refresh)
	withIDAndPage(s, route{pattern: "GET /v1/connections/{id}/accounts", summary: "List accounts", action: access.Read}, c.Accounts)
	handle(s, route{pattern: "GET /v1/connections/{id}/posts", summary: "List posts on the platform", action: access.Read}, s.recentPosts)
	withIDAndBody(s, route{pattern: "POST /v1/connections/{id}/call", summary: "Make a raw call", action: access.RawCall}, c.Call)

	const subscriptions = " /v1/connections/{id}/subscriptions"
	withIDAndBody(s, route{pattern: "POST" + subscriptions, summary: "Subscribe", action: access.Subscribe, status: http.StatusCreated}, s.Inbound.Subscribe)
	withIDAndPage(s, route{pattern: "GET" + subscriptions, summary: "List subscriptions", action: access.Read}, s.Inbound.Subscriptions)
	handle(s, route{pattern: "DELETE" + subscriptions + "/{subscription}", summary: "Unsubscribe", action: access.Unsubscribe}, s.unsubscribe)
}

type recentPostsRequest struct {
	ID string `path:"id"`
	api.RemotePostFilter
}

func (s *server) recentPosts(ctx context.Context, who access.Caller, in *recentPostsRequest) (*answer[api.List[api.RemotePost]], error) {
	return reply(s.Connections.RecentPosts(ctx, who, in.ID, in.RemotePostFilter))
}

type unsubscribeRequest struct {
	ID           string `path:"id"`
	Subscription string `path:"subscription"`
}

func (s *server) unsubscribe(ctx context.Context, who access.Caller, in *unsubscribeRequest) (*nothing, error) {
	return nil, s.Inbound.Unsubscribe(ctx, who, in.ID, in.Subscription)
}
