package httpapi

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
)

func (s *server) adminRoutes() {
	t := s.Tenants
	withBody(s, route{pattern: "POST /v1/tenants", summary: "Add a tenant", action: access.CreateTenant, status: http.StatusCreated}, t.Create)
	withQuery(s, route{pattern: "GET /v1/tenants", summary: "List tenants", action: access.ReadHost}, t.List)
	withID(s, route{pattern: "GET /v1/tenants/{id}", summary: "Show a tenant", action: access.ReadHost}, t.Get)
	removal(s, route{pattern: "DELETE /v1/tenants/{id}", summary: "Remove a tenant", action: access.RemoveTenant}, t.Remove)
	withBody(s, route{pattern: "POST /v1/keys", summary: "Add a key", action: access.CreateKey, status: http.StatusCreated}, t.CreateKey)
	withQuery(s, route{pattern: "GET /v1/keys", summary: "List keys", action: access.ReadKeys}, t.Keys)
	withID(s, route{pattern: "GET /v1/keys/{id}", summary: "Show a key", action: access.ReadKeys}, t.Key)
	removal(s, route{pattern: "DELETE /v1/keys/{id}", summary: "Revoke a key", action: access.RevokeKey}, t.RevokeKey)
	withQuery(s, route{pattern: "GET /v1/audit", summary: "Read the audit log", action: access.ReadAudit}, s.audit)

	o := s.Operations
	plain(s, route{pattern: "GET /v1/status", summary: "Show what needs a person", action: access.Read}, o.Status)
	withQuery(s, route{pattern: "GET /v1/plugins", summary: "List plugins", action: access.Read}, o.Plugins)
	withID(s, route{pattern: "GET /v1/plugins/{id}", summary: "Show a plugin", action: access.Read}, o.Plugin)
	withID(s, route{pattern: "POST /v1/plugins/{id}/reload", summary: "Reload a plugin", action: access.ReloadPlugin}, o.Reload)
	plain(s, route{pattern: "POST /v1/pause", summary: "Pause the host", action: access.Pause}, o.Pause)
	plain(s, route{pattern: "POST /v1/resume", summary: "Resume the host", action: access.Resume}, o.Resume)
	plain(s, route{pattern: "POST /v1/vault/rotate", summary: "Rotate the data key", action: access.RotateVault}, o.Rotate)
	withBody(s, route{pattern: "POST /v1/vault/rekey", summary: "Change the master key", action: access.RekeyVault}, o.Rekey)
	stream(s, route{pattern: "GET /v1/backup", summary: "Take a backup", action: access.Backup}, bytesType, func(v visit, _ *nothing) error {
		return o.Backup(v.r.Context(), v.who, v.w)
	})

	// While the store is away, the figures that do not need it are still given.
	metrics := promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
	stream(s, route{pattern: "GET /metrics", summary: "Read Prometheus metrics", action: access.ReadHost}, "text/plain", func(v visit, _ *nothing) error {
		metrics.ServeHTTP(v.w, v.r)
		return nil
	})
}

func (s *server) audit(ctx context.Context, who access.Caller, f api.AuditFilter) (api.List[api.AuditEntry], error) {
	return audit.List(ctx, s.DB, who, f)
}
