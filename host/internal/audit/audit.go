// Package audit records who did what, in the same batch as the deed. An entry
// never holds a secret or a post's text.
package audit

import (
	"context"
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
}

// Records holds the log, by tenant and time.
var Records = storage.Collection[Entry, *Entry]{
	Name:      "audit",
	UniqueIDs: true,
	ID:        func(e *Entry) string { return ids.In(e.Tenant, e.ID) },
}

// Record adds an entry to a batch.
func Record(tx *storage.Tx, who access.Caller, action access.Action, target, detail string) {
	Records.Put(tx, &Entry{AuditEntry: api.AuditEntry{
		ID: ids.New("aud"), At: time.Now().UTC(), Tenant: who.Tenant,
		Actor: who.Name, KeyID: who.KeyID, Action: action.Name, Target: target, Detail: detail,
	}})
}

// Write stores an entry for a deed that has no batch of its own.
func Write(ctx context.Context, db storage.DB, who access.Caller, action access.Action, target, detail string) error {
	tx := db.Begin()
	Record(tx, who, action, target, detail)
	return tx.Commit(ctx)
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
		return (f.Action == "" || e.Action == f.Action) && (f.Target == "" || e.Target == f.Target)
	}
	return paging.List(ctx, db, Records, q, f.Page, keep, func(e *Entry) api.AuditEntry { return e.AuditEntry })
}
