package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

func (r *run) post() *cobra.Command {
	return noun("post", "Write, schedule, approve and follow posts",
		r.postCreate(), r.postList(), r.postShow(), r.postEdit(), r.postCancel(), r.postDelete(),
		r.postApprove(), r.postReject(), r.postResolve(), r.postMetrics())
}

func (r *run) postCancel() *cobra.Command {
	return &cobra.Command{
		Use:     "cancel ID",
		Short:   "Stop a waiting post; success means that it never goes out",
		Example: "  postern post cancel ID",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			return r.sayStanding(r.client.CancelPost(ctx, args[0]))
		}),
	}
}

func (r *run) postDelete() *cobra.Command {
	return &cobra.Command{
		Use:     "delete ID",
		Short:   "Remove a published post from the platform",
		Example: "  postern post delete ID",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			post, err := r.client.DeletePost(ctx, args[0])
			if err == nil {
				post, err = r.settled(ctx, post)
			}
			if err == nil && post.State != api.Deleted {
				return r.notApplied(post, "deleted")
			}
			return r.sayStanding(post, err)
		}),
	}
}

func (r *run) postApprove() *cobra.Command {
	var (
		revision int
		wait     waitFlags
	)
	cmd := &cobra.Command{
		Use:   "approve ID",
		Short: "Approve one revision of a post",
		Long: `Approve one revision of a post. Give the --revision that you have read, or the
post is shown as it stands and that revision is approved; on a terminal you are
asked first. If the post has changed since, the approval is refused.`,
		Example: `  postern post approve ID
  postern post approve ID --revision 3 --wait`,
		Args: takes(1, 1),
	}
	cmd.RunE = r.online(func(ctx context.Context, args []string) error {
		if !anyGiven(cmd, "revision") {
			shown, err := r.client.Post(ctx, args[0])
			if err != nil {
				return err
			}
			if revision = shown.Revision; shown.State == api.PendingApproval {
				r.notes.Fields(r.postFields(shown))
				if err := r.confirm(ctx, "Approve this?"); err != nil {
					return err
				}
			}
		}
		post, err := r.client.ApprovePost(ctx, args[0], api.Approval{Revision: revision})
		if err != nil {
			return err
		}
		return r.submitted(ctx, post, wait)
	})
	cmd.Flags().IntVar(&revision, "revision", 0, "the revision `N` that you have read")
	wait.bind(cmd)
	return cmd
}

func (r *run) postReject() *cobra.Command {
	var in api.Rejection
	cmd := &cobra.Command{
		Use:     "reject ID",
		Short:   "Send a post back to its writer, as a draft",
		Example: `  postern post reject ID --reason "The figure is last year's"`,
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			return r.sayStanding(r.client.RejectPost(ctx, args[0], in))
		}),
	}
	cmd.Flags().StringVar(&in.Reason, "reason", "", "the `TEXT` that the writer will see")
	cmd.Flags().IntVar(&in.Revision, "revision", 0, "reject it only if it is still at revision `N`")
	require(cmd, "reason")
	return cmd
}

func (r *run) postResolve() *cobra.Command {
	var remoteID string
	cmd := &cobra.Command{
		Use:   "resolve ID [REMOTE]",
		Short: "Record that an unconfirmed post did go out",
		Long:  "Record that an unconfirmed post did go out. REMOTE is its id or URL on the platform.",
		Example: `  postern post resolve ID urn:li:share:7001
  postern post resolve ID --remote-id urn:li:share:7001`,
		Args: takes(1, 2),
		RunE: r.online(func(ctx context.Context, args []string) error {
			if (remoteID == "") == (len(args) == 1) {
				return badInputf("give the post's id or URL on the platform once, as an argument or with --remote-id")
			}
			return r.sayStanding(r.client.ResolvePost(ctx, args[0], api.Resolution{RemoteID: cmp.Or(remoteID, optional(args[1:]))}))
		}),
	}
	cmd.Flags().StringVar(&remoteID, "remote-id", "", "the post's `ID` or URL on the platform")
	return cmd
}

// sayStanding prints the result of a call that returns a post.
func (r *run) sayStanding(post api.Post, err error) error {
	if err == nil {
		r.say(post, "%s", r.standing(post))
	}
	return err
}
