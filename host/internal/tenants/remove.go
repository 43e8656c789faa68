package tenants

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Remove ends a tenant: its keys, its grants, its secrets and all of its records.
// The same sweep runs again a little later, for whatever a request or a job that
// was under way has written since, or a crash has left.
func (s *Service) Remove(ctx context.Context, who access.Caller, ref string) error {
	const settle = 2 * time.Minute
	if err := who.May(access.RemoveTenant); err != nil {
		return err
	}
	var t *Tenant
	err := s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		if t, err = s.load(ctx, who, ref); err != nil {
			return err
		}
		if t.ID == access.DefaultTenant {
			return problem.Conflict("the tenant default cannot be removed")
		}
		t.SweepAt = s.DB.Now().Add(settle)
		records.Put(tx, t)
		kind.Free(tx, host, t.Name)
		audit.Record(tx, who, access.RemoveTenant, t.ID, t.Name)
		return nil
	})
	if err != nil {
		return err
	}
	return s.sweep(context.WithoutCancel(ctx), t.ID)
}

func (s *Service) finishRemoval(ctx context.Context, t *Tenant) error {
	if err := s.sweep(ctx, t.ID); err != nil {
		return err
	}
	tx := s.DB.Begin()
	records.Delete(tx, t)
	return tx.Commit(ctx)
}

func (s *Service) sweep(ctx context.Context, tenant string) error {
	err := storage.InBatches(ctx, s.DB, keyRecords.All(ctx, s.DB, keysOf(tenant)), func(tx *storage.Tx, k *key) {
		keyRecords.Remove(tx, k.Hash)
	})
	if err != nil {
		return err
	}
	// Disconnecting would cancel the waiting posts one by one, and meanwhile the
	// other connections would go on publishing.
	if err := s.purge(ctx, tenant, jobs.Records.Name, posts.Records.Name); err != nil {
		return err
	}
	for c, err := range connections.Records.All(ctx, s.DB, ids.Of(tenant)) {
		if err == nil {
			_, err = s.Connections.Disconnect(ctx, access.Admin(tenant), c.ID)
		}
		if err != nil {
			return err
		}
	}
	err = storage.InBatches(ctx, s.DB, s.Vault.Names(ctx), func(tx *storage.Tx, name string) {
		if strings.Contains(name, "_"+tenant+"_") {
			s.Vault.Delete(tx, name)
		}
	})
	if err != nil {
		return err
	}
	collections, err := s.collectionsOf(ctx, tenant)
	if err != nil {
		return err
	}
	return s.purge(ctx, tenant, collections...)
}

// collectionsOf reads the whole store to find where a tenant has records. That is
// slower than a list of collections, and cannot forget one.
func (s *Service) collectionsOf(ctx context.Context, tenant string) ([]string, error) {
	found, prefix := map[string]bool{}, ids.In(tenant, "")
	err := s.DB.Snapshot(ctx, func(w storage.Write) error {
		if strings.HasPrefix(w.ID, prefix) {
			found[w.Collection] = true
		}
		return nil
	})
	return slices.Sorted(maps.Keys(found)), err
}

// purge deletes a tenant's records from some collections, a batch at a time.
func (s *Service) purge(ctx context.Context, tenant string, collections ...string) error {
	for _, collection := range collections {
		q := ids.Of(tenant)
		q.Limit = storage.MaxBatchWrites / 4
		for {
			page, err := s.DB.Scan(ctx, collection, q)
			if err != nil {
				return err
			}
			tx := s.DB.Begin()
			for _, m := range page {
				tx.Add(storage.Write{Op: storage.OpDelete, Collection: collection, Record: storage.Record{ID: m.ID}, If: storage.AnyVersion})
			}
			if err := tx.Commit(ctx); err != nil {
				return err
			}
			if len(page) < q.Limit {
				break
			}
			q.From = page[len(page)-1].Position
		}
	}
	return nil
}
