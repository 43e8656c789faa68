package connections

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

const (
	authorizationLife = 30 * time.Minute
	stateIndex        = "state"
)

// Authorization is a stored trip through a platform's consent page.
type Authorization struct {
	storage.Meta
	api.Authorization
	By       access.Caller `json:"by"`
	App      string        `json:"app"`
	Renews   string        `json:"renews,omitempty"`
	ReturnTo string        `json:"return_to,omitempty"`
	// StateHash finds the record from the browser's state, until that is used.
	StateHash string `json:"state_hash,omitempty"`
}

// AuthorizationRecords holds authorizations until a day after they expire.
var AuthorizationRecords = storage.Collection[Authorization, *Authorization]{
	Name: "authorizations",
	ID:   func(a *Authorization) string { return ids.In(a.By.Tenant, a.ID) },
	Entries: func(a *Authorization) []storage.Entry {
		if a.StateHash == "" {
			return nil
		}
		return []storage.Entry{{Index: stateIndex, Key: storage.KeyOf(a.StateHash)}}
	},
	Wake: func(a *Authorization) *storage.Wake {
		return &storage.Wake{Queue: jobs.QueueUpkeep, Lane: "authorizations", At: a.ExpiresAt.Add(24 * time.Hour)}
	},
}

func (a *Authorization) verifierName() string { return "code_verifier_" + a.By.Tenant + "_" + a.ID }

func stateHash(state string) string { return ids.Derived("state", state) }

// Authorize starts a connection in the browser.
func (s *Service) Authorize(ctx context.Context, who access.Caller, in api.AuthorizeInput) (api.Authorization, error) {
	if err := errors.Join(who.May(access.Connect), checkReturnTo(in.ReturnTo)); err != nil {
		return api.Authorization{}, err
	}
	app, err := s.loadApp(ctx, who, in.App)
	if err != nil {
		return api.Authorization{}, err
	}
	if in.Connection != "" {
		c, err := s.Load(ctx, who.Tenant, in.Connection)
		if err != nil {
			return api.Authorization{}, err
		}
		if c.App != app.ID {
			return api.Authorization{}, problem.Invalid("connection", "this connection belongs to the app %s, not to %s", c.App, app.Name)
		}
	}

	state := rand.Text()
	a := &Authorization{By: who, App: app.ID, Renews: in.Connection, ReturnTo: in.ReturnTo, StateHash: stateHash(state)}
	a.ID, a.State, a.ExpiresAt = ids.Random("auth"), api.AuthorizationPending, s.DB.Now().Add(authorizationLife).UTC()
	tx := s.DB.Begin()
	var result connector.AuthorizeURLResult
	err = s.Platforms.Ask(ctx, app.Platform, func(ctx context.Context, p plugins.Plugin) (err error) {
		req := connector.AuthorizeURLRequest{App: app.ForPlugin(p.Manifest, ""), RedirectURL: s.Apps.RedirectURL(), State: state}
		if p.Manifest.PKCE {
			verifier := oauth2.GenerateVerifier()
			req.CodeChallenge = oauth2.S256ChallengeFromVerifier(verifier)
			s.Vault.Put(tx, a.verifierName(), verifier)
		}
		result, err = p.AuthorizeURL(ctx, req)
		return err
	})
	if err != nil {
		return api.Authorization{}, err
	}
	AuthorizationRecords.Put(tx, a)
	view := a.Authorization
	view.URL = result.URL
	return view, tx.Commit(ctx)
}

func checkReturnTo(target string) error {
	u, err := url.Parse(target)
	switch {
	case target == "":
	case err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "":
	case err == nil && strings.HasPrefix(target, "/") && !strings.HasPrefix(target, "//") && !strings.Contains(target, `\`):
	default:
		return problem.Invalid("return_to", "give an http or https URL, or a path on this host")
	}
	return nil
}

// Authorization shows how far an authorization has come.
func (s *Service) Authorization(ctx context.Context, who access.Caller, id string) (api.Authorization, error) {
	a, err := AuthorizationRecords.Get(ctx, s.DB, ids.In(who.Tenant, id))
	if err != nil {
		return api.Authorization{}, problem.Missing(err, "authorization", id)
	}
	if a.State == api.AuthorizationPending && s.DB.Now().After(a.ExpiresAt) {
		a.State, a.Error = api.AuthorizationFailed, "the link expired before access was granted; start again"
	}
	return a.Authorization, nil
}

// Outcome is how an authorization ended.
type Outcome struct {
	api.Authorization
	// Name is the account's, where it is now connected.
	Name     string
	ReturnTo string
}

// Callback finishes an authorization with the query that the browser brought
// back. A refusal by the person or the platform is an outcome, not an error.
func (s *Service) Callback(ctx context.Context, query url.Values) (Outcome, error) {
	a, err := s.useState(ctx, query.Get("state"))
	if err != nil {
		return Outcome{}, err
	}
	// The code works once, so a closed tab must not cut the exchange short.
	ctx = context.WithoutCancel(ctx)
	g, refusal := s.redeem(ctx, a, query)
	var name string
	err = s.DB.Update(ctx, func(tx *storage.Tx) error {
		if refusal == nil {
			c, err := s.establish(ctx, tx, a.By, g)
			if err != nil {
				return err
			}
			a.State, a.Connection, name = api.AuthorizationDone, c.ID, c.Name
		} else {
			a.State, a.Error = api.AuthorizationFailed, problem.From(refusal).Detail
		}
		s.Vault.Delete(tx, a.verifierName())
		AuthorizationRecords.Overwrite(tx, a)
		return nil
	})
	if problem.Status(refusal) == http.StatusInternalServerError {
		err = errors.Join(err, refusal)
	}
	return Outcome{Authorization: a.Authorization, Name: name, ReturnTo: a.ReturnTo}, err
}

// useState finds the authorization that a state belongs to, once.
func (s *Service) useState(ctx context.Context, state string) (a *Authorization, err error) {
	err = s.DB.Update(ctx, func(tx *storage.Tx) error {
		found, err := AuthorizationRecords.List(ctx, s.DB, storage.Prefix(stateIndex, storage.KeyOf(stateHash(state))))
		if err != nil {
			return err
		}
		if len(found) == 0 || s.DB.Now().After(found[0].ExpiresAt) {
			return problem.New(http.StatusUnauthorized, "this link is unknown, has been used or has expired; start connecting again")
		}
		a = found[0]
		a.StateHash = ""
		AuthorizationRecords.Put(tx, a)
		return nil
	})
	return a, err
}

func (s *Service) redeem(ctx context.Context, a *Authorization, query url.Values) (granted, error) {
	app, err := s.Apps.Load(ctx, a.By.Tenant, a.App)
	if err != nil {
		return granted{}, err
	}
	verifier, err := s.Vault.Get(ctx, a.verifierName())
	if err != nil {
		return granted{}, err
	}
	g, err := s.exchange(ctx, app, connector.ExchangeRequest{
		Grant: connector.GrantCode, Callback: query, RedirectURL: s.Apps.RedirectURL(), CodeVerifier: verifier[0],
	})
	if err == nil && a.Renews != "" && g.connectionID() != a.Renews {
		err = problem.Conflict("you signed in as %s, which is not this connection's account; sign out of the platform and start again", g.Account.Name)
	}
	return g, err
}

func (s *Service) forgetAuthorization(ctx context.Context, a *Authorization) error {
	tx := s.DB.Begin()
	s.Vault.Delete(tx, a.verifierName())
	AuthorizationRecords.Delete(tx, a)
	return tx.Commit(ctx)
}
