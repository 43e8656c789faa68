package cli

import (
	"context"

	"github.com/spf13/cobra"
)

func (r *run) pause() *cobra.Command {
	return &cobra.Command{
		Use:     "pause",
		Short:   "Hold every post of every tenant; new ones are still accepted",
		Example: "  postern pause",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			state, err := r.client.Pause(ctx)
			if err == nil {
				r.say(state, `Paused. Posts are held until "postern resume".`)
			}
			return err
		}),
	}
}

func (r *run) resume() *cobra.Command {
	return &cobra.Command{
		Use:     "resume",
		Short:   "End a pause; held posts go out in due order",
		Example: "  postern resume",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			state, err := r.client.Resume(ctx)
			if err == nil {
				r.say(state, "Resumed.")
			}
			return err
		}),
	}
}
