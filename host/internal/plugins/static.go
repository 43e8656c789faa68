package plugins

import (
	"context"
	"fmt"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire"
)

// Static returns a manager of connectors in this process, with settings by
// connector name. It has no goroutines, sockets or timers, so it suits tests
// on a fake clock. Reload configures the same connector again.
func Static(ctx context.Context, settings map[string]map[string]string, cs ...connector.Connector) (*Manager, error) {
	log := hclog.NewNullLogger()
	m := &Manager{slots: make(map[string]*slot)}
	for _, c := range cs {
		local := wire.Local(c, log)
		described, err := local.Describe(ctx, connector.DescribeRequest{})
		if err != nil {
			return nil, fmt.Errorf("describe %T: %w", c, err)
		}
		name := described.Name
		if m.slots[name] != nil {
			return nil, fmt.Errorf("two connectors are named %q", name)
		}
		s := newSlot(name, log)
		s.reload = func(ctx context.Context) error {
			manifest, err := configure(ctx, local, name, settings[name])
			if err != nil {
				return fmt.Errorf("plugin %s: %w", name, err)
			}
			s.up(&instance{connector: local}, manifest, false)
			return nil
		}
		if err := s.reload(ctx); err != nil {
			return nil, err
		}
		m.slots[name] = s
	}
	for name := range settings {
		if _, err := m.slot(name); err != nil {
			return nil, fmt.Errorf("apply settings: %w", err)
		}
	}
	return m, nil
}
