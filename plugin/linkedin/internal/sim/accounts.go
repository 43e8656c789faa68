package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// What every simulator starts with.
const (
	MemberClientID     = "sim-member" // the self-serve products, without refresh tokens
	MemberClientSecret = "sim-member-secret"
	PagesClientID      = "sim-pages" // Community Management, with refresh tokens
	PagesClientSecret  = "sim-pages-secret"
	MemberID           = "aB3_x-9QzK" // Example Member
	MemberURN          = personPrefix + MemberID
	PageURN            = orgPrefix + "1001" // Example Co, which the member administers
)

const (
	personPrefix = "urn:li:person:"
	orgPrefix    = "urn:li:organization:"
)

// Product is something that LinkedIn grants an app. It decides the app's scopes.
type Product string

// The products.
const (
	ProductSignIn     Product = "sign_in"
	ProductShare      Product = "share"
	ProductCommunity  Product = "community"
	ProductMemberRead Product = "member_read" // closed to new apps
)

var productScopes = map[Product][]string{
	ProductSignIn: {"openid", "profile", "email"},
	ProductShare:  {"w_member_social"},
	ProductCommunity: {
		"w_member_social", "w_member_social_feed", "w_organization_social", "r_organization_social",
		"w_organization_social_feed", "r_organization_social_feed", "rw_organization_admin",
		"r_organization_followers", "r_basicprofile", "r_member_postAnalytics",
		"r_member_profileAnalytics", "r_1st_connections_size",
	},
	ProductMemberRead: {"r_member_social", "r_member_social_feed"},
}

// App is a developer application. Ids and a secret left empty are made up.
type App struct {
	ID           int64     `json:"id"` // as in urn:li:developerApplication:555
	ClientID     string    `json:"client_id"`
	ClientSecret string    `json:"client_secret"`
	Name         string    `json:"name"`
	Products     []Product `json:"products"`
	// RedirectURIs must match exactly. With none, any loopback URI is accepted.
	RedirectURIs      []string `json:"redirect_uris"`
	RefreshTokens     bool     `json:"refresh_tokens"`
	SingleUseRefresh  bool     `json:"single_use_refresh"`
	ClientCredentials bool     `json:"client_credentials"`
	SystemUserID      string   `json:"system_user_id"`
	// DevelopmentTier forbids batch gets and webhook subscriptions.
	DevelopmentTier bool `json:"development_tier"`
}

func (a *App) scopes() []string {
	var all []string
	for _, p := range a.Products {
		all = append(all, productScopes[p]...)
	}
	return sortedSet(all)
}

// Member is a person with an account.
type Member struct {
	ID        string `json:"id"`
	FirstName string `json:"first_name"`
	LastName  string `json:"last_name"`
	Email     string `json:"email"`
}

// URN names the member as an author.
func (m Member) URN() string { return personPrefix + m.ID }

// Name is the member's full name.
func (m Member) Name() string { return m.FirstName + " " + m.LastName }

// Page is an organization's page.
type Page struct {
	ID         int64  `json:"id"`
	Name       string `json:"name"`
	VanityName string `json:"vanity_name"`
	Followers  int    `json:"followers"`
	// Admins are the ids of members who get the administrator's role with the page.
	Admins []string `json:"admins"`
}

// URN names the page as an author.
func (p Page) URN() string { return orgPrefix + strconv.FormatInt(p.ID, 10) }

// Role is one element of organizationAcls. The same one may be added twice.
type Role struct {
	Member string `json:"member"`
	Page   int64  `json:"page"`
	Role   string `json:"role"`  // ADMINISTRATOR if empty
	State  string `json:"state"` // APPROVED if empty
}

const administrator = "ADMINISTRATOR"

var (
	// Whether the sponsored-content role may post to the feed is not known, so it may not.
	postingRoles = []string{administrator, "CONTENT_ADMINISTRATOR"}
	allRoles     = []string{
		administrator, "CONTENT_ADMINISTRATOR", "DIRECT_SPONSORED_CONTENT_POSTER", "RECRUITING_POSTER",
		"CURATOR", "ANALYST", "LEAD_GEN_FORMS_MANAGER", "LEAD_CAPTURE_ADMINISTRATOR",
	}
	roleStates = []string{"APPROVED", "REQUESTED", "REJECTED", "REVOKED"}
)

func (s *Sim) addDefaults() {
	s.apps[MemberClientID] = &App{
		ID: 554, ClientID: MemberClientID, ClientSecret: MemberClientSecret, Name: "Example Member App",
		Products: []Product{ProductSignIn, ProductShare},
	}
	s.apps[PagesClientID] = &App{
		ID: 555, ClientID: PagesClientID, ClientSecret: PagesClientSecret, Name: "Example Pages App",
		Products: []Product{ProductCommunity}, RefreshTokens: true,
	}
	s.members = []*Member{{ID: MemberID, FirstName: "Example", LastName: "Member", Email: "member@example.com"}}
	s.orgs[1001] = &Page{ID: 1001, Name: "Example Co", VanityName: "example-co", Followers: 120}
	s.orgs[1002] = &Page{ID: 1002, Name: "Example Labs", VanityName: "example-labs", Followers: 45}
	s.orgs[1003] = &Page{ID: 1003, Name: "Example Foundation", VanityName: "example-foundation", Followers: 8}
	s.roles = []Role{
		{MemberID, 1001, administrator, "APPROVED"},
		{MemberID, 1002, "CONTENT_ADMINISTRATOR", "APPROVED"},
		{MemberID, 1003, "ANALYST", "APPROVED"},
	}
}

