package cli

import (
	"context"
	"encoding/json"
	"maps"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

const (
	// tailLength is how many past events --follow begins with.
	tailLength = 10
	// eventLag is the longest that an event may be stored after its time, and still be followed.
	eventLag = 15 * time.Second
)

func (r *run) events() *cobra.Command {
	var (
		p      paging
		filter api.EventFilter
		since  string
		follow bool
	)
	cmd := &cobra.Command{
		Use:   "events",
		Short: "List what has happened, or follow it",
		Long: `List what has happened, newest first, or with --since oldest first.
--follow prints the last few events and then each new one; with --json, one object a line.`,
		Example: `  postern events
  postern events --type "post.*" --since 2h
  postern events --follow --json`,
		Args: takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) (err error) {
			if filter.Since, err = r.boundary("since", since, ""); err != nil {
				return err
			}
			if follow {
				return r.followEvents(ctx, filter)
			}
			if filter.Page = p.page(); filter.Order == "" && since == "" {
				filter.Order = "desc"
			}
			return table[api.Event]{
				header: "TIME,TYPE,SUMMARY",
				row:    func(e api.Event) []string { return []string{r.clock(e.At), e.Type, summary(e)} },
				none:   "There are no such events.",
			}.list(ctx, r, p, r.client.Events(filter))
		}),
	}
	p.bind(cmd)
	cmd.Flags().StringVar(&filter.Type, "type", "", "only this `TYPE`, or a family such as post.*")
	cmd.Flags().StringVar(&since, "since", "", "only from `TIME` on; also a day, or 2h for that long ago")
	cmd.Flags().StringVar(&filter.Order, "order", "", "the `ORDER`: asc for the oldest first, or desc")
	cmd.Flags().BoolVarP(&follow, "follow", "f", false, "keep printing new events until interrupted")
	for _, flag := range []string{"order", "limit", "cursor"} {
		cmd.MarkFlagsMutuallyExclusive("follow", flag)
	}
	return cmd
}

// followEvents goes by the events' own times, so this machine's clock does not matter.
func (r *run) followEvents(ctx context.Context, filter api.EventFilter) error {
	if filter.Since.IsZero() {
		tail, err := r.client.Events(api.EventFilter{Page: api.Page{Limit: tailLength}, Type: filter.Type, Order: "desc"}).Page(ctx)
		if err != nil {
			return err
		}
		if len(tail.Items) == tailLength {
			filter.Since = tail.Items[tailLength-1].At
		}
	}
	filter.Page = everything
	seen := map[string]time.Time{}
	err := r.poll(ctx, func() (bool, error) {
		for e, err := range r.client.Events(filter).All(ctx) {
			if err != nil {
				return false, err
			}
			if _, known := seen[e.ID]; known {
				continue
			}
			if seen[e.ID] = e.At; r.json {
				r.out.JSONLine(e)
			} else {
				r.out.Linef("%s  %-22s  %s", r.clock(e.At), e.Type, summary(e))
			}
		}
		for _, at := range seen {
			if from := at.Add(-eventLag); from.After(filter.Since) {
				filter.Since = from
			}
		}
		// The margin is for a host that compares times less finely than this.
		maps.DeleteFunc(seen, func(_ string, at time.Time) bool { return at.Before(filter.Since.Add(-time.Second)) })
		return false, r.out.Err()
	})
	if ctx.Err() != nil {
		return nil // An interrupt is how following ends.
	}
	return err
}

func summary(e api.Event) string {
	var data struct {
		Summary string `json:"summary"`
	}
	if json.Unmarshal(e.Data, &data) != nil || data.Summary == "" {
		return string(e.Data)
	}
	return data.Summary
}

func (r *run) audit() *cobra.Command {
	var (
		p      paging
		filter api.AuditFilter
	)
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "List who did what, newest first",
		Example: `  postern audit
  postern audit --action post.approve`,
		Args: takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			filter.Page = p.page()
			return table[api.AuditEntry]{
				header: "TIME,ACTOR,ACTION,TARGET,DETAIL",
				row:    func(e api.AuditEntry) []string { return []string{r.clock(e.At), e.Actor, e.Action, e.Target, e.Detail} },
				none:   "There are no such entries.",
			}.list(ctx, r, p, r.client.Audit(filter))
		}),
	}
	p.bind(cmd)
	cmd.Flags().StringVar(&filter.Action, "action", "", "only this `ACTION`")
	cmd.Flags().StringVar(&filter.Target, "target", "", "only what was done to this `ID`")
	return cmd
}
