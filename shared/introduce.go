package shared

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire"
)

// introduce tells a person who ran the plugin what it is and how to use it.
func introduce(w io.Writer, c connector.Connector) error {
	m, err := wire.Local(c, logger).Describe(context.Background(), connector.DescribeRequest{})
	if err != nil {
		return fmt.Errorf("this Postern plugin cannot describe itself: %w", err)
	}
	can := []string{"publish"}
	for _, capability := range m.Capabilities {
		can = append(can, string(capability))
	}

	var b strings.Builder
	fmt.Fprintf(&b, "This is the %s plugin for Postern.\n\n", cmp.Or(m.Title, m.Name))
	fmt.Fprintf(&b, "Name:          %s\n", m.Name)
	fmt.Fprintf(&b, "Version:       %s\n", m.Version)
	fmt.Fprintf(&b, "Protocol:      %d\n", wire.Protocol)
	fmt.Fprintf(&b, "Capabilities:  %s\n", strings.Join(can, ", "))
	if len(m.Settings) > 0 {
		fmt.Fprintf(&b, "\nSettings, under [plugins.%s.settings] in the host's configuration:\n", m.Name)
	}
	for _, s := range m.Settings {
		if s.Required && s.Default == "" {
			fmt.Fprintf(&b, "  %s (required)\n", s.Name)
		} else {
			fmt.Fprintf(&b, "  %s = %q\n", s.Name, s.Default)
		}
		if s.Help != "" {
			fmt.Fprintf(&b, "      %s\n", s.Help)
		}
	}
	fmt.Fprintf(&b, "\nThe host starts it. Put it in plugin_dir (by default, beside the postern binary)\n"+
		"as %s%s, then run \"postern serve\", or \"postern plugin reload %[2]s\".\n", wire.FilePrefix, m.Name)
	_, err = io.WriteString(w, b.String())
	return err
}