// AddApp adds an app, or changes the one with its client id, and returns it complete.
func (s *Sim) AddApp(a App) (App, error) {
	defer s.lock()()
	for _, p := range a.Products {
		if productScopes[p] == nil {
			return App{}, fmt.Errorf("unknown product %q; use sign_in, share, community or member_read", p)
		}
	}
	a.ClientID = cmp.Or(a.ClientID, "86"+s.randomText(12))
	app := s.apps[a.ClientID]
	if app == nil {
		app = &App{ID: int64(554 + len(s.apps)), ClientSecret: "WPL_" + s.randomText(24)}
		s.apps[a.ClientID] = app
	}
	a.ID = cmp.Or(a.ID, app.ID)
	a.ClientSecret = cmp.Or(a.ClientSecret, app.ClientSecret)
	a.Name = cmp.Or(a.Name, "Example App")
	*app = a
	return a, nil
}

// AddMember adds a member and returns them complete.
func (s *Sim) AddMember(m Member) (Member, error) {
	defer s.lock()()
	m.ID = cmp.Or(m.ID, s.randomText(10))
	if s.member(m.ID) != nil {
		return Member{}, fmt.Errorf("member %q exists already", m.ID)
	}
	m.FirstName = cmp.Or(m.FirstName, "Example")
	m.LastName = cmp.Or(m.LastName, fmt.Sprintf("Member %d", len(s.members)+1))
	s.members = append(s.members, &m)
	return m, nil
}

// AddPage adds a page and returns it complete.
func (s *Sim) AddPage(p Page) (Page, error) {
	defer s.lock()()
	if p.ID == 0 {
		for p.ID = 1001; s.orgs[p.ID] != nil; {
			p.ID++
		}
	}
	if s.orgs[p.ID] != nil {
		return Page{}, fmt.Errorf("page %d exists already", p.ID)
	}
	for _, id := range p.Admins {
		if s.member(id) == nil {
			return Page{}, fmt.Errorf("no member has the id %q", id)
		}
	}
	p.Name = cmp.Or(p.Name, fmt.Sprintf("Example Page %d", p.ID))
	p.VanityName = cmp.Or(p.VanityName, fmt.Sprintf("example-page-%d", p.ID))
	s.orgs[p.ID] = &p
	for _, id := range p.Admins {
		s.roles = append(s.roles, Role{id, p.ID, administrator, "APPROVED"})
	}
	return p, nil
}

// AddRole gives a member a role on a page. Roles are listed in the order added.
func (s *Sim) AddRole(r Role) (Role, error) {
	defer s.lock()()
	r.Role, r.State = cmp.Or(r.Role, administrator), cmp.Or(r.State, "APPROVED")
	switch {
	case s.member(r.Member) == nil:
		return Role{}, fmt.Errorf("no member has the id %q", r.Member)
	case s.orgs[r.Page] == nil:
		return Role{}, fmt.Errorf("no page has the id %d", r.Page)
	case !slices.Contains(allRoles, r.Role):
		return Role{}, fmt.Errorf("unknown role %q; use one of %v", r.Role, allRoles)
	case !slices.Contains(roleStates, r.State):
		return Role{}, fmt.Errorf("unknown state %q; use one of %v", r.State, roleStates)
	}
	s.roles = append(s.roles, r)
	return r, nil
}

// RemoveRoles takes away a member's roles on a page, or on all pages if page is 0.
func (s *Sim) RemoveRoles(member string, page int64) {
	defer s.lock()()
	s.roles = slices.DeleteFunc(s.roles, func(r Role) bool {
		return r.Member == member && (page == 0 || r.Page == page)
	})
}

func (s *Sim) member(id string) *Member {
	if i := slices.IndexFunc(s.members, func(m *Member) bool { return m.ID == id }); i >= 0 {
		return s.members[i]
	}
	return nil
}

func (s *Sim) page(urn string) *Page {
	text, ok := strings.CutPrefix(urn, orgPrefix)
	id, err := strconv.ParseInt(text, 10, 64)
	if !ok || err != nil {
		return nil
	}
	return s.orgs[id]
}

func (s *Sim) hasRole(member, pageURN string, roles ...string) bool {
	page := s.page(pageURN)
	return page != nil && slices.ContainsFunc(s.roles, func(r Role) bool {
		return r.Page == page.ID && r.Member == member && r.State == "APPROVED" && slices.Contains(roles, r.Role)
	})
}

// nameOf returns the name of a member or page, or "" for an unknown URN.
func (s *Sim) nameOf(urn string) string {
	if p := s.page(urn); p != nil {
		return p.Name
	}
	if m := s.member(strings.TrimPrefix(urn, personPrefix)); m != nil {
		return m.Name()
	}
	return ""
}

func sortedSet(items []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}
