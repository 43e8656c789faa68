// Package tenants keeps tenants and their API keys, and says who holds a key. It
// stores only a key's hash, and reads it for each request, so that a key which
// is revoked on one host stops working on all.
package tenants

import (
	"context"
	"net/http"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/names"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

const (
	kind names.Kind = "tenant"
	// host is the tenant that tenants themselves belong to.
	host = ""
)

// Tenant is a stored tenant.
type Tenant struct {
	storage.Meta
	api.Tenant
	// SweepAt is set once the tenant is removed; see [Service.Remove].
	SweepAt time.Time `json:"sweep_at,omitzero"`
}

func (t *Tenant) live() bool { return t.SweepAt.IsZero() }

var records = storage.Collection[Tenant, *Tenant]{
	Name: "tenants",
	ID:   func(t *Tenant) string { return ids.In(host, t.ID) },
	Wake: func(t *Tenant) *storage.Wake {
		if t.live() {
			return nil
		}
		return &storage.Wake{Queue: jobs.QueueUpkeep, Lane: t.ID, At: t.SweepAt}
	},
}

// Service manages tenants and keys.
type Service struct {
	DB          storage.DB
	Vault       *vault.Vault
	Connections *connections.Service
	AdminKey    string
}

// Register has the runner finish the removal of tenants.
func (s *Service) Register(r *jobs.Runner) {
	jobs.Watch(r, records.Name, records.Decode, s.finishRemoval)
}

// EnsureDefault stores the tenant that always exists.
func (s *Service) EnsureDefault(ctx context.Context) error {
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		if t, err := records.Find(ctx, s.DB, ids.In(host, access.DefaultTenant)); err != nil || t != nil {
			return err
		}
		_, err := s.add(ctx, tx, access.DefaultTenant, access.DefaultTenant)
		if problem.Status(err) == http.StatusConflict {
			return nil // Another host has just stored it.
		}
		return err
	})
}

func (s *Service) add(ctx context.Context, tx *storage.Tx, id, name string) (api.Tenant, error) {
	t := &Tenant{Tenant: api.Tenant{ID: id, Name: name, CreatedAt: s.DB.Now().UTC()}}
	if err := kind.Take(ctx, s.DB, tx, host, name, id); err != nil {
		return api.Tenant{}, err
	}
	records.Put(tx, t)
	return t.Tenant, nil
}

// Create makes a tenant.
func (s *Service) Create(ctx context.Context, who access.Caller, in api.TenantInput) (t api.Tenant, err error) {
	if err := who.May(access.CreateTenant); err != nil {
		return t, err
	}
	err = s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		t, err = s.add(ctx, tx, ids.New("ten"), in.Name)
		audit.Record(tx, who, access.CreateTenant, t.ID, t.Name)
		return err
	})
	return t, err
}

// load reads a tenant by id or name. Only the admin key knows of any but its own.
func (s *Service) load(ctx context.Context, who access.Caller, ref string) (*Tenant, error) {
	t, err := names.Get(ctx, s.DB, kind, records, host, ref)
	if err == nil && (!t.live() || t.ID != who.Tenant && !who.Can(access.ReadHost)) {
		return nil, problem.NotFound(string(kind), ref)
	}
	return t, err
}

// Get shows a tenant.
func (s *Service) Get(ctx context.Context, who access.Caller, ref string) (api.Tenant, error) {
	t, err := s.load(ctx, who, ref)
	if err != nil {
		return api.Tenant{}, err
	}
	return t.Tenant, nil
}

// List shows every tenant.
func (s *Service) List(ctx context.Context, who access.Caller, page api.Page) (api.List[api.Tenant], error) {
	if err := who.May(access.ReadHost); err != nil {
		return api.List[api.Tenant]{}, err
	}
	return paging.List(ctx, s.DB, records, ids.Of(host), page, (*Tenant).live, func(t *Tenant) api.Tenant { return t.Tenant })
}

// Each does something for every tenant, and stops at an error.
func (s *Service) Each(ctx context.Context, do func(ctx context.Context, tenant string) error) error {
	for t, err := range records.All(ctx, s.DB, ids.Of(host)) {
		if err == nil && t.live() {
			err = do(ctx, t.ID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
