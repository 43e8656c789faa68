package linkedin

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// profile is the answer of /v2/userinfo or /v2/me, or an ID token's claims.
type profile struct {
	Sub        string `json:"sub"`
	Name       string `json:"name"`
	GivenName  string `json:"given_name"`
	FamilyName string `json:"family_name"`

	ID        string `json:"id"`
	FirstName string `json:"localizedFirstName"`
	LastName  string `json:"localizedLastName"`
}

func (p profile) member() (_ connector.Account, ok bool) {
	id := cmp.Or(p.Sub, p.ID)
	name := strings.TrimSpace(cmp.Or(p.GivenName, p.FirstName) + " " + cmp.Or(p.FamilyName, p.LastName))
	return connector.Account{ID: personPrefix + id, Kind: "member", Name: cmp.Or(p.Name, name, personPrefix+id)}, id != ""
}

// identify asks whose the token is. A self-serve app may ask only /v2/userinfo,
// and a Community Management app only /v2/me.
func (c *client) identify(ctx context.Context) (connector.Account, error) {
	resources := []string{"me", "userinfo"}
	if holds(c.session, scopeOpenID) {
		resources = []string{"userinfo", "me"}
	}
	var refused error
	for _, resource := range resources {
		p, err := fetch[profile](ctx, c, v2, restli.Request{Method: restli.Get, Path: restli.Path(resource)})
		if isClass(err, connector.ClassForbidden) {
			refused = cmp.Or(refused, err)
			continue
		}
		if err != nil {
			return connector.Account{}, err
		}
		if member, ok := p.member(); ok {
			return member, nil
		}
		return connector.Account{}, connector.Errorf(connector.ClassTransient, "LinkedIn's /v2/%s did not name the member", resource)
	}
	e := connector.Classify(refused)
	e.Message = `LinkedIn will not say whose the token is; it needs the scopes openid and profile (the product "` + productSignIn +
		`") or r_basicprofile ("` + productCommunity + `")`
	return connector.Account{}, e
}

// memberOfIDToken checks no signature: OpenID Connect allows that for a token
// that came straight from the token endpoint, over TLS.
func memberOfIDToken(jwt string) (_ connector.Account, ok bool) {
	parts := strings.Split(jwt, ".")
	if len(parts) != 3 {
		return connector.Account{}, false
	}
	var p profile
	claims, err := base64.RawURLEncoding.DecodeString(parts[1])
	if err != nil || json.Unmarshal(claims, &p) != nil {
		return connector.Account{}, false
	}
	return p.member()
}

// Check reads the member's profile, or introspects a token that may not.
func (c *Connector) Check(ctx context.Context, req connector.CheckRequest) (connector.CheckResult, error) {
	s := req.Session
	var err error
	if isMember(s.Account) && holds(s, scopeOpenID, scopeBasicProfile, scopeLiteProfile) {
		_, err = c.client(s).identify(ctx)
	} else {
		_, err = c.client(s).introspect(ctx)
	}
	// Only a token that LinkedIn recognises gets as far as a 403.
	if err != nil && !isClass(err, connector.ClassForbidden) {
		return connector.CheckResult{}, err
	}
	return connector.CheckResult{Warnings: missingScopes(s)}, nil
}

func missingScopes(s connector.Session) []string {
	if !isMember(s.Account) {
		return nil
	}
	needed := slices.Clone(wantedScopes(s.App))
	if !holds(s, scopeMemberWrite, scopePageWrite) {
		needed = append(needed, scopeMemberWrite)
	}
	if holds(s, scopePageWrite) && !holds(s, scopePageAdminRead) {
		needed = append(needed, scopePageAdmin)
	}
	slices.Sort(needed)
	var warnings []string
	for _, scope := range slices.Compact(needed) {
		// The member is already known, by one scope or another.
		identifies := scope == scopeOpenID || scope == scopeProfile || scope == scopeBasicProfile
		if _, known := scopeFacts[scope]; known && !identifies && !holds(s, scope) {
			warnings = append(warnings, lacks(scope))
		}
	}
	return warnings
}
