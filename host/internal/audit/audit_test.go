package audit_test

import (
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/problem"
)

// expectLog compares the actions that a caller sees, oldest first, each with its detail.
func expectLog(h *coretest.Host, who access.Caller, want ...string) {
	h.T.Helper()
	var got []string
	for _, e := range slices.Backward(coretest.Must(audit.List(h.T.Context(), h.DB, who, api.AuditFilter{}))(h.T).Items) {
		got = append(got, strings.TrimSpace(e.Action+" "+e.Detail))
	}
	if !slices.Equal(got, want) {
		h.T.Errorf("the %s of %s sees %q, want %q", who.Role, who.Tenant, got, want)
	}
}

func TestOnlyTheAdminSeesDeedsOnTheHost(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		ctx := t.Context()
		acme := coretest.Must(h.Tenants.Create(ctx, coretest.Admin, api.TenantInput{Name: "acme"}))(t).ID
		forAcme := access.Admin(acme)
		coretest.Must(h.Tenants.Create(ctx, forAcme, api.TenantInput{Name: "globex"}))(t)
		coretest.Must(h.Operations.Rotate(ctx, forAcme))(t)
		coretest.Must(h.Tenants.CreateKey(ctx, forAcme, api.KeyInput{Name: "site", Role: api.Editor}))(t)

		expectLog(h, coretest.Admin, "tenant.create acme", "tenant.create globex", "vault.rotate")
		expectLog(h, access.Caller{Tenant: acme, Role: api.Owner}, "key.create site, editor")
		expectLog(h, access.Caller{Tenant: access.DefaultTenant, Role: api.Owner})
	})
}

func TestADeedThatFailedIsMarked(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		ctx, dir := t.Context(), t.TempDir()
		if _, err := h.Operations.Rekey(ctx, coretest.Admin, api.RekeyInput{KeyFile: dir}); problem.Status(err) != http.StatusUnprocessableEntity {
			t.Errorf("a rekey to a directory gave %v", err)
		}
		coretest.Must(h.Operations.Rekey(ctx, coretest.Admin, api.RekeyInput{KeyFile: filepath.Join(dir, "key")}))(t)
		if _, err := h.Operations.Reload(ctx, coretest.Admin, "absent"); problem.Status(err) != http.StatusNotFound {
			t.Errorf("a reload of no plugin gave %v", err)
		}
		_, closed := io.Pipe()
		closed.Close()
		if err := h.Operations.Backup(ctx, coretest.Admin, closed); err == nil {
			t.Error("a backup to a closed pipe succeeded")
		}
		expectLog(h, coretest.Admin, "vault.rekey failed", "vault.rekey", "plugin.reload failed", "host.backup failed")
	})
}
