package connections

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/apps"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Connect makes a connection without a browser, from a token that was obtained
// elsewhere or from the app's own credentials.
func (s *Service) Connect(ctx context.Context, who access.Caller, in api.ConnectionInput) (api.Connection, error) {
	if err := who.May(access.Connect); err != nil {
		return api.Connection{}, err
	}
	req := connector.ExchangeRequest{Grant: connector.Grant(in.Grant), Params: in.Params, Token: connector.Token{
		Access: strings.TrimSpace(in.AccessToken), Refresh: strings.TrimSpace(in.RefreshToken), ExpiresAt: in.ExpiresAt,
	}}
	field, err := checkGrant(req)
	if err != nil {
		return api.Connection{}, err
	}
	app, err := s.loadApp(ctx, who, in.App)
	if err != nil {
		return api.Connection{}, err
	}
	g, err := s.exchange(ctx, app, req)
	if e, ok := errors.AsType[*connector.Error](err); ok && problem.Status(e) < http.StatusTooManyRequests {
		return api.Connection{}, problem.Invalid(field, "%s", e.Message)
	}
	if err != nil {
		return api.Connection{}, err
	}
	var c *Connection
	err = s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		c, err = s.establish(ctx, tx, who, g)
		return err
	})
	if err != nil {
		return api.Connection{}, err
	}
	return c.View(), nil
}

// checkGrant also returns the field to blame if the platform refuses the grant.
func checkGrant(req connector.ExchangeRequest) (field string, err error) {
	switch {
	case req.Grant == connector.GrantToken && req.Token.Access == "":
		return "", problem.Invalid("access_token", "give the token to bring in")
	case req.Grant == connector.GrantToken && len(req.Params) > 0:
		return "", problem.Invalid("params", "params go with the grant client_credentials")
	case req.Grant == connector.GrantToken:
		return "access_token", nil
	case req.Grant != connector.GrantClientCredentials:
		return "", problem.Invalid("grant", "choose token or client_credentials")
	case req.Token.Access != "" || req.Token.Refresh != "":
		return "", problem.Invalid("access_token", "client_credentials fetches its own token; use the grant token to bring one in")
	default:
		return "grant", nil
	}
}

func (s *Service) loadApp(ctx context.Context, who access.Caller, ref string) (*apps.App, error) {
	if ref == "" {
		return nil, problem.Invalid("app", "give an app's id or name")
	}
	return s.Apps.Load(ctx, who.Tenant, ref)
}

// granted is a token that a platform has issued or vouched for.
type granted struct {
	connector.ExchangeResult
	app        *apps.App
	grant      connector.Grant
	params     map[string]string
	canRefresh bool
}

// connectionID is the same each time that an account connects under an app.
func (g granted) connectionID() string {
	parts := []string{g.app.ID, g.Account.ID}
	for _, key := range slices.Sorted(maps.Keys(g.params)) {
		parts = append(parts, key, g.params[key])
	}
	return ids.Derived("conn", parts...)
}

func (s *Service) exchange(ctx context.Context, app *apps.App, req connector.ExchangeRequest) (granted, error) {
	plugin, err := s.Platforms.Reach(ctx, app.Platform)
	if err != nil {
		return granted{}, err
	}
	if req.App, err = s.Apps.Unlock(ctx, app, plugin.Manifest); err != nil {
		return granted{}, err
	}
	call, cancel := context.WithTimeout(ctx, s.Retry.Timeout)
	defer cancel()
	result, err := plugin.Exchange(call, req)
	if err != nil {
		e := connector.Classify(err)
		if e.Class == connector.ClassBadClient {
			return granted{}, errors.Join(e, s.Apps.Flag(ctx, app, e.Message))
		}
		return granted{}, e
	}
	return granted{ExchangeResult: result, app: app, grant: req.Grant, params: req.Params, canRefresh: plugin.Manifest.Can(connector.CanRefresh)}, nil
}

// establish stores a new connection, or gives an old one its new token and so
// releases its held posts.
func (s *Service) establish(ctx context.Context, tx *storage.Tx, who access.Caller, g granted) (*Connection, error) {
	// Writing the app keeps it from being removed under the new connection.
	app, err := s.Apps.Load(ctx, g.app.Tenant, g.app.ID)
	if err != nil {
		return nil, err
	}
	if app.Refused != "" && app.Generation == g.app.Generation {
		app.Refused = ""
		s.Holds.Lift(ctx, tx, jobs.AppHold(app.Tenant, app.ID))
	}
	apps.Records.Put(tx, app)

	id := g.connectionID()
	c, err := Records.Find(ctx, s.DB, ids.In(app.Tenant, id))
	if err != nil {
		return nil, err
	}
	if c == nil {
		c = &Connection{
			ID: id, Tenant: app.Tenant, Platform: app.Platform, App: app.ID, Account: g.Account.ID,
			Name: cmp.Or(g.Account.Name, g.Account.ID, app.Name), CreatedAt: s.DB.Now().UTC(),
		}
	}
	wasDead := c.Dead != ""
	c.Grant, c.Params, c.Refreshable = g.grant, g.params, g.canRefresh && g.Token.Refresh != ""
	c.Scopes, c.Warnings, c.Forbidden, c.ForbiddenAccount = nil, nil, "", ""
	c.RefreshExpiresAt, c.Refreshed, c.Warned = time.Time{}, 0, 0
	c.CheckAt, c.CheckedAt = s.nextCheck(c), s.DB.Now().UTC()
	s.Vault.Delete(tx, c.refreshName())
	s.putToken(tx, c, g.Token)
	AccountRecords.Remove(tx, Records.ID(c))
	s.save(ctx, tx, c, wasDead)
	audit.Record(tx, who, access.Connect, c.ID, string(g.grant))
	return c, nil
}
