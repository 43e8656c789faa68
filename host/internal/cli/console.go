package cli

import (
	"context"

	"github.com/spf13/cobra"
)

func (r *run) console() *cobra.Command {
	var noBrowser bool
	cmd := &cobra.Command{
		Use:   "console",
		Short: "Open the web console, signed in with this key",
		Example: `  postern console
  postern console --tenant acme --no-browser`,
		Args: takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			link, err := r.client.CreateConsoleLink(ctx)
			if err != nil {
				return err
			}
			r.say(link, "%s", link.URL)
			r.notes.Linef("The link signs in whoever opens it first, until %s.", r.clock(link.ExpiresAt))
			if !noBrowser && !r.json { // A script's link must not be used up.
				r.browse(link.URL)
			}
			return nil
		}),
	}
	bindNoBrowser(cmd, &noBrowser)
	return cmd
}
