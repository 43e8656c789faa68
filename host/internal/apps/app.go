// Package apps keeps the OAuth apps that tenants have registered with platforms.
// A client secret goes to the vault and to the app's plugin, and nowhere else.
package apps

import (
	"context"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/names"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

const kind names.Kind = "app"

const idIndex = "id"

// App is a stored app.
type App struct {
	storage.Meta
	ID       string `json:"id"`
	Tenant   string `json:"tenant"`
	Name     string `json:"name"`
	Platform string `json:"platform"`
	ClientID string `json:"client_id"`
	Profile  string `json:"profile"`
	// Scopes, if any, are asked for in place of the profile's.
	Scopes  []string          `json:"scopes,omitempty"`
	Options map[string]string `json:"options,omitempty"`
	// Generation counts changes of the client id and secret.
	Generation int `json:"generation"`
	// Refused is the platform's reason, while it refuses them.
	Refused   string    `json:"refused,omitempty"`
	CreatedAt time.Time `json:"created_at"`
}

// Records holds the apps.
var Records = storage.Collection[App, *App]{
	Name:    "apps",
	Memo:    new(storage.Memo[App]),
	ID:      func(a *App) string { return ids.In(a.Tenant, a.ID) },
	Entries: func(a *App) []storage.Entry { return []storage.Entry{{Index: idIndex, Key: storage.KeyOf(a.ID)}} },
}

// SecretName is the name of the client secret in the vault.
func (a *App) SecretName() string { return a.Platform + "_client_secret_" + a.Tenant + "_" + a.ID }

// ForPlugin is the app as its connector sees it.
func (a *App) ForPlugin(m connector.Manifest, secret string) connector.App {
	return connector.App{ClientID: a.ClientID, ClientSecret: secret, Profile: a.Profile, Scopes: a.scopes(m), Options: a.Options}
}

func (a *App) scopes(m connector.Manifest) []string {
	if len(a.Scopes) > 0 {
		return a.Scopes
	}
	for _, profile := range m.Profiles {
		if profile.Name == a.Profile {
			return profile.Scopes
		}
	}
	return nil
}

// Service manages apps.
type Service struct {
	DB        storage.DB
	Vault     *vault.Vault
	Platforms platforms.Registry
	Holds     *jobs.Holds
	// PublicURL is where browsers and platforms reach the host.
	PublicURL string
	// Connected counts an app's connections that are not disconnected.
	Connected func(ctx context.Context, tenant, app string) (int, error)
}

// RedirectURL is where a platform sends the browser after its consent page.
func (s *Service) RedirectURL() string { return s.PublicURL + "/oauth/callback" }

// WebhookURL is where a platform sends an app's webhooks.
func (s *Service) WebhookURL(app string) string { return s.PublicURL + "/hooks/" + app }

// Load reads a tenant's app by id or name.
func (s *Service) Load(ctx context.Context, tenant, ref string) (*App, error) {
	return names.Get(ctx, s.DB, kind, Records, tenant, ref)
}

// Locate reads an app by its id alone, for a request that carries no key.
func (s *Service) Locate(ctx context.Context, id string) (*App, error) {
	found, err := Records.List(ctx, s.DB, storage.Prefix(idIndex, storage.KeyOf(ids.Fit(id))))
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, problem.NotFound("app", id)
	}
	return found[0], nil
}

// Unlock is the app as its connector sees it, with its secret.
func (s *Service) Unlock(ctx context.Context, a *App, m connector.Manifest) (connector.App, error) {
	secrets, err := s.Vault.Get(ctx, a.SecretName())
	if err != nil {
		return connector.App{}, err
	}
	return a.ForPlugin(m, secrets[0]), nil
}

// Flag records that the platform refused the app's id or secret, as they were
// when used was read, and holds the app's jobs until they are changed.
func (s *Service) Flag(ctx context.Context, used *App, cause string) error {
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		a, err := Records.Find(ctx, s.DB, Records.ID(used))
		if err != nil || a == nil || a.Generation != used.Generation {
			return err
		}
		a.Refused = cause
		Records.Put(tx, a)
		jobs.Place(tx, &jobs.Hold{
			Key:    jobs.AppHold(a.Tenant, a.ID),
			Reason: "the platform refuses the client id or secret of the app " + a.Name + "; set them with `postern app edit`: " + cause,
		})
		return nil
	})
}

func (s *Service) view(a *App) api.App {
	manifest, _ := s.Platforms.Manifest(a.Platform)
	options := a.Options
	if options == nil {
		options = map[string]string{}
	}
	return api.App{
		ID: a.ID, Name: a.Name, Platform: a.Platform, ClientID: a.ClientID, Profile: a.Profile,
		Scopes: paging.NotNil(a.scopes(manifest)), Options: options, Reason: a.Refused, CreatedAt: a.CreatedAt,
		RedirectURL: s.RedirectURL(), WebhookURL: s.WebhookURL(a.ID),
	}
}
