package tenants

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"slices"
	"strings"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/names"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

const (
	idIndex     = "id"
	tenantIndex = "tenant"
)

// key is a stored API key, without the key itself.
type key struct {
	storage.Meta
	api.Key
	Hash string `json:"hash"`
}

func (k *key) caller() access.Caller {
	return access.Caller{Tenant: k.Tenant, KeyID: k.ID, Name: k.Name, Role: k.Role}
}

var keyRecords = storage.Collection[key, *key]{
	Name: "keys",
	ID:   func(k *key) string { return k.Hash },
	Entries: func(k *key) []storage.Entry {
		return []storage.Entry{{Index: idIndex, Key: storage.KeyOf(k.ID)}, {Index: tenantIndex, Key: storage.KeyOf(k.Tenant, k.ID)}}
	},
}

func keysOf(tenant string) storage.Query { return storage.Prefix(tenantIndex, storage.KeyOf(tenant)) }

// Hash is what is stored of a key. Keys are long and random, so a fast hash is enough.
func Hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Authenticate says who holds a key. The admin key acts for the tenant that is
// named, by id or name; any other may name only its own.
func (s *Service) Authenticate(ctx context.Context, secret, tenant string) (access.Caller, error) {
	if secret == "" {
		return access.Caller{}, problem.New(http.StatusUnauthorized, "send an API key, as Authorization: Bearer KEY")
	}
	return s.Holder(ctx, Hash(secret), tenant)
}

// Holder is [Service.Authenticate] for the [Hash] of a key.
func (s *Service) Holder(ctx context.Context, hash, tenant string) (access.Caller, error) {
	who := access.Admin(access.DefaultTenant)
	if subtle.ConstantTimeCompare([]byte(hash), []byte(Hash(s.AdminKey))) != 1 {
		k, err := keyRecords.Find(ctx, s.DB, hash)
		if err != nil {
			return access.Caller{}, err
		}
		if k == nil {
			return access.Caller{}, problem.New(http.StatusUnauthorized, "the API key is unknown, or has been revoked")
		}
		who = k.caller()
	}
	if tenant == "" || tenant == who.Tenant {
		return who, nil
	}
	t, err := s.load(ctx, who, tenant)
	if err != nil {
		return access.Caller{}, err
	}
	who.Tenant = t.ID
	return who, nil
}

// CreateKey makes a key, and shows it this once.
func (s *Service) CreateKey(ctx context.Context, who access.Caller, in api.KeyInput) (api.Key, error) {
	if err := cmp.Or(who.May(access.CreateKey), names.Check(in.Name)); err != nil {
		return api.Key{}, err
	}
	if !slices.Contains([]api.Role{api.Viewer, api.Editor, api.Approver, api.Owner}, in.Role) {
		return api.Key{}, problem.Invalid("role", "choose viewer, editor, approver or owner")
	}
	secret := "pst_" + strings.ToLower(rand.Text()+rand.Text())
	var view api.Key
	err := s.DB.Update(ctx, func(tx *storage.Tx) error {
		t, err := s.load(ctx, who, cmp.Or(in.Tenant, who.Tenant))
		if err != nil {
			return err
		}
		view = api.Key{ID: ids.New("key"), Tenant: t.ID, Name: in.Name, Role: in.Role, CreatedAt: s.DB.Now().UTC()}
		records.Check(tx, t)
		keyRecords.Put(tx, &key{Key: view, Hash: Hash(secret)})
		record(tx, who, access.CreateKey, view)
		return nil
	})
	if err != nil {
		return api.Key{}, err
	}
	view.Key = secret
	return view, nil
}

// record writes to the log of the key's tenant, whoever the admin key acts for.
func record(tx *storage.Tx, who access.Caller, action access.Action, k api.Key) {
	who.Tenant = k.Tenant
	audit.Record(tx, who, action, k.ID, k.Name+", "+string(k.Role))
}

func (s *Service) loadKey(ctx context.Context, who access.Caller, action access.Action, id string) (*key, error) {
	if err := who.May(action); err != nil {
		return nil, err
	}
	found, err := keyRecords.List(ctx, s.DB, storage.Prefix(idIndex, storage.KeyOf(ids.Fit(id))))
	if err != nil {
		return nil, err
	}
	if len(found) == 0 || found[0].Tenant != who.Tenant && !who.Can(access.ReadHost) {
		return nil, problem.NotFound("key", id)
	}
	return found[0], nil
}

// Key shows a key.
func (s *Service) Key(ctx context.Context, who access.Caller, id string) (api.Key, error) {
	k, err := s.loadKey(ctx, who, access.ReadKeys, id)
	if err != nil {
		return api.Key{}, err
	}
	return k.Key, nil
}

// Keys shows the caller's tenant's keys. The admin key sees every tenant's,
// unless it acts for one other than the default.
func (s *Service) Keys(ctx context.Context, who access.Caller, page api.Page) (api.List[api.Key], error) {
	if err := who.May(access.ReadKeys); err != nil {
		return api.List[api.Key]{}, err
	}
	q := keysOf(who.Tenant)
	if who == access.Admin(access.DefaultTenant) {
		q = storage.Query{Index: idIndex}
	}
	return paging.List(ctx, s.DB, keyRecords, q, page, nil, func(k *key) api.Key { return k.Key })
}

// RevokeKey ends a key.
func (s *Service) RevokeKey(ctx context.Context, who access.Caller, id string) error {
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		k, err := s.loadKey(ctx, who, access.RevokeKey, id)
		if err != nil {
			return err
		}
		keyRecords.Delete(tx, k)
		record(tx, who, access.RevokeKey, k.Key)
		return nil
	})
}
