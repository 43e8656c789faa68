package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

const (
	day         = 24 * time.Hour
	accessLife  = 60 * day
	refreshLife = 365 * day
	shortLife   = 30 * time.Minute // of codes and application tokens
)

// grant is one consent, shared by every token that descends from it.
type grant struct {
	app        *App
	member     string // empty for an application's own token
	authType   string
	scopes     []string
	at         time.Time
	revoked    bool
	refresh    string
	refreshEnd time.Time
}

func (g *grant) has(anyOf ...string) bool {
	return slices.ContainsFunc(anyOf, func(scope string) bool { return slices.Contains(g.scopes, scope) })
}

type accessToken struct {
	*grant
	created, expires time.Time
}

// TokenRequest asks for a token without a browser.
type TokenRequest struct {
	ClientID  string   `json:"client_id"`  // MemberClientID if empty
	Member    string   `json:"member"`     // MemberID if empty
	Scopes    []string `json:"scopes"`     // all of the app's if empty
	ExpiresIn Duration `json:"expires_in"` // 60 days if zero
}

// Token is an issued token.
type Token struct {
	AccessToken      string    `json:"access_token"`
	ExpiresAt        time.Time `json:"expires_at"`
	RefreshToken     string    `json:"refresh_token,omitempty"`
	RefreshExpiresAt time.Time `json:"refresh_expires_at,omitzero"`
	Scopes           []string  `json:"scopes"`
}

// TokenFilter picks tokens. Each field that is set must match.
type TokenFilter struct {
	AccessToken string `json:"access_token"`
	ClientID    string `json:"client_id"`
	Member      string `json:"member"`
}

// MintToken issues a token as if the member had consented. Earlier tokens stay valid.
func (s *Sim) MintToken(req TokenRequest) (Token, error) {
	defer s.lock()()
	app, member := s.apps[cmp.Or(req.ClientID, MemberClientID)], cmp.Or(req.Member, MemberID)
	if app == nil {
		return Token{}, fmt.Errorf("no app has the client id %q", req.ClientID)
	}
	if s.member(member) == nil {
		return Token{}, fmt.Errorf("no member has the id %q", member)
	}
	if len(req.Scopes) == 0 {
		req.Scopes = app.scopes()
	}
	if scope := app.lacks(req.Scopes); scope != "" {
		return Token{}, fmt.Errorf("no product of app %q gives the scope %q", app.ClientID, scope)
	}
	return s.issue(s.newGrant(app, member, req.Scopes), cmp.Or(time.Duration(req.ExpiresIn), accessLife)), nil
}

// ExpireTokens ends access tokens now, and counts them. Refresh tokens live on.
func (s *Sim) ExpireTokens(f TokenFilter) int {
	return s.eachToken(f, func(t *accessToken) { t.expires = s.now() })
}

// RevokeTokens withdraws the consent behind access tokens, and counts them.
func (s *Sim) RevokeTokens(f TokenFilter) int {
	return s.eachToken(f, func(t *accessToken) { t.revoked = true })
}

func (s *Sim) eachToken(f TokenFilter, do func(*accessToken)) (n int) {
	defer s.lock()()
	for text, t := range s.access {
		if matches(f.AccessToken, text) && matches(f.ClientID, t.app.ClientID) && matches(f.Member, t.member) {
			do(t)
			n++
		}
	}
	return n
}

func matches(filter, value string) bool { return filter == "" || filter == value }

// lacks returns the first of scopes that the app does not hold.
func (a *App) lacks(scopes []string) string {
	held := a.scopes()
	for _, scope := range scopes {
		if !slices.Contains(held, scope) {
			return scope
		}
	}
	return ""
}

func (s *Sim) newGrant(app *App, member string, scopes []string) *grant {
	g := &grant{app: app, member: member, authType: "3L", scopes: sortedSet(scopes), at: s.now()}
	if app.RefreshTokens {
		g.refreshEnd = g.at.Add(refreshLife)
		s.rotate(g)
	}
	s.grants = append(s.grants, g)
	return g
}

func (s *Sim) rotate(g *grant) {
	delete(s.refresh, g.refresh)
	g.refresh = "AQW" + s.randomText(497)
	s.refresh[g.refresh] = g
}

func (s *Sim) issue(g *grant, life time.Duration) Token {
	now := s.now()
	t := &accessToken{grant: g, created: now, expires: now.Add(life)}
	if g.refresh != "" && t.expires.After(g.refreshEnd) {
		t.expires = g.refreshEnd
	}
	text := "AQX" + s.randomText(497)
	s.access[text] = t
	return Token{text, t.expires, g.refresh, g.refreshEnd, slices.Clone(g.scopes)}
}

func (s *Sim) tokenStatus(t *accessToken) string {
	switch {
	case t.revoked:
		return "revoked"
	case !s.now().Before(t.expires):
		return "expired"
	}
	return "active"
}
