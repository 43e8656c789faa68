package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

type waitFlags struct {
	wait    bool
	timeout time.Duration
}

func (f *waitFlags) bind(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.wait, "wait", false, "wait until it is out and print its URL, or why it failed or is held")
	cmd.Flags().DurationVar(&f.timeout, "timeout", 0, "stop waiting after this `DURATION`, such as 5m; the post is not cancelled")
}

// submitted reports a post that the host has taken, and follows it if asked to.
func (r *run) submitted(ctx context.Context, post api.Post, f waitFlags) error {
	r.warn(post.Warnings)
	if !f.wait {
		r.say(post, "%s", r.standing(post))
		return nil
	}
	if onItsWay(post) {
		r.notes.Linef("%s", r.standing(post))
	}
	if f.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.timeout)
		defer cancel()
	}
	post, err := r.follow(ctx, post, onItsWay)
	if err != nil {
		return err
	}
	if post.State == api.Published {
		r.say(post, "%s", cmp.Or(post.URL, post.RemoteID, r.standing(post)))
		return nil
	}
	if r.json {
		r.out.JSON(post)
	}
	return errors.New(r.standing(post))
}

// onItsWay reports whether a post will move on with no one's help.
func onItsWay(p api.Post) bool {
	return p.State == api.Publishing || p.State == api.Scheduled && p.HoldReason == ""
}

// follow reads a post again for as long as it is busy.
func (r *run) follow(ctx context.Context, post api.Post, busy func(api.Post) bool) (api.Post, error) {
	if !busy(post) {
		return post, nil
	}
	defer r.notes.EndProgress()
	err := r.poll(ctx, func() (bool, error) {
		now, err := r.client.Post(ctx, post.ID)
		if err != nil {
			return false, err
		}
		r.warn(slices.DeleteFunc(slices.Clone(now.Warnings), func(w string) bool { return slices.Contains(post.Warnings, w) }))
		if post = now; post.Progress != nil {
			r.notes.Progress("sending media to the platform", post.Progress.Sent, post.Progress.Total)
		}
		return !busy(post), nil
	})
	switch {
	case err == nil:
		return post, nil
	case ctx.Err() != nil:
		return post, fmt.Errorf("stopped waiting, but the host goes on: see \"postern post show %s\"", post.ID)
	}
	return post, fmt.Errorf("post %s was accepted, but following it failed: %w", post.ID, err)
}

// settled follows an edit or a deletion to the platform's answer.
func (r *run) settled(ctx context.Context, post api.Post) (api.Post, error) {
	return r.follow(ctx, post, func(p api.Post) bool { return p.Pending != "" && p.HoldReason == "" })
}

// edited reports on the edit of a published post, whose revision goes up once
// the platform has taken it.
func (r *run) edited(ctx context.Context, first api.Post) error {
	post, err := r.settled(ctx, first)
	if err != nil {
		return err
	}
	if first.Pending != "" && post.Revision == first.Revision {
		return r.notApplied(post, "edited")
	}
	r.say(post, "Post %s is edited: %s", post.ID, post.URL)
	return nil
}

func (r *run) notApplied(post api.Post, verb string) error {
	if r.json {
		r.out.JSON(post)
	}
	if post.Pending != "" {
		return fmt.Errorf("post %s is not %s yet, as the %s is held: %s", post.ID, verb, post.Pending, post.HoldReason)
	}
	why := post.ErrorMessage
	for _, step := range slices.Backward(post.History) {
		why = cmp.Or(why, step.Message)
	}
	return fmt.Errorf("post %s was not %s: %s", post.ID, verb, why)
}

// standing says in a sentence where a post stands and, if it is stuck, what to do.
func (r *run) standing(p api.Post) string {
	subject, due := "Post "+p.ID, ""
	if !p.At.IsZero() {
		due = " for " + r.spell(p.At, p.TZ)
	}
	switch p.State {
	case api.Draft:
		return subject + " is a draft" + due + "."
	case api.PendingApproval:
		return fmt.Sprintf("%s%s waits for approval: postern post approve %s --revision %d", subject, due, p.ID, p.Revision)
	case api.Scheduled:
		if p.HoldReason != "" {
			return subject + due + " is held, and goes out once this is over: " + p.HoldReason
		}
		return subject + " is scheduled" + due + "."
	case api.Published:
		return subject + " is published: " + cmp.Or(p.URL, p.RemoteID, "the platform gave no id")
	case api.Failed:
		return fmt.Sprintf("%s failed with %s: %s", subject, p.ErrorCode, p.ErrorMessage)
	case api.Unconfirmed:
		return fmt.Sprintf(`%s is unconfirmed (%s). Look on the platform: if it is there, run "postern post resolve %s URL"; if not, "postern dlq replay %s --force".`,
			subject, p.ErrorMessage, p.ID, cmp.Or(p.DeadLetter, "ID"))
	}
	return fmt.Sprintf("%s is %s.", subject, p.State)
}
