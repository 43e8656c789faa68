package rig

import (
	"context"
	"fmt"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

// AwaitPublished waits until a post is out. Any other ending is an error that
// says why.
func AwaitPublished(ctx context.Context, c *client.Client, id string) (post api.Post, err error) {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	err = Await(ctx, "it to go out", func() (bool, error) {
		latest, err := c.Post(ctx, id)
		if err != nil {
			return false, err
		}
		post = latest
		return post.State != api.Scheduled && post.State != api.Publishing, nil
	})
	switch {
	case err != nil && post.HoldReason != "":
		err = fmt.Errorf("post %s is held (%s): %w", id, post.HoldReason, err)
	case err != nil:
		err = fmt.Errorf("post %s: %w", id, err)
	case post.State != api.Published:
		err = fmt.Errorf("post %s is %s: %s", id, post.State, post.ErrorMessage)
	}
	return post, err
}
