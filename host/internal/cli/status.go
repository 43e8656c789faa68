package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) status() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Show at a glance what needs a person",
		Example: `  postern status
  postern status --json`,
		Args: takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			s, err := r.client.Status(ctx)
			if err != nil {
				return err
			}
			if r.show(s, statusFields(s)); r.json {
				return nil
			}
			r.out.Linef("")
			needs := r.needs(s)
			if len(needs) == 0 {
				r.out.Linef("Nothing needs you.")
			}
			for _, need := range needs {
				r.out.Linef("! %s", need)
			}
			return nil
		}),
	}
}

func statusFields(s api.Status) (f display.Fields) {
	c, p := s.Connections, s.Posts
	f.Add("Host", fmt.Sprintf("%s, version %s", s.PublicURL, s.Version))
	f.Add("Tenant", fmt.Sprintf("%s, as %s", s.Tenant, s.Role))
	f.Add("Connections", fmt.Sprintf("%d healthy, %d expiring, %d in need of attention", c.Healthy, c.Expiring, c.Attention))
	f.Add("Posts", fmt.Sprintf("%d scheduled, %d waiting for approval, %d held, %d overdue, %d unconfirmed",
		p.Scheduled, p.PendingApproval, p.Held, p.Overdue, p.Unconfirmed))
	f.Add("Dead letters", fmt.Sprint(s.DeadLetters))
	for _, plugin := range s.Plugins {
		f.Add("Plugin", phrase(plugin.Name, plugin.Version, plugin.State))
	}
	return f
}

// needs lists what a person should do, each with the command to begin with.
func (r *run) needs(s api.Status) (needs []string) {
	add := func(format string, args ...any) { needs = append(needs, fmt.Sprintf(format, args...)) }
	if s.Paused {
		add("No post is sent, because %s", cmp.Or(s.PauseReason, "the host is paused"))
	}
	for _, p := range s.Plugins {
		if p.Error != "" {
			add("Plugin %s (%s): %s", p.Name, p.State, p.Error)
		}
	}
	for _, c := range s.Troubled {
		add("Connection %s (%s, %s): %s", c.ID, c.Name, c.Status, c.Reason)
	}
	for _, group := range []struct {
		count      int
		noun, what string
	}{
		{s.Posts.Unconfirmed, "post", "unconfirmed: postern post list --state unconfirmed"},
		{s.Posts.Held, "post", "held: postern post list --held"},
		{s.Posts.PendingApproval, "post", "waiting for approval: postern post list --state pending_approval"},
		{s.DeadLetters, "dead letter", "to review: postern dlq list"},
	} {
		if group.count > 0 {
			add("%s %s", display.Count(group.count, group.noun), group.what)
		}
	}
	for _, p := range s.Overdue {
		add("Post %s is overdue since %s: %s", p.ID, r.clock(p.At), cmp.Or(p.HoldReason, string(p.State)))
	}
	if more := s.Posts.Overdue - len(s.Overdue); more > 0 {
		add("%d more are overdue: postern post list --state scheduled --to now", more)
	}
	return append(needs, s.Warnings...)
}
