package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

func (r *run) postMetrics() *cobra.Command {
	return &cobra.Command{
		Use:     "metrics ID",
		Short:   "Show a post's engagement over time",
		Example: "  postern post metrics ID",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			metrics, err := r.client.PostMetrics(ctx, args[0])
			switch {
			case err != nil:
				return err
			case r.json || len(metrics.Snapshots) == 0:
				r.say(metrics, "There are no figures for this post: %s", cmp.Or(metrics.Reason, "none have been collected yet"))
			default:
				r.out.Table([]string{"AT", "IMPRESSIONS", "CLICKS", "REACTIONS", "COMMENTS", "RESHARES"}, r.trend(metrics.Snapshots))
				if metrics.Reason != "" {
					r.notes.Linef("%s", metrics.Reason)
				}
			}
			return nil
		}),
	}
}

// trend gives each snapshot's figures, with their change since they were last known.
func (r *run) trend(snapshots []api.Snapshot) (rows [][]string) {
	var last [5]*int64
	for _, s := range snapshots {
		row := []string{r.clock(s.At)}
		for i, n := range [5]*int64{s.Impressions, s.Clicks, s.Reactions, s.Comments, s.Reshares} {
			cell := ""
			if n != nil {
				if cell = fmt.Sprint(*n); last[i] != nil && *last[i] != *n {
					cell += fmt.Sprintf(" (%+d)", *n-*last[i])
				}
				last[i] = n
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return rows
}
