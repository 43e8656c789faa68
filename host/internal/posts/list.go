package posts

import (
	"context"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/internal/storage"
)

// Get shows a post.
func (s *Service) Get(ctx context.Context, who access.Caller, id string) (api.Post, error) {
	p, err := s.Load(ctx, who.Tenant, id)
	if err != nil {
		return api.Post{}, err
	}
	return p.View(), nil
}

// List shows the caller's posts by their time; a draft with none counts as due
// when it was written.
func (s *Service) List(ctx context.Context, who access.Caller, f api.PostFilter) (api.List[api.Post], error) {
	keep := func(p *Post) bool {
		return (f.State == "" || p.State == f.State) &&
			(f.Connection == "" || p.Connection == f.Connection) &&
			(f.Account == "" || p.Account == f.Account)
	}
	return paging.List(ctx, s.DB, Records, Select(who.Tenant, f), f.Page, keep, (*Post).View)
}

// Select picks the index that is likely to be narrowest for a filter. Its range
// is exact for a filter with at most one of Held, State and Connection.
func Select(tenant string, f api.PostFilter) storage.Query {
	index, prefix := timeIndex, storage.KeyOf(tenant)
	common := f.State == "" || f.State == api.Scheduled || f.State == api.Published
	switch {
	case f.Held:
		index = heldIndex
	case f.Connection != "" && common:
		index, prefix = connectionIndex, storage.KeyOf(tenant, ids.Fit(f.Connection))
	case f.State != "":
		index, prefix = stateIndex, storage.KeyOf(string(f.State), tenant)
	}
	q := storage.Prefix(index, prefix)
	q.Reverse = f.Order == "desc"
	if !f.From.IsZero() {
		q.From = prefix.At(f.From)
	}
	if !f.To.IsZero() {
		q.To = prefix.At(f.To)
	}
	return q
}

// InState selects every tenant's posts in a state.
func InState(state api.PostState) storage.Query {
	return storage.Prefix(stateIndex, storage.KeyOf(string(state)))
}

// Held selects every tenant's held posts.
func Held() storage.Query { return storage.Query{Index: heldIndex} }

// UsesFile reports whether any post has an upload.
func (s *Service) UsesFile(ctx context.Context, tenant, file string) (bool, error) {
	q := storage.Prefix(mediaIndex, storage.KeyOf(tenant, file))
	q.Limit = 1
	n, err := Records.Count(ctx, s.DB, q)
	return n > 0, err
}

// await gives a post's pending edit or delete a moment to reach the platform, so
// that a caller usually hears the outcome.
func (s *Service) await(ctx context.Context, tenant, id string) (*Post, error) {
	const patience = 5 * time.Second
	for start := time.Now(); ; {
		p, err := s.Load(ctx, tenant, id)
		waited := time.Since(start)
		if err != nil || p.Pending == "" || waited > patience {
			return p, err
		}
		select {
		case <-time.After(2*time.Millisecond + waited/20):
		case <-ctx.Done():
			return p, nil
		}
	}
}
