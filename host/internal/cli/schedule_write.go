package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

func bindCron(cmd *cobra.Command, cron, tz *string) {
	cmd.Flags().StringVar(cron, "cron", "", "when it runs, as a cron `EXPRESSION` such as \"15 8 * * MON-FRI\"")
	cmd.Flags().StringVar(tz, "tz", "", "the expression's `ZONE`, such as Europe/Berlin")
}

// scheduleZone returns the name of the zone tz, or else of the machine's.
func (r *run) scheduleZone(tz string) (string, error) {
	loc, err := r.location(tz)
	if err != nil {
		return "", err
	}
	if zoneName(loc) == "" {
		return "", badInputf("this machine's time zone has no known name: give --tz, such as Europe/Berlin")
	}
	return zoneName(loc), nil
}

// recurringFlags describe the post that a schedule makes.
type recurringFlags struct {
	contentFlags
	draft, approval bool
}

func (f *recurringFlags) bind(cmd *cobra.Command) {
	f.contentFlags.bind(cmd)
	cmd.Flags().BoolVar(&f.draft, "draft", false, "make each post a draft")
	cmd.Flags().BoolVar(&f.approval, "approval", false, "make each post wait for approval")
}

// post returns old with the changes that the command line asks for, or nil if
// it asks for none.
func (f *recurringFlags) post(ctx context.Context, r *run, old *api.PostInput, text []string, up *uploads) (_ *api.PostInput, err error) {
	if !f.given(text) && !anyGiven(f.cmd, "draft", "approval") {
		return nil, nil
	}
	post := orZero(old)
	override(f.cmd, "draft", &post.Draft, f.draft)
	override(f.cmd, "approval", &post.Approval, f.approval)
	post.Content, err = f.apply(ctx, r, post.Content, text, up)
	return &post, err
}

func (r *run) scheduleAdd() *cobra.Command {
	var (
		in api.ScheduleInput
		f  recurringFlags
	)
	cmd := &cobra.Command{
		Use:   "add NAME [TEXT]",
		Short: "Add a recurring post or, with no post, a queue",
		Long: `Add a recurring post or, with no post, a queue, whose slots are taken by
"postern post create --queue NAME". The zone is this machine's unless --tz is given.`,
		Example: `  postern schedule add mornings --cron "15 8 * * MON-FRI" --tz Europe/Berlin
  postern schedule add hours "Office hours start at noon" --cron "0 9 * * FRI" --media door.png`,
		Args: takes(1, 2),
		RunE: r.online(func(ctx context.Context, args []string) (err error) {
			in.Name = args[0]
			if in.TZ, err = r.scheduleZone(in.TZ); err != nil {
				return err
			}
			up := r.newUploads()
			defer up.discard(ctx)
			if in.Post, err = f.post(ctx, r, nil, args[1:], up); err != nil {
				return err
			}
			s, err := r.client.CreateSchedule(ctx, in)
			up.keep(orZero(s.Post).Content)
			return r.showSchedule(s, err)
		}),
	}
	bindCron(cmd, &in.Cron, &in.TZ)
	cmd.Flags().BoolVar(&in.Paused, "paused", false, "add it paused")
	f.bind(cmd)
	require(cmd, "cron")
	return cmd
}

func (r *run) scheduleEdit() *cobra.Command {
	var (
		name, cron, tz string
		f              recurringFlags
	)
	cmd := &cobra.Command{
		Use:   "edit SCHEDULE [TEXT]",
		Short: "Change a schedule's times, or its post",
		Example: `  postern schedule edit mornings --cron "30 8 * * MON-FRI"
  postern schedule edit hours "Office hours start at one"`,
		Args: takes(1, 2),
	}
	cmd.RunE = r.online(func(ctx context.Context, args []string) error {
		s, err := r.client.Schedule(ctx, args[0])
		if err != nil {
			return err
		}
		patch := api.SchedulePatch{Name: given(cmd, "name", name), Cron: given(cmd, "cron", cron), TZ: given(cmd, "tz", tz)}
		up := r.newUploads()
		defer up.discard(ctx)
		if patch.Post, err = f.post(ctx, r, s.Post, args[1:], up); err != nil {
			return err
		}
		if patch == (api.SchedulePatch{}) {
			return errNoChange
		}
		s, err = r.client.UpdateSchedule(ctx, s.ID, patch)
		up.keep(orZero(s.Post).Content)
		return r.showSchedule(s, err)
	})
	cmd.Flags().StringVar(&name, "name", "", "a new `NAME`")
	bindCron(cmd, &cron, &tz)
	f.bind(cmd)
	return cmd
}
