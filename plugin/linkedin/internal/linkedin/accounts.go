package linkedin

import (
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// LinkedIn's documentation spells the content administrator in two ways.
var postingRoles = []string{"ADMINISTRATOR", "CONTENT_ADMINISTRATOR", "CONTENT_ADMIN", "DIRECT_SPONSORED_CONTENT_POSTER"}

// role is one role of the member on one page, whose field has had three names.
type role struct {
	Role    string `json:"role"`
	State   string `json:"state"`
	Page    string `json:"organization"`
	Target  string `json:"organizationTarget"`
	Target2 string `json:"organizationalTarget"`
}

type organization struct {
	Name   string `json:"localizedName"`
	Vanity string `json:"vanityName"`
}

func (o organization) name() string { return cmp.Or(o.Name, o.Vanity) }

// Accounts lists the member, then each page that the member may post to.
func (c *Connector) Accounts(ctx context.Context, req connector.AccountsRequest) (connector.AccountsResult, error) {
	s, cl := req.Session, c.client(req.Session)
	// A list without the pages would have the host refuse posts that LinkedIn takes.
	if holds(s, scopePageWrite) && !holds(s, scopePageAdmin, scopePageAdminRead) && isMember(s.Account) {
		return connector.AccountsResult{}, connector.Errorf(connector.ClassUnsupported, "%s", lacks(scopePageAdmin))
	}
	var accounts []connector.Account
	if isMember(s.Account) && holds(s, scopeMemberWrite) {
		member, err := cl.identify(ctx)
		if isClass(err, connector.ClassAuth, connector.ClassUnreachable) {
			return connector.AccountsResult{}, err
		}
		// Any other failure costs only the name.
		accounts = append(accounts, connector.Account{ID: s.Account, Kind: "member", Name: cmp.Or(member.Name, s.Account)})
	}
	if holds(s, scopePageWrite) && holds(s, scopePageAdmin, scopePageAdminRead) {
		pages, err := cl.postablePages(ctx)
		if err != nil {
			return connector.AccountsResult{}, err
		}
		cl.namePages(ctx, pages)
		accounts = append(accounts, pages...)
	}
	return connector.AccountsResult{Accounts: accounts}, nil
}

func (c *client) postablePages(ctx context.Context) ([]connector.Account, error) {
	finder := restli.Request{Method: restli.Finder, Path: restli.Path("organizationAcls"), Name: "roleAssignee"}
	var pages []connector.Account
	seen := map[string]bool{}
	start := 0
	for range maxPages {
		roles, next, err := fetchPage[role](ctx, c, rest, finder, start, pageSize)
		if err != nil {
			return nil, err
		}
		for _, r := range roles {
			urn := cmp.Or(r.Page, r.Target, r.Target2)
			if isPage(urn) && !seen[urn] && cmp.Or(r.State, "APPROVED") == "APPROVED" && slices.Contains(postingRoles, r.Role) {
				seen[urn] = true
				pages = append(pages, connector.Account{ID: urn, Kind: "page"})
			}
		}
		if start = next; start == 0 {
			break
		}
	}
	return pages, nil
}

// namePages asks in batches, to spare the daily quota, and then singly for what
// is left: the Development tier forbids batch gets. A page whose look-up fails
// goes by its URN.
func (c *client) namePages(ctx context.Context, pages []connector.Account) {
	for batch := range slices.Chunk(pages, 50) {
		if len(batch) == 1 || c.nameBatch(ctx, batch) != nil {
			break
		}
	}
	var lookups errgroup.Group
	lookups.SetLimit(4)
	for i, page := range pages {
		if page.Name != "" {
			continue
		}
		lookups.Go(func() error {
			found, err := fetch[organization](ctx, c, rest, restli.Request{Method: restli.Get, Path: restli.Path("organizations", urnID(page.ID))})
			pages[i].Name = cmp.Or(found.name(), page.ID)
			return err
		})
	}
	_ = lookups.Wait() // a missing name spoils nothing
}

func (c *client) nameBatch(ctx context.Context, pages []connector.Account) error {
	var ids restli.List
	for _, page := range pages {
		ids = append(ids, restli.String(urnID(page.ID)))
	}
	found, err := fetch[struct {
		Results map[string]organization `json:"results"`
	}](ctx, c, rest, restli.Request{
		Method: restli.BatchGet,
		Path:   restli.Path("organizationsLookup"),
		Query:  []restli.Field{{Name: "ids", Value: ids}},
	})
	for i, page := range pages {
		pages[i].Name = found.Results[urnID(page.ID)].name()
	}
	return err
}
