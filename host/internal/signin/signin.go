// Package signin keeps the console's one-time links and sessions. Each stands
// for an API key and has no right of its own: the key is looked up again at
// every use. Only hashes are stored, and any host on the store can serve them.
package signin

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/tenants"
	"github.com/postern/postern/internal/storage"
)

const (
	// LinkLife is how long a link can be opened, and SessionLife how long its
	// visitor then stays signed in.
	LinkLife    = 10 * time.Minute
	SessionLife = 7 * 24 * time.Hour

	// LinkPath is where a link leads; its token follows.
	LinkPath = "/signin/link/"
)

// pass is a link or a session.
type pass struct {
	storage.Meta
	Hash      string    `json:"hash"`
	KeyHash   string    `json:"key_hash"`
	Tenant    string    `json:"tenant"`
	ExpiresAt time.Time `json:"expires_at"`
}

// kind is a collection of passes. There are two, so that a link's token is never
// taken for a session's.
type kind struct {
	storage.Collection[pass, *pass]
	life time.Duration
	// gone tells the holder of a token that no longer works what to do.
	gone string
}

var (
	links    = newKind("console_links", LinkLife, "this link has been used or has expired; run `postern console` for a new one, or sign in with a key")
	sessions = newKind("console_sessions", SessionLife, "you are not signed in")
)

func newKind(name string, life time.Duration, gone string) kind {
	return kind{life: life, gone: gone, Collection: storage.Collection[pass, *pass]{
		Name: name,
		ID:   func(p *pass) string { return p.Hash },
		Wake: func(p *pass) *storage.Wake {
			return &storage.Wake{Queue: jobs.QueueUpkeep, Lane: name, At: p.ExpiresAt}
		},
	}}
}

// Service signs people in and out.
type Service struct {
	DB        storage.DB
	Tenants   *tenants.Service
	PublicURL string
}

// Register has the runner clear away what has expired.
func (s *Service) Register(r *jobs.Runner) {
	for _, k := range []kind{links, sessions} {
		jobs.Watch(r, k.Name, k.Decode, func(ctx context.Context, p *pass) error { return s.remove(ctx, k, p.Hash) })
	}
}

// Link makes a link that signs its first visitor in as the holder of a key, who
// acts for a tenant.
func (s *Service) Link(ctx context.Context, key, tenant string) (api.ConsoleLink, error) {
	token, expires, err := s.grant(ctx, links, key, tenant)
	if err != nil {
		return api.ConsoleLink{}, err
	}
	return api.ConsoleLink{URL: s.PublicURL + LinkPath + token, ExpiresAt: expires}, nil
}

// WithKey starts a session for the holder of a key, and returns its token.
func (s *Service) WithKey(ctx context.Context, key, tenant string) (string, error) {
	token, _, err := s.grant(ctx, sessions, key, tenant)
	return token, err
}

// WithLink spends a link's token on a session, and returns the session's.
func (s *Service) WithLink(ctx context.Context, token string) (session string, err error) {
	err = s.DB.Update(ctx, func(tx *storage.Tx) error {
		link, _, err := s.check(ctx, links, token)
		if err != nil {
			return err
		}
		links.Delete(tx, link)
		session, _ = s.issue(tx, sessions, link.KeyHash, link.Tenant)
		return nil
	})
	return session, err
}

// Caller says who a session stands for now.
func (s *Service) Caller(ctx context.Context, session string) (access.Caller, error) {
	_, who, err := s.check(ctx, sessions, session)
	return who, err
}

// End ends a session, if there is one.
func (s *Service) End(ctx context.Context, session string) error {
	return s.remove(ctx, sessions, tenants.Hash(session))
}

func (s *Service) grant(ctx context.Context, k kind, key, tenant string) (token string, expires time.Time, err error) {
	who, err := s.Tenants.Authenticate(ctx, key, tenant)
	if err != nil {
		return "", expires, err
	}
	tx := s.DB.Begin()
	token, expires = s.issue(tx, k, tenants.Hash(key), who.Tenant)
	return token, expires, tx.Commit(ctx)
}

func (s *Service) issue(tx *storage.Tx, k kind, keyHash, tenant string) (token string, expires time.Time) {
	token, expires = rand.Text()+rand.Text(), s.DB.Now().Add(k.life).UTC()
	k.Put(tx, &pass{Hash: tenants.Hash(token), KeyHash: keyHash, Tenant: tenant, ExpiresAt: expires})
	return token, expires
}

func (s *Service) check(ctx context.Context, k kind, token string) (*pass, access.Caller, error) {
	gone := problem.New(http.StatusUnauthorized, "%s", k.gone)
	p, err := k.Find(ctx, s.DB, tenants.Hash(token))
	if err != nil {
		return nil, access.Caller{}, err
	}
	if p == nil || !s.DB.Now().Before(p.ExpiresAt) {
		return nil, access.Caller{}, gone
	}
	who, err := s.Tenants.Holder(ctx, p.KeyHash, p.Tenant)
	if problem.Status(err) == http.StatusNotFound { // The tenant was removed.
		err = gone
	}
	return p, who, err
}

func (s *Service) remove(ctx context.Context, k kind, hash string) error {
	tx := s.DB.Begin()
	k.Remove(tx, hash)
	return tx.Commit(ctx)
}
