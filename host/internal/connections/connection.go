// Package connections keeps each account's grant to an app alive: it connects,
// refreshes, checks and disconnects. Tokens leave the vault only inside a
// session for the connection's own plugin.
package connections

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/apps"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

// Connection is a stored connection. Its tokens are in the vault.
type Connection struct {
	storage.Meta
	ID              string            `json:"id"`
	Tenant          string            `json:"tenant"`
	Platform        string            `json:"platform"`
	App             string            `json:"app"`
	Name            string            `json:"name"`
	Account         string            `json:"account"`
	Grant           connector.Grant   `json:"grant"`
	Params          map[string]string `json:"params,omitempty"`
	RequireApproval bool              `json:"require_approval,omitempty"`
	CreatedAt       time.Time         `json:"created_at"`

	// Generation counts tokens, so that a 401 for an old one marks nothing.
	Generation       int       `json:"generation"`
	Scopes           []string  `json:"scopes"`
	IssuedAt         time.Time `json:"issued_at,omitzero"`
	ExpiresAt        time.Time `json:"expires_at,omitzero"`
	RefreshExpiresAt time.Time `json:"refresh_expires_at,omitzero"`
	Refreshable      bool      `json:"refreshable,omitempty"`

	// Status and Reason follow from the fields below them; see settle.
	Status api.ConnectionStatus `json:"status"`
	Reason string               `json:"reason,omitempty"`
	// Dead is why the token is known not to work.
	Dead string `json:"dead,omitempty"`
	// Unrenewable is why a token that still works can no longer be refreshed.
	Unrenewable string `json:"unrenewable,omitempty"`
	// Forbidden is why the platform refused a post as ForbiddenAccount.
	Forbidden        string   `json:"forbidden,omitempty"`
	ForbiddenAccount string   `json:"forbidden_account,omitempty"`
	Warnings         []string `json:"warnings,omitempty"`

	// Refreshed and Warned count the marks before expiry that were dealt with.
	Refreshed  int         `json:"refreshed,omitempty"`
	Warned     int         `json:"warned,omitempty"`
	Refreshing *jobs.Lease `json:"refreshing,omitempty"`
	// Failures counts refreshes that met an outage; RetryAt is the next.
	Failures  int       `json:"failures,omitempty"`
	RetryAt   time.Time `json:"retry_at,omitzero"`
	CheckAt   time.Time `json:"check_at"`
	CheckedAt time.Time `json:"checked_at,omitzero"`
}

const (
	createdIndex = "created"
	statusIndex  = "status"
)

// Records holds the connections. Each wakes for its own next refresh or check.
var Records = storage.Collection[Connection, *Connection]{
	Name: "connections",
	Memo: new(storage.Memo[Connection]),
	ID:   func(c *Connection) string { return ids.In(c.Tenant, c.ID) },
	Entries: func(c *Connection) []storage.Entry {
		return []storage.Entry{
			{Index: createdIndex, Key: storage.KeyOf(c.Tenant).At(c.CreatedAt)},
			{Index: statusIndex, Key: storage.KeyOf(string(c.Status), c.Tenant)},
		}
	},
	Wake: func(c *Connection) *storage.Wake {
		if c.Status == api.Disconnected {
			return nil
		}
		return &storage.Wake{Queue: jobs.QueueUpkeep, Lane: c.ID, At: c.nextCare()}
	},
}

// WithStatus selects a tenant's connections by status, or every tenant's if
// none is given.
func WithStatus(status api.ConnectionStatus, tenant ...string) storage.Query {
	return storage.Prefix(statusIndex, storage.KeyOf(append([]string{string(status)}, tenant...)...))
}

func (c *Connection) accessName() string {
	return c.Platform + "_access_token_" + c.Tenant + "_" + c.ID
}

func (c *Connection) refreshName() string {
	return c.Platform + "_refresh_token_" + c.Tenant + "_" + c.ID
}

// View is the connection as the API shows it.
func (c *Connection) View() api.Connection {
	view := api.Connection{
		ID: c.ID, Platform: c.Platform, App: c.App, Name: c.Name, Account: c.Account,
		Scopes: paging.NotNil(c.Scopes), Status: c.Status, Reason: c.Reason,
		ExpiresAt: c.ExpiresAt, ReconnectBy: c.End(), Refreshable: c.renewable(),
		RequireApproval: c.RequireApproval, Warnings: paging.NotNil(c.Warnings),
		CheckedAt: c.CheckedAt, CreatedAt: c.CreatedAt,
	}
	if c.Status == api.Disconnected {
		view.ExpiresAt, view.ReconnectBy, view.Refreshable = time.Time{}, time.Time{}, false
	}
	return view
}

// Service manages connections.
type Service struct {
	DB        storage.DB
	Vault     *vault.Vault
	Apps      *apps.Service
	Platforms platforms.Registry
	Events    *events.Log
	Holds     *jobs.Holds
	Process   jobs.Process
	Retry     config.Retry
	// CheckEvery is the time between a connection's health checks.
	CheckEvery time.Duration
	Log        hclog.Logger
	// CancelWaiting cancels a connection's waiting posts once it is removed.
	CancelWaiting func(ctx context.Context, who access.Caller, connection string) error
}

// Register has the runner care for connections and clear away authorizations.
func (s *Service) Register(r *jobs.Runner) {
	jobs.Watch(r, Records.Name, Records.Decode, s.care)
	jobs.Watch(r, AuthorizationRecords.Name, AuthorizationRecords.Decode, s.forgetAuthorization)
}

// Load reads a tenant's connection.
func (s *Service) Load(ctx context.Context, tenant, id string) (*Connection, error) {
	c, err := Records.Get(ctx, s.DB, ids.In(tenant, id))
	return c, problem.Missing(err, "connection", id)
}

// LoadLive reads a connection, and refuses one that was disconnected.
func (s *Service) LoadLive(ctx context.Context, tenant, id string) (*Connection, error) {
	c, err := s.Load(ctx, tenant, id)
	if err == nil && c.Status == api.Disconnected {
		return nil, ErrDisconnected
	}
	return c, err
}

// ErrDisconnected refuses work on a connection that was removed.
var ErrDisconnected = problem.Conflict("the connection was removed; connect the account again first")
