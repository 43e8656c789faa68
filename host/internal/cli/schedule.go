package cli

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) schedule() *cobra.Command {
	return noun("schedule", "Manage recurring posts and queues",
		r.scheduleAdd(), r.scheduleList(), r.scheduleShow(), r.scheduleEdit(), r.schedulePreview(),
		r.scheduleSwitch("pause", "Stop a schedule's runs until it is resumed", true),
		r.scheduleSwitch("resume", "Let a paused schedule run again", false),
		r.scheduleRemove())
}

func (r *run) scheduleList() *cobra.Command {
	var p paging
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the schedules",
		Example: "  postern schedule list",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			return table[api.Schedule]{
				header: "ID,NAME,KIND,CRON,ZONE,NEXT",
				row: func(s api.Schedule) []string {
					next := ""
					if s.Paused {
						next = "paused"
					} else if len(s.NextRuns) > 0 {
						next = r.clock(s.NextRuns[0])
					}
					return []string{s.ID, s.Name, scheduleKind(s), s.Cron, s.TZ, next}
				},
				none: `There are no schedules. Add one with "postern schedule add".`,
			}.list(ctx, r, p, r.client.Schedules(p.page()))
		}),
	}
	p.bind(cmd)
	return cmd
}

func (r *run) scheduleShow() *cobra.Command {
	return &cobra.Command{
		Use:     "show SCHEDULE",
		Short:   "Show a schedule and its next runs",
		Example: "  postern schedule show mornings",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			return r.showSchedule(r.client.Schedule(ctx, args[0]))
		}),
	}
}

func (r *run) schedulePreview() *cobra.Command {
	var in api.SchedulePreviewInput
	cmd := &cobra.Command{
		Use:   "preview [CRON | SCHEDULE]",
		Short: "Show when an expression or a schedule would run",
		Example: `  postern schedule preview "15 8 * * MON-FRI" --tz Europe/Berlin
  postern schedule preview mornings --from "2027-03-27 00:00" --count 10`,
		Args: takes(0, 1),
		RunE: r.online(func(ctx context.Context, args []string) (err error) {
			if (in.Cron == "") == (len(args) == 0) {
				return badInputf("give one expression or schedule, as an argument or with --cron")
			}
			if len(args) > 0 {
				in.Cron = args[0]
			}
			if len(args) > 0 && !strings.ContainsAny(in.Cron, "@*=/") {
				// With spaces it can be either, and is an expression if no schedule has the name.
				switch s, err := r.client.Schedule(ctx, in.Cron); {
				case err == nil:
					in.Cron, in.TZ = s.Cron, cmp.Or(in.TZ, s.TZ)
				case statusOf(err) != http.StatusNotFound, !strings.Contains(in.Cron, " "):
					return err
				}
			}
			if in.TZ, err = r.scheduleZone(in.TZ); err != nil {
				return err
			}
			if in.From != "" {
				from, err := r.boundary("from", in.From, in.TZ)
				if err != nil {
					return err
				}
				in.From = from.Format(time.RFC3339)
			}
			preview, err := r.client.PreviewSchedule(ctx, in)
			switch {
			case err != nil:
				return err
			case r.json:
				r.out.JSON(preview)
			default:
				for _, t := range preview.Times {
					r.out.Linef("%s", r.spell(t, in.TZ))
				}
			}
			return nil
		}),
	}
	bindCron(cmd, &in.Cron, &in.TZ)
	cmd.Flags().StringVar(&in.From, "from", "", "show the runs after `TIME` (default: now)")
	cmd.Flags().IntVar(&in.Count, "count", 5, "show `N` runs")
	return cmd
}

func (r *run) scheduleSwitch(verb, short string, paused bool) *cobra.Command {
	return &cobra.Command{
		Use:     verb + " SCHEDULE",
		Short:   short,
		Example: "  postern schedule " + verb + " mornings",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			return r.showSchedule(r.client.UpdateSchedule(ctx, args[0], api.SchedulePatch{Paused: &paused}))
		}),
	}
}

func (r *run) scheduleRemove() *cobra.Command {
	return r.removal("schedule", "Remove a schedule", "mornings", (*client.Client).DeleteSchedule)
}

// showSchedule prints the result of a call that returns a schedule.
func (r *run) showSchedule(s api.Schedule, err error) error {
	if err != nil {
		return err
	}
	var f display.Fields
	f.Add("Schedule", s.ID)
	f.Add("Name", s.Name)
	f.Add("Kind", scheduleKind(s))
	f.Add("Cron", fmt.Sprintf("%s in %s", s.Cron, s.TZ))
	if s.Paused {
		f.Add("State", "paused")
	}
	if s.Post != nil {
		f = append(f, contentFields(s.Post.Content)...)
	}
	f.Add("Last run", r.spell(s.LastRun, s.TZ))
	f.Add("Missed", nonzero(s.Missed))
	for _, t := range s.NextRuns {
		f.Add("Next", r.spell(t, s.TZ))
	}
	r.show(s, f)
	return nil
}

func scheduleKind(s api.Schedule) string {
	if s.Post == nil {
		return "queue"
	}
	return "recurring post"
}
