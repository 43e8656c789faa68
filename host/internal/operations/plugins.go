package operations

import (
	"context"
	"errors"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
)

// Plugins shows this host's plugins.
func (s *Service) Plugins(_ context.Context, _ access.Caller, page api.Page) (api.List[api.Plugin], error) {
	return paging.Slice(s.plugins(), page, func(p api.Plugin) string { return p.ID })
}

// Plugin shows one of this host's plugins.
func (s *Service) Plugin(_ context.Context, _ access.Caller, name string) (api.Plugin, error) {
	for _, p := range s.plugins() {
		if p.Name == name {
			return p, nil
		}
	}
	return api.Plugin{}, problem.NotFound("plugin", name)
}

// Reload swaps a plugin for the binary that is now in its directory.
func (s *Service) Reload(ctx context.Context, who access.Caller, name string) (api.Plugin, error) {
	err := audit.Attempt(ctx, s.DB, who, access.ReloadPlugin, name, func() error {
		switch err := s.Platforms.Reload(ctx, name); {
		case errors.Is(err, plugins.ErrUnknown):
			return problem.NotFound("plugin", name)
		case err != nil:
			return problem.Conflict("%v", err)
		}
		return nil
	})
	if err != nil {
		return api.Plugin{}, err
	}
	return s.Plugin(ctx, who, name)
}

func (s *Service) plugins() []api.Plugin {
	views := []api.Plugin{}
	for _, info := range s.Platforms.List() {
		m := info.Manifest
		view := api.Plugin{
			ID: info.Name, Name: info.Name, Title: m.Title, Version: info.Version, State: string(info.State), Error: info.Error,
			PID: info.PID, Restarts: info.Restarts, Capabilities: []string{}, Profiles: []api.Profile{}, Warnings: paging.NotNil(m.Warnings),
		}
		for _, c := range m.Capabilities {
			view.Capabilities = append(view.Capabilities, string(c))
		}
		for _, p := range m.Profiles {
			view.Profiles = append(view.Profiles, api.Profile{Name: p.Name, Help: p.Help, Scopes: paging.NotNil(p.Scopes)})
		}
		views = append(views, view)
	}
	return views
}
