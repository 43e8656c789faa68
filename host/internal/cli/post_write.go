package cli

import (
	"context"
	"fmt"
	"reflect"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

// timingFlags say when a post may go out.
type timingFlags struct {
	at, tz, notAfter, queue string
	draft, approval         bool
}

func (f *timingFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.at, "at", "", "publish at `TIME`: \"2027-02-10 16:20\", \"tomorrow 09:00\", \"monday 5pm\", +2h or RFC 3339")
	flags.StringVar(&f.tz, "tz", "", "read times in this `ZONE`, such as Europe/Berlin (default: this machine's)")
	flags.StringVar(&f.notAfter, "not-after", "", "do not send it later than `TIME`")
	flags.StringVar(&f.queue, "queue", "", "take the next free slot of this `SCHEDULE`, or the one that --at names")
	flags.BoolVar(&f.draft, "draft", false, "keep it as a draft")
	flags.BoolVar(&f.approval, "approval", false, "make it wait for approval")
}

// input returns a post with no content, and its times resolved.
func (f *timingFlags) input(r *run) (in api.PostInput, err error) {
	in = api.PostInput{TZ: f.tz, Queue: f.queue, Draft: f.draft, Approval: f.approval}
	if in.At, err = r.stamp("at", f.at, f.tz); err != nil {
		return in, err
	}
	if in.TZ == "" && in.At != "" {
		in.TZ = zoneName(r.zone)
	}
	in.NotAfter, err = r.stamp("not-after", f.notAfter, f.tz)
	return in, err
}

func (r *run) postCreate() *cobra.Command {
	var (
		content contentFlags
		timing  timingFlags
		wait    waitFlags
		dryRun  bool
		key     string
	)
	cmd := &cobra.Command{
		Use:   "create [TEXT]",
		Short: "Publish a post, now or later",
		Long: `Publish a post, now or later. TEXT is plain text, or - to read standard input.
Its one markup is a mention: @[Name](urn:li:organization:42).`,
		Example: `  postern post create "Q3 (est.) up ~4% #results" --media chart.png --alt "Sales by month" --wait
  postern post create --file launch.txt --at "tomorrow 09:00" --first-comment "Slides below"
  postern post create "New prices" --link https://example.com/prices --link-title "Prices (2027)"
  postern post create "Tell us" --poll "Which day?" --poll-option Monday --poll-option Friday
  postern post create "Tip of the day" --queue mornings --dry-run`,
		Args: takes(0, 1),
	}
	cmd.RunE = r.online(func(ctx context.Context, args []string) error {
		// A script's unset variable must not turn a post for later into one for now.
		for _, flag := range []string{"at", "queue"} {
			if f := cmd.Flags().Lookup(flag); f.Changed && f.Value.String() == "" {
				return badInputf("--%s is empty: give it a value, or leave it out to publish now", flag)
			}
		}
		if !content.given(args) {
			return badInputf(`there is nothing to post: write postern post create "TEXT"`)
		}
		in, err := timing.input(r)
		if err != nil {
			return err
		}
		up := r.newUploads()
		defer up.discard(ctx)
		if in.Content, err = content.apply(ctx, r, api.Content{}, args, up); err != nil {
			return err
		}
		var opts []client.RequestOption
		if dryRun {
			opts = append(opts, client.DryRun())
		} else if key != "" {
			opts = append(opts, client.IdempotencyKey(key))
		}
		post, err := r.client.CreatePost(ctx, in, opts...)
		switch {
		case unreachable(err) && !dryRun:
			return fmt.Errorf("%w\nThe post may have been accepted: look at \"postern post list\" before you send it again", err)
		case err != nil:
			return err
		case dryRun:
			r.notes.Linef("This is a dry run: nothing was stored.")
			return r.showPost(post, nil)
		}
		up.keep(post.Content)
		return r.submitted(ctx, post, wait)
	})
	content.bind(cmd)
	timing.bind(cmd)
	wait.bind(cmd)
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "check the post and show what would be sent; store nothing")
	cmd.Flags().StringVar(&key, "idempotency-key", "", "a `KEY` under which the same post is accepted only once")
	cmd.MarkFlagsMutuallyExclusive("wait", "dry-run")
	cmd.MarkFlagsMutuallyExclusive("wait", "draft")
	return cmd
}

