package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/server"
)

func (r *run) serve() *cobra.Command {
	return &cobra.Command{
		Use:   "serve",
		Short: "Run the host",
		Long: `Run the host. It needs no configuration: the first start makes the store, the
master key and the admin key. SIGINT or SIGTERM lets the sends in flight finish.`,
		Example: `  postern serve
  postern serve --config postern.toml`,
		Args: takes(0, 0),
		RunE: r.offline(func(ctx context.Context, _ []string) error {
			cfg, err := r.config()
			if err != nil {
				return err
			}
			return server.Run(ctx, cfg, r.Stderr)
		}),
	}
}

func (r *run) restore() *cobra.Command {
	return &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill an empty store from a backup",
		Long: `Fill an empty store from a backup, with the host stopped. It needs the master key
that the backup was made under, and checks the whole file before it writes.`,
		Example: `  postern restore postern.backup
  postern restore postern.backup --config postgres.toml`,
		Args: takes(1, 1),
		RunE: r.offline(func(ctx context.Context, args []string) error {
			cfg, err := r.config()
			if err != nil {
				return err
			}
			if _, err := os.Stat(args[0]); err != nil { // before a store is made for it
				return badInputf("cannot read the backup: %w", err)
			}
			restored, err := server.Restore(ctx, cfg, args[0], r.Stderr)
			if err != nil {
				return err
			}
			report := backupReport{args[0], restored.Time, restored.Records, restored.Blobs}
			r.say(report, "Restored %s, as of %s.", report.contents(), r.clock(report.TakenAt))
			r.notes.Linef("The host will start paused, with %s overdue; some may have gone out since the backup.", display.Count(restored.Overdue, "post"))
			r.notes.Linef("Start it, list them with `postern status`, cancel those that have, then run `postern resume`.")
			return nil
		}),
	}
}
