package linkedin

import (
	"slices"
	"strings"

	"github.com/postern/postern/connector"
)

const (
	scopeOpenID          = "openid"
	scopeProfile         = "profile"
	scopeBasicProfile    = "r_basicprofile"
	scopeLiteProfile     = "r_liteprofile"
	scopeMemberWrite     = "w_member_social"
	scopeMemberRead      = "r_member_social"
	scopeMemberComment   = "w_member_social_feed"
	scopeMemberAnalytics = "r_member_postAnalytics"
	scopePageWrite       = "w_organization_social"
	scopePageRead        = "r_organization_social"
	scopePageComment     = "w_organization_social_feed"
	scopePageReactions   = "r_organization_social_feed"
	scopePageAdmin       = "rw_organization_admin"
	scopePageAdminRead   = "r_organization_admin"
)

// A LinkedIn app holds a scope by having the product that carries it.
const (
	productSignIn    = "Sign In with LinkedIn using OpenID Connect"
	productShare     = "Share on LinkedIn"
	productCommunity = "Community Management API"
)

var scopeFacts = map[string]struct{ product, allows string }{
	scopeOpenID:          {productSignIn, "identifying the member"},
	scopeProfile:         {productSignIn, "reading the member's name"},
	"email":              {productSignIn, "reading the member's address"},
	scopeMemberWrite:     {productShare, "posting as the member"},
	scopeBasicProfile:    {productCommunity, "identifying the member"},
	scopeMemberComment:   {productCommunity, "commenting as the member through the versioned API"},
	scopeMemberAnalytics: {productCommunity, "reading the engagement of the member's posts"},
	scopePageWrite:       {productCommunity, "posting as a page"},
	scopePageRead:        {productCommunity, "reading a page's posts"},
	scopePageComment:     {productCommunity, "commenting as a page"},
	scopePageReactions:   {productCommunity, "counting reactions and comments on a page's posts"},
	scopePageAdmin:       {productCommunity, "listing pages, and their statistics and webhooks"},

	"r_organization_followers":  {productCommunity, "reading a page's followers"},
	"r_member_profileAnalytics": {productCommunity, "reading the member's follower count"},
	"r_1st_connections_size":    {productCommunity, "counting the member's connections"},
	"r_ads":                     {"Advertising API", "reading ad accounts"},
	"rw_ads":                    {"Advertising API", "managing ad accounts"},
}

func profiles() []connector.Profile {
	return []connector.Profile{{
		Name:   "member",
		Help:   `Posts as a member. The app needs the self-serve products "` + productSignIn + `" and "` + productShare + `".`,
		Scopes: []string{scopeOpenID, scopeProfile, scopeMemberWrite},
	}, {
		Name: "pages",
		Help: `Posts as a member or as their pages, and reads engagement. The app needs the product "` + productCommunity + `".`,
		Scopes: []string{
			scopeBasicProfile, scopeMemberWrite, scopeMemberComment, scopeMemberAnalytics,
			scopePageWrite, scopePageRead, scopePageComment, scopePageReactions, scopePageAdmin,
		},
	}}
}

// wantedScopes are those that an app asks for.
func wantedScopes(app connector.App) []string {
	if len(app.Scopes) > 0 {
		return app.Scopes
	}
	all := profiles()
	named := slices.IndexFunc(all, func(p connector.Profile) bool { return p.Name == app.Profile })
	return all[max(named, 0)].Scopes
}

// holds reports whether the token has any of the scopes. Where LinkedIn did not
// say what it granted, it granted what was asked: consent is all or nothing.
func holds(s connector.Session, scopes ...string) bool {
	granted := s.Token.Scopes
	if len(granted) == 0 {
		granted = wantedScopes(s.App)
	}
	return slices.ContainsFunc(scopes, func(scope string) bool { return slices.Contains(granted, scope) })
}

// splitScopes takes both separators: LinkedIn documents spaces and sends commas.
func splitScopes(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}

// lacks explains that a token has no such scope, and how to get it.
func lacks(scope string) string {
	facts := scopeFacts[scope]
	fix := `add the product "` + facts.product + `" to the LinkedIn app and reconnect`
	if facts.product == productCommunity {
		fix = `connect through an app that has the product "` + productCommunity + `" and the profile "pages"`
	}
	return facts.allows + " needs the scope " + scope + ", which this connection lacks; " + fix
}
