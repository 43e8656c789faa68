// Package access says who is calling and what each role may do. It is the one
// table of permissions: the API's routes and the services both consult it.
package access

import (
	"slices"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/problem"
)

// DefaultTenant is the id and the name of the tenant that always exists.
const DefaultTenant = "default"

// Caller is the holder of a key, acting for one tenant.
type Caller struct {
	Tenant string   `json:"tenant"`
	KeyID  string   `json:"key_id"`
	Name   string   `json:"name"`
	Role   api.Role `json:"role"`
}

// Admin is the holder of the admin key.
func Admin(tenant string) Caller {
	return Caller{Tenant: tenant, KeyID: "admin", Name: "admin", Role: api.Admin}
}

// Action is something that a caller can ask for, with the least role that may.
type Action struct {
	// Name is how the audit log shows it.
	Name string
	Role api.Role
}

// The actions.
var (
	Read = Action{"read", api.Viewer}

	UploadMedia    = Action{"media.upload", api.Editor}
	RemoveMedia    = Action{"media.remove", api.Editor}
	CreatePost     = Action{"post.create", api.Editor}
	EditPost       = Action{"post.edit", api.Editor}
	CancelPost     = Action{"post.cancel", api.Editor}
	DeletePost     = Action{"post.delete", api.Editor}
	CreateSchedule = Action{"schedule.create", api.Editor}
	EditSchedule   = Action{"schedule.edit", api.Editor}
	RemoveSchedule = Action{"schedule.remove", api.Editor}

	ApprovePost   = Action{"post.approve", api.Approver}
	RejectPost    = Action{"post.reject", api.Approver}
	ResolvePost   = Action{"post.resolve", api.Approver}
	ReplayLetter  = Action{"dead_letter.replay", api.Approver}
	DiscardLetter = Action{"dead_letter.discard", api.Approver}

	SkipApproval      = Action{"post.skip_approval", api.Owner}
	CreateApp         = Action{"app.create", api.Owner}
	EditApp           = Action{"app.edit", api.Owner}
	RemoveApp         = Action{"app.remove", api.Owner}
	Connect           = Action{"connection.connect", api.Owner}
	EditConnection    = Action{"connection.edit", api.Owner}
	CheckConnection   = Action{"connection.check", api.Owner}
	RefreshConnection = Action{"connection.refresh", api.Owner}
	Disconnect        = Action{"connection.remove", api.Owner}
	Subscribe         = Action{"connection.subscribe", api.Owner}
	Unsubscribe       = Action{"connection.unsubscribe", api.Owner}
	RawCall           = Action{"connection.call", api.Owner}
	ReadWebhooks      = Action{"webhook.read", api.Owner}
	CreateWebhook     = Action{"webhook.create", api.Owner}
	EditWebhook       = Action{"webhook.edit", api.Owner}
	RemoveWebhook     = Action{"webhook.remove", api.Owner}
	ReadKeys          = Action{"key.read", api.Owner}
	CreateKey         = Action{"key.create", api.Owner}
	RevokeKey         = Action{"key.revoke", api.Owner}
	ReadAudit         = Action{"audit.read", api.Owner}

	ReadHost     = Action{"host.read", api.Admin}
	CreateTenant = Action{"tenant.create", api.Admin}
	RemoveTenant = Action{"tenant.remove", api.Admin}
	Pause        = Action{"host.pause", api.Admin}
	Resume       = Action{"host.resume", api.Admin}
	Backup       = Action{"host.backup", api.Admin}
	ReloadPlugin = Action{"plugin.reload", api.Admin}
	RotateVault  = Action{"vault.rotate", api.Admin}
	RekeyVault   = Action{"vault.rekey", api.Admin}
)

var ranks = []api.Role{api.Viewer, api.Editor, api.Approver, api.Owner, api.Admin}

// Can reports whether the caller's role allows an action.
func (c Caller) Can(a Action) bool {
	return slices.Index(ranks, c.Role) >= max(slices.Index(ranks, a.Role), 0)
}

// May returns the reason why the caller may not do something, if there is one.
func (c Caller) May(a Action) error {
	switch {
	case c.Can(a):
		return nil
	case a.Role == api.Admin:
		return problem.Forbidden("%s needs the admin key", a.Name)
	default:
		return problem.Forbidden("%s needs the role %s, and this key's role is %s", a.Name, a.Role, c.Role)
	}
}
