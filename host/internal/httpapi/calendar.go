package httpapi

import (
	"net/http"

	"github.com/postern/postern/host/internal/access"
)

func (s *server) calendarRoutes() {
	c := s.Schedules
	withBody(s, route{pattern: "POST /v1/schedules", summary: "Add a schedule", action: access.CreateSchedule, status: http.StatusCreated}, c.Create)
	withBody(s, route{pattern: "POST /v1/schedules/preview", summary: "Preview an expression", action: access.Read}, c.Preview)
	withQuery(s, route{pattern: "GET /v1/schedules", summary: "List schedules", action: access.Read}, c.List)
	withID(s, route{pattern: "GET /v1/schedules/{id}", summary: "Show a schedule", action: access.Read}, c.Get)
	withIDAndBody(s, route{pattern: "PATCH /v1/schedules/{id}", summary: "Change a schedule", action: access.EditSchedule}, c.Edit)
	removal(s, route{pattern: "DELETE /v1/schedules/{id}", summary: "Remove a schedule", action: access.RemoveSchedule}, c.Remove)

	withQuery(s, route{pattern: "GET /v1/events", summary: "List events", action: access.Read}, s.Events.List)

	w := s.Webhooks
	withBody(s, route{pattern: "POST /v1/webhooks", summary: "Add a webhook", action: access.CreateWebhook, status: http.StatusCreated}, w.Create)
	withQuery(s, route{pattern: "GET /v1/webhooks", summary: "List webhooks", action: access.ReadWebhooks}, w.List)
	withID(s, route{pattern: "GET /v1/webhooks/{id}", summary: "Show a webhook", action: access.ReadWebhooks}, w.Get)
	withIDAndBody(s, route{pattern: "PATCH /v1/webhooks/{id}", summary: "Change a webhook", action: access.EditWebhook}, w.Edit)
	removal(s, route{pattern: "DELETE /v1/webhooks/{id}", summary: "Remove a webhook", action: access.RemoveWebhook}, w.Remove)
}
