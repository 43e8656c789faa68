package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/scaffold"
)

func (r *run) plugin() *cobra.Command {
	return noun("plugin", "List, write and reload connectors", r.pluginList(), r.pluginNew(), r.pluginReload())
}

func (r *run) pluginList() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the plugins, with their state and app profiles",
		Example: "  postern plugin list",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			plugins, err := collect(ctx, r.client.Plugins(everything))
			if err != nil {
				return err
			}
			table[api.Plugin]{
				header: "NAME,VERSION,STATE,PID,RESTARTS,PROFILES,CAPABILITIES",
				row: func(p api.Plugin) []string {
					var profiles []string
					for _, profile := range p.Profiles {
						profiles = append(profiles, profile.Name)
					}
					return []string{p.Name, p.Version, p.State, nonzero(p.PID), fmt.Sprint(p.Restarts), strings.Join(profiles, ","), strings.Join(p.Capabilities, ",")}
				},
				none: "There are no plugins. Put a postern-plugin-* binary in plugin_dir, and restart the host.",
			}.print(r, api.List[api.Plugin]{Items: plugins})
			for _, p := range plugins {
				if p.Error != "" {
					r.notes.Linef("%s: %s", p.Name, p.Error)
				}
				r.warn(p.Warnings)
			}
			return nil
		}),
	}
}

func (r *run) pluginNew() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Write the source of a new connector, with no host and no network",
		Example: `  postern plugin new example
  postern plugin new example --dir connectors/example`,
		Args: takes(1, 1),
		RunE: r.offline(func(_ context.Context, args []string) error {
			dir := cmp.Or(dir, "postern-plugin-"+args[0])
			files, err := scaffold.Write(dir, args[0])
			if errors.Is(err, scaffold.ErrRefused) {
				return badInput{err}
			} else if err != nil {
				return err
			}
			r.say(map[string]any{"dir": dir, "files": files}, "Wrote the connector to %s. Its README.md says how to test and install it.", dir)
			return nil
		}),
	}
	cmd.Flags().StringVar(&dir, "dir", "", "the `FOLDER` to write (default: postern-plugin-NAME)")
	return cmd
}

func (r *run) pluginReload() *cobra.Command {
	return &cobra.Command{
		Use:     "reload NAME",
		Short:   "Start a plugin again from its binary, with no post lost or doubled",
		Example: "  postern plugin reload linkedin",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			p, err := r.client.ReloadPlugin(ctx, args[0])
			if err != nil {
				return err
			}
			r.say(p, "Plugin %s is %s.", phrase(p.Name, p.Version), p.State)
			r.warn(p.Warnings)
			if p.Error != "" {
				return fmt.Errorf("plugin %s: %s", p.Name, p.Error)
			}
			return nil
		}),
	}
}
