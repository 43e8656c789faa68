package apps

import (
	"context"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/patch"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Create registers an app.
func (s *Service) Create(ctx context.Context, who access.Caller, in api.AppInput) (api.App, error) {
	if err := who.May(access.CreateApp); err != nil {
		return api.App{}, err
	}
	manifest, err := s.Platforms.Choose(in.Platform)
	if err != nil {
		return api.App{}, err
	}
	var a *App
	err = s.DB.Update(ctx, func(tx *storage.Tx) error {
		a = &App{
			ID: ids.New("app"), Tenant: who.Tenant, Name: in.Name, Platform: manifest.Name, ClientID: in.ClientID,
			Profile: in.Profile, Scopes: in.Scopes, Options: in.Options, CreatedAt: s.DB.Now().UTC(),
		}
		if err := a.tidy(manifest); err != nil {
			return err
		}
		if err := s.putSecret(tx, a, in.ClientSecret); err != nil {
			return err
		}
		Records.Put(tx, a)
		audit.Record(tx, who, access.CreateApp, a.ID, a.Name)
		return kind.Take(ctx, s.DB, tx, a.Tenant, a.Name, a.ID)
	})
	if err != nil {
		return api.App{}, err
	}
	return s.view(a), nil
}

// Get shows an app.
func (s *Service) Get(ctx context.Context, who access.Caller, ref string) (api.App, error) {
	a, err := s.Load(ctx, who.Tenant, ref)
	if err != nil {
		return api.App{}, err
	}
	return s.view(a), nil
}

// List shows the caller's apps.
func (s *Service) List(ctx context.Context, who access.Caller, page api.Page) (api.List[api.App], error) {
	return paging.List(ctx, s.DB, Records, ids.Of(who.Tenant), page, nil, s.view)
}

// Edit changes an app. A new client id or secret releases its held jobs.
func (s *Service) Edit(ctx context.Context, who access.Caller, ref string, in api.AppPatch) (api.App, error) {
	if err := who.May(access.EditApp); err != nil {
		return api.App{}, err
	}
	var a *App
	err := s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		if a, err = s.Load(ctx, who.Tenant, ref); err != nil {
			return err
		}
		manifest, err := s.Platforms.Choose(a.Platform)
		if err != nil {
			return err
		}
		name := a.Name
		patch.Set(&a.Name, in.Name)
		patch.Set(&a.ClientID, in.ClientID)
		patch.Set(&a.Profile, in.Profile)
		patch.Set(&a.Scopes, in.Scopes)
		patch.Set(&a.Options, in.Options)
		if err := a.tidy(manifest); err != nil {
			return err
		}
		if in.ClientSecret != nil {
			if err := s.putSecret(tx, a, *in.ClientSecret); err != nil {
				return err
			}
		}
		if in.ClientSecret != nil || in.ClientID != nil {
			a.Generation, a.Refused = a.Generation+1, ""
			s.Holds.Lift(ctx, tx, jobs.AppHold(a.Tenant, a.ID))
		}
		Records.Put(tx, a)
		audit.Record(tx, who, access.EditApp, a.ID, a.Name)
		return kind.Rename(ctx, s.DB, tx, a.Tenant, name, a.Name, a.ID)
	})
	if err != nil {
		return api.App{}, err
	}
	return s.view(a), nil
}

// Remove forgets an app that has no connections left, and its secret.
func (s *Service) Remove(ctx context.Context, who access.Caller, ref string) error {
	if err := who.May(access.RemoveApp); err != nil {
		return err
	}
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		a, err := s.Load(ctx, who.Tenant, ref)
		if err != nil {
			return err
		}
		n, err := s.Connected(ctx, a.Tenant, a.ID)
		if err != nil {
			return err
		}
		if n > 0 {
			return problem.Conflict("the app %s still has connections (%d); remove them first", a.Name, n)
		}
		Records.Delete(tx, a)
		kind.Free(tx, a.Tenant, a.Name)
		s.Vault.Delete(tx, a.SecretName())
		s.Holds.Lift(ctx, tx, jobs.AppHold(a.Tenant, a.ID))
		audit.Record(tx, who, access.RemoveApp, a.ID, a.Name)
		return nil
	})
}

func (s *Service) putSecret(tx *storage.Tx, a *App, secret string) error {
	if secret = strings.TrimSpace(secret); secret == "" {
		return problem.Invalid("client_secret", "give the app's client secret, from the platform's developer portal")
	}
	s.Vault.Put(tx, a.SecretName(), secret)
	return nil
}

// tidy fills in an app's defaults and checks it against its platform's manifest.
func (a *App) tidy(m connector.Manifest) error {
	if a.ClientID = strings.TrimSpace(a.ClientID); a.ClientID == "" {
		return problem.Invalid("client_id", "give the app's client id, from the platform's developer portal")
	}
	var profiles []string
	for _, p := range m.Profiles {
		profiles = append(profiles, p.Name)
	}
	if a.Profile == "" && len(profiles) > 0 {
		a.Profile = profiles[0]
	}
	if a.Profile != "" && !slices.Contains(profiles, a.Profile) {
		return problem.Invalid("profile", "%s has no profile %.64q; it has: %s", m.Name, a.Profile, listed(profiles))
	}
	for _, scope := range a.Scopes {
		if scope == "" || len(scope) > 200 || strings.ContainsFunc(scope, func(r rune) bool { return r == ',' || r <= ' ' || !unicode.IsPrint(r) }) {
			return problem.Invalid("scopes", "%.64q is not a scope; give each as an item of its own", scope)
		}
	}
	return a.checkOptions(m)
}

func (a *App) checkOptions(m connector.Manifest) error {
	var known []string
	for _, option := range m.AppOptions {
		known = append(known, option.Name)
		switch {
		case a.Options[option.Name] != "":
		case option.Default != "":
			options := map[string]string{} // a new one, since other readers share the old
			maps.Copy(options, a.Options)
			options[option.Name], a.Options = option.Default, options
		case option.Required:
			return problem.Invalid("options."+option.Name, "%s needs this option: %s", m.Name, option.Help)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(a.Options)) {
		if !slices.Contains(known, name) {
			return problem.Invalid("options", "%s has no app option %.64q; it has: %s", m.Name, name, listed(known))
		}
	}
	return nil
}

func listed(items []string) string {
	if len(items) == 0 {
		return "none"
	}
	return strings.Join(items, ", ")
}
