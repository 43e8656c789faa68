package connections

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/internal/storage"
)

// Accounts is who a connection could post as when the platform was last asked.
// Keeping it lets a post be accepted while the platform is away.
type Accounts struct {
	storage.Meta
	Key      string        `json:"key"`
	Accounts []api.Account `json:"accounts"`
	At       time.Time     `json:"at"`
}

// AccountRecords holds each connection's accounts.
var AccountRecords = storage.Collection[Accounts, *Accounts]{
	Name: "accounts",
	ID:   func(a *Accounts) string { return a.Key },
}

// Accounts asks the platform who a connection can post as.
func (s *Service) Accounts(ctx context.Context, who access.Caller, id string, page api.Page) (api.List[api.Account], error) {
	c, err := s.LoadLive(ctx, who.Tenant, id)
	if err != nil {
		return api.List[api.Account]{}, err
	}
	var accounts []api.Account
	if page.Cursor == "" {
		accounts, err = s.fetchAccounts(ctx, c, Normal)
	} else {
		accounts, err = s.KnownAccounts(ctx, c)
	}
	if err != nil {
		return api.List[api.Account]{}, err
	}
	return paging.Slice(accounts, page, func(a api.Account) string { return a.ID })
}

// KnownAccounts is who a connection can post as, from the platform only if it
// has never been asked.
func (s *Service) KnownAccounts(ctx context.Context, c *Connection) ([]api.Account, error) {
	known, err := AccountRecords.Find(ctx, s.DB, Records.ID(c))
	if err != nil {
		return nil, err
	}
	if known != nil {
		return known.Accounts, nil
	}
	return s.fetchAccounts(ctx, c, Normal)
}

// MayPostAs reports whether a connection can post as an account. The platform
// is asked again about an account that is not known, but not for every row of
// an import, since each such request comes out of its quota.
func (s *Service) MayPostAs(ctx context.Context, c *Connection, account string) (bool, error) {
	const trustRefusalFor = 5 * time.Second
	if account == c.Account {
		return true, nil
	}
	is := func(a api.Account) bool { return a.ID == account }
	known, err := AccountRecords.Find(ctx, s.DB, Records.ID(c))
	if err != nil {
		return false, err
	}
	if known != nil {
		if may := slices.ContainsFunc(known.Accounts, is); may || s.DB.Now().Sub(known.At) < trustRefusalFor {
			return may, nil
		}
	}
	accounts, err := s.fetchAccounts(ctx, c, Urgent)
	return slices.ContainsFunc(accounts, is), err
}

func (s *Service) fetchAccounts(ctx context.Context, c *Connection, p Priority) ([]api.Account, error) {
	var result connector.AccountsResult
	err := s.Use(ctx, c, p, func(ctx context.Context, session Session) (err error) {
		result, err = session.Plugin.Accounts(ctx, connector.AccountsRequest{Session: session.Session})
		return err
	})
	if err != nil {
		return nil, err
	}
	known := &Accounts{Key: Records.ID(c), At: s.DB.Now().UTC()}
	for _, a := range result.Accounts {
		known.Accounts = append(known.Accounts, api.Account(a))
	}
	tx := s.DB.Begin()
	AccountRecords.Overwrite(tx, known)
	return known.Accounts, tx.Commit(ctx)
}

// RecentPosts asks the platform for an account's posts, newest first.
func (s *Service) RecentPosts(ctx context.Context, who access.Caller, id string, f api.RemotePostFilter) (api.List[api.RemotePost], error) {
	c, err := s.LoadLive(ctx, who.Tenant, id)
	if err != nil {
		return api.List[api.RemotePost]{}, err
	}
	var result connector.ListPostsResult
	err = s.Use(ctx, c, Normal, func(ctx context.Context, session Session) (err error) {
		result, err = session.Plugin.ListPosts(ctx, connector.ListPostsRequest{
			Session: session.Session, Account: cmp.Or(f.Account, c.Account), Limit: paging.Size(f.Page), Cursor: f.Cursor,
		})
		return err
	})
	list := api.List[api.RemotePost]{Items: make([]api.RemotePost, len(result.Posts)), Next: result.Next}
	for i, post := range result.Posts {
		post.CreatedAt = post.CreatedAt.UTC()
		list.Items[i] = api.RemotePost(post)
	}
	return list, err
}
