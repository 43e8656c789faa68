package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/connector"
)

// configure gives a connector its settings, and returns the manifest that
// results from them.
func configure(ctx context.Context, c connector.Connector, name string, given map[string]string) (connector.Manifest, error) {
	m, err := describe(ctx, c, name)
	if err != nil {
		return connector.Manifest{}, err
	}
	settings, err := resolve(m.Settings, given)
	if err != nil {
		return connector.Manifest{}, fmt.Errorf("under [plugins.%s.settings]: %w", name, err)
	}
	if _, err := c.Configure(ctx, connector.ConfigureRequest{Settings: settings}); err != nil {
		return connector.Manifest{}, fmt.Errorf("it refused its settings: %w", err)
	}
	return describe(ctx, c, name)
}

func describe(ctx context.Context, c connector.Connector, name string) (connector.Manifest, error) {
	m, err := c.Describe(ctx, connector.DescribeRequest{})
	if err != nil {
		return m, fmt.Errorf("it did not describe itself: %w", err)
	}
	if m.Name != name {
		return m, fmt.Errorf("it calls itself %q, but its file is named for %q; rename the file", m.Name, name)
	}
	return m, nil
}

// resolve checks the given settings against the declared, and fills in defaults.
func resolve(declared []connector.Setting, given map[string]string) (map[string]string, error) {
	settings := make(map[string]string, len(declared))
	var faults []string
	for _, s := range declared {
		value, ok := given[s.Name]
		if !ok {
			value = s.Default
		}
		if s.Required && value == "" {
			faults = append(faults, fmt.Sprintf("the setting %q is required", s.Name))
		}
		settings[s.Name] = value
	}
	known := cmp.Or(strings.Join(slices.Sorted(maps.Keys(settings)), ", "), "none")
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if _, ok := settings[key]; !ok {
			faults = append(faults, fmt.Sprintf("there is no setting %q (the plugin has: %s)", key, known))
		}
	}
	if len(faults) > 0 {
		return nil, errors.New(strings.Join(faults, "; "))
	}
	return settings, nil
}
