package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"

	"github.com/postern/postern/host/api"
)

var postURN = regexp.MustCompile(`urn:li:(share|ugcPost):\d+`)

func isGone(answer api.CallResult) bool {
	return answer.Status/100 == 2 || answer.Status == http.StatusNotFound
}

// cleanUp removes all that the check published, or says what is left to a person.
func (t *trial) cleanUp(ctx context.Context) error {
	if t.post.ID == "" {
		return nil
	}
	if err := errors.Join(t.removeTwin(ctx), t.removePost(ctx)); err != nil {
		return fmt.Errorf("a test post MAY REMAIN; look at the posts of %s on LinkedIn, and delete it there: %w", t.content.Account, err)
	}
	t.tell("\nNo test post remains on LinkedIn.")
	return t.discardDeadLetters(ctx)
}

// removeTwin deletes the second post, if the resend made one.
func (t *trial) removeTwin(ctx context.Context) error {
	if t.resend == nil || t.resend.Status/100 == 4 {
		return nil
	}
	id, _ := url.PathUnescape(t.resend.Headers["x-restli-id"])
	if !postURN.MatchString(id) {
		return errors.New("the resend may have made a second post, and LinkedIn did not name it")
	}
	return t.deleteDirectly(ctx, id)
}

func (t *trial) removePost(ctx context.Context) error {
	// A post that has yet to go out is cancelled. The host refuses that while a
	// send is under way, so it is asked until the post has settled one way or the other.
	err := t.await(ctx, func(p api.Post) bool {
		if p.State == api.Scheduled {
			ctx, cancel := context.WithTimeout(ctx, t.patience)
			defer cancel()
			_, _ = t.host.CancelPost(ctx, p.ID)
		}
		return p.State != api.Scheduled && p.State != api.Publishing
	})
	switch {
	case err != nil:
		return fmt.Errorf("post %s: %w", t.post.ID, err)
	case t.post.State == api.Unconfirmed:
		return fmt.Errorf("post %s may have gone out", t.post.ID)
	case t.post.State != api.Published, t.deleteIsTaken(ctx).verdict == holds:
		return nil
	}
	return t.deleteDirectly(ctx, t.post.RemoteID)
}

func (t *trial) deleteDirectly(ctx context.Context, urn string) error {
	answer, err := t.call(ctx, "delete", urn, nil)
	switch {
	case err != nil:
		return fmt.Errorf("deleting %s: %w", urn, err)
	case !isGone(answer):
		return fmt.Errorf("deleting %s: LinkedIn answered %s", urn, describe(answer))
	}
	return nil
}

// discardDeadLetters keeps anyone from replaying a step of the check later.
func (t *trial) discardDeadLetters(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, t.patience)
	defer cancel()
	letters, err := t.host.DeadLetters(api.DeadLetterFilter{Post: t.post.ID}).Page(ctx)
	for _, letter := range letters.Items {
		err = errors.Join(err, t.host.DeleteDeadLetter(ctx, letter.ID))
	}
	if err != nil {
		return fmt.Errorf("discarding the dead letters of post %s: %w", t.post.ID, err)
	}
	return nil
}
