package tenants_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/internal/storage"
)

func addTenant(h *coretest.Host, name string) access.Caller {
	return access.Admin(coretest.Must(h.Tenants.Create(h.T.Context(), coretest.Admin, api.TenantInput{Name: name}))(h.T).ID)
}

func remove(h *coretest.Host, who access.Caller) {
	h.T.Helper()
	if err := h.Tenants.Remove(h.T.Context(), coretest.Admin, who.Tenant); err != nil {
		h.T.Fatal(err)
	}
}

// countRecords counts a tenant's records and secrets.
func countRecords(h *coretest.Host, who access.Caller) (n int) {
	h.T.Helper()
	err := h.DB.Snapshot(h.T.Context(), func(w storage.Write) error {
		if strings.HasPrefix(w.ID, ids.In(who.Tenant, "")) || strings.Contains(w.ID, "_"+who.Tenant+"_") {
			n++
		}
		return nil
	})
	if err != nil {
		h.T.Fatal(err)
	}
	return n
}

func TestRemovalOfMoreThanABatchHolds(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		const each = storage.MaxBatchWrites + 1
		gone, kept := addTenant(h, "gone"), addTenant(h, "kept")
		for i := range each {
			tx := h.DB.Begin()
			for _, who := range []access.Caller{gone, kept} {
				record := storage.Record{ID: ids.In(who.Tenant, strconv.Itoa(i)), Version: storage.NewVersion(), Value: make([]byte, 5<<10)}
				tx.Add(storage.Write{Collection: "of_a_later_release", Record: record})
				h.Vault.Put(tx, "token_"+who.Tenant+"_"+strconv.Itoa(i), "secret")
			}
			if err := tx.Commit(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		remove(h, gone)
		if left, others := countRecords(h, gone), countRecords(h, kept); left != 0 || others != 2*each {
			t.Errorf("%d records are left, and %d of the other tenant's; want 0 and %d", left, others, 2*each)
		}
	})
}

func TestNothingGoesOutWhileTokensAreRevoked(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		who := addTenant(h, "acme")
		for _, account := range []string{"first", "second"} {
			in := coretest.Text(h.Connect(who, account), "Hello")
			in.At = coretest.In(5 * time.Second)
			coretest.Must(h.Posts.Submit(t.Context(), who, in, ""))(t)
		}
		revoked := 0
		h.Platform.Intercept("Revoke", func(ctx context.Context, n int, apply func() error) error {
			revoked = n
			return coretest.Slow(10*time.Second)(ctx, n, apply)
		})
		remove(h, who)
		if sent := h.Platform.Posts(); len(sent) != 0 || revoked != 2 {
			t.Errorf("sent %+v and revoked %d tokens; want no post and 2", sent, revoked)
		}
	})
}

func TestRemovalDuringASendLeavesNothing(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		who := addTenant(h, "acme")
		h.Platform.Intercept("Publish", coretest.Slow(10*time.Second))
		coretest.Must(h.Posts.Submit(t.Context(), who, coretest.Text(h.Connect(who, "member"), "Hello"), ""))(t)
		h.Pass(time.Second)
		remove(h, who)
		h.Pass(time.Hour)
		if left, sent := countRecords(h, who), len(h.Platform.Posts()); left != 0 || sent != 1 {
			t.Errorf("%d records are left and %d posts were sent; want 0 and 1", left, sent)
		}
	})
}
