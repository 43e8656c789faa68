// Package audit records who did what, in the same batch as the deed. An entry
// never holds a secret or a post's text.
package audit

import (
	"context"
	"errors"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/internal/storage"
)

// Entry is a stored line of the log.
type Entry struct {
	storage.Meta
	api.AuditEntry
	// Host marks a deed on the host as a whole, which only the admin key sees.
	Host bool `json:"host,omitempty"`
}

// Records holds the log, by tenant and time.
var Records = storage.Collection[Entry, *Entry]{
	Name:      "audit",
	UniqueIDs: true,
	ID:        func(e *Entry) string { return ids.In(e.Tenant, e.ID) },
}

// newEntry keeps a deed on the host out of the log of whichever tenant the admin
// key was acting for, since it can name other tenants and the host's keys.
func newEntry(who access.Caller, action access.Action, target, detail string) *Entry {
	e := &Entry{Host: action.Role == api.Admin, AuditEntry: api.AuditEntry{
		ID: ids.New("aud"), At: time.Now().UTC(), Tenant: who.Tenant,
		Actor: who.Name, KeyID: who.KeyID, Action: action.Name, Target: target, Detail: detail,
	}}
	if e.Host {
		e.Tenant = access.DefaultTenant
	}
	return e
}

func (e *Entry) store(ctx context.Context, db storage.DB) error {
	tx := db.Begin()
	Records.Overwrite(tx, e)
	return tx.Commit(ctx)
}

// Record adds an entry to a batch.
func Record(tx *storage.Tx, who access.Caller, action access.Action, target, detail string) {
	Records.Put(tx, newEntry(who, action, target, detail))
}

// Write stores an entry for a deed that has no batch of its own.
func Write(ctx context.Context, db storage.DB, who access.Caller, action access.Action, target, detail string) error {
	return newEntry(who, action, target, detail).store(ctx, db)
}

// Attempt does a deed that has no batch of its own, if the caller may. The entry
// comes first, so that a crash cannot hide the deed, and is amended if it fails.
func Attempt(ctx context.Context, db storage.DB, who access.Caller, action access.Action, target string, do func() error) error {
	if err := who.May(action); err != nil {
		return err
	}
	e := newEntry(who, action, target, "")
	if err := e.store(ctx, db); err != nil {
		return err
	}
	err := do()
	if err == nil {
		return nil
	}
	e.Detail = "failed"
	return errors.Join(err, e.store(context.WithoutCancel(ctx), db))
}

// Position is where a tenant's entries from time t onward begin.
func Position(tenant string, t time.Time) storage.Key {
	return storage.Key(ids.In(tenant, ids.Floor("aud", t)))
}

// List reads the caller's tenant's log, newest first.
func List(ctx context.Context, db storage.DB, who access.Caller, f api.AuditFilter) (api.List[api.AuditEntry], error) {
	if err := who.May(access.ReadAudit); err != nil {
		return api.List[api.AuditEntry]{}, err
	}
	q := ids.Of(who.Tenant)
	q.Reverse = true
	keep := func(e *Entry) bool {
		return (!e.Host || who.Can(access.ReadHost)) && (f.Action == "" || e.Action == f.Action) && (f.Target == "" || e.Target == f.Target)
	}
	return paging.List(ctx, db, Records, q, f.Page, keep, func(e *Entry) api.AuditEntry { return e.AuditEntry })
}
