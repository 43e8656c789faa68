package api

import "time"

// TenantInput makes a tenant.
type TenantInput struct {
	Name string `json:"name"`
}

// Tenant is a customer whose data no other can see.
type Tenant struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
}

// Role is what a key may do. Each may do all that those before it may.
type Role string

// The roles. Only the admin key has the last.
const (
	Viewer   Role = "viewer"
	Editor   Role = "editor"
	Approver Role = "approver"
	Owner    Role = "owner"
	Admin    Role = "admin"
)

// KeyInput makes an API key.
type KeyInput struct {
	Tenant string `json:"tenant,omitempty" doc:"A tenant's id or name; the caller's if unset."`
	Name   string `json:"name" minLength:"1" maxLength:"64"`
	Role   Role   `json:"role" enum:"viewer,editor,approver,owner"`
}

// Key is an API key.
type Key struct {
	ID        string    `json:"id"`
	Tenant    string    `json:"tenant"`
	Name      string    `json:"name"`
	Role      Role      `json:"role"`
	Key       string    `json:"key,omitempty" doc:"The key itself; given once, on creation."`
	CreatedAt time.Time `json:"created_at"`
}

// AuditEntry records who did what.
type AuditEntry struct {
	ID     string    `json:"id"`
	At     time.Time `json:"at"`
	Tenant string    `json:"tenant"`
	Actor  string    `json:"actor" doc:"The key's name."`
	KeyID  string    `json:"key_id"`
	Action string    `json:"action" example:"post.approve"`
	Target string    `json:"target"`
	Detail string    `json:"detail,omitempty"`
}

// AuditFilter selects audit entries, which are listed newest first.
type AuditFilter struct {
	Page
	Action string `query:"action"`
	Target string `query:"target"`
}

// ConsoleLink signs its visitor in to the console, once.
type ConsoleLink struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
}