func (r *run) postEdit() *cobra.Command {
	var (
		content  contentFlags
		timing   timingFlags
		wait     waitFlags
		revision int
	)
	cmd := &cobra.Command{
		Use:   "edit ID [TEXT]",
		Short: "Change or move a waiting post, or edit a published one",
		Long: `Change or move a waiting post, or edit a published one on the platform.

Only what you name changes, and a flag with an empty value clears its part.
--media replaces all the files. A draft that gets --at or --queue stops being a
draft, unless you add --draft.`,
		Example: `  postern post edit ID "The corrected text"
  postern post edit ID --at "friday 10:00"
  postern post edit ID --media "" --link https://example.com
  postern post edit ID --draft=false --wait`,
		Args: takes(1, 2),
	}
	cmd.RunE = r.online(func(ctx context.Context, args []string) error {
		if !content.given(args[1:]) && !anyGiven(cmd, "at", "tz", "not-after", "queue", "draft", "approval") {
			return errNoChange
		}
		in, err := timing.input(r)
		if err != nil {
			return err
		}
		old, err := r.client.Post(ctx, args[0])
		if err != nil {
			return err
		}
		if staysDraft := timing.draft || old.Draft && !anyGiven(cmd, "draft"); anyGiven(cmd, "at") && in.At == "" && !staysDraft {
			return badInputf("--at is empty, which only a draft can be: to publish now, write --at now")
		}
		up := r.newUploads()
		defer up.discard(ctx)
		if in.Content, err = content.apply(ctx, r, old.Content, args[1:], up); err != nil {
			return err
		}
		patch := postPatch(cmd, old, in)
		if patch == (api.PostPatch{}) {
			r.notes.Linef("The post is like that already.")
			return r.submitted(ctx, old, wait)
		}
		if revision == 0 { // The patch is made from what was read, so that must still stand.
			revision = old.Revision
		}
		post, err := r.client.UpdatePost(ctx, old.ID, patch, client.IfMatch(revision))
		if err != nil {
			return err
		}
		up.keep(post.Content)
		if old.State == api.Published {
			return r.edited(ctx, post)
		}
		return r.submitted(ctx, post, wait)
	})
	content.bind(cmd)
	timing.bind(cmd)
	wait.bind(cmd)
	cmd.Flags().IntVar(&revision, "revision", 0, "change it only if it is still at revision `N`")
	return cmd
}

// postPatch returns what turns old into the post that the command line asks for.
func postPatch(cmd *cobra.Command, old api.Post, in api.PostInput) api.PostPatch {
	patch := api.PostPatch{
		Connection:   changed(old.Connection, in.Connection),
		Account:      changed(old.Account, in.Account),
		Text:         changed(old.Text, in.Text),
		Visibility:   changed(old.Visibility, in.Visibility),
		Media:        changed(old.Media, in.Media),
		Link:         changed(orZero(old.Link), orZero(in.Link)),
		Poll:         changed(orZero(old.Poll), orZero(in.Poll)),
		Reshare:      changed(old.Reshare, in.Reshare),
		FirstComment: changed(old.FirstComment, in.FirstComment),
		Options:      given(cmd, "options", in.Options),
		At:           given(cmd, "at", in.At),
		NotAfter:     given(cmd, "not-after", in.NotAfter),
		Queue:        given(cmd, "queue", in.Queue),
		Draft:        given(cmd, "draft", in.Draft),
		Approval:     given(cmd, "approval", in.Approval),
	}
	if in.TZ != "" {
		patch.TZ = &in.TZ
	}
	if patch.Options != nil && len(in.Options) == 0 {
		*patch.Options = nil // Empty is not JSON; nil is null.
	}
	if old.Draft && patch.Draft == nil && (in.At != "" || in.Queue != "") {
		patch.Draft = new(false)
	}
	return patch
}

func changed[T any](old, value T) *T {
	if reflect.DeepEqual(old, value) {
		return nil
	}
	return &value
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
