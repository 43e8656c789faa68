package coretest

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

const site = "https://platform.test/"

// Prepare uploads one file a step. Its checkpoint is the count so far.
func (p *Platform) Prepare(ctx context.Context, req connector.PrepareRequest) (connector.PrepareResult, error) {
	return call(ctx, p, "Prepare", func() (connector.PrepareResult, error) {
		sent, _ := strconv.Atoi(string(req.Checkpoint)) // none at first
		sent++
		total := max(len(req.Post.Media), 1)
		return connector.PrepareResult{Checkpoint: []byte(strconv.Itoa(sent)), Done: sent >= total, Sent: int64(sent), Total: int64(total)}, nil
	})
}

// Publish stores a post, unless it is a duplicate.
func (p *Platform) Publish(ctx context.Context, req connector.PublishRequest) (connector.PublishResult, error) {
	return call(ctx, p, "Publish", func() (connector.PublishResult, error) {
		for _, old := range slices.Backward(p.posts) {
			if time.Since(old.CreatedAt) >= p.DuplicateWindow {
				break
			}
			if old.Account == req.Post.Account && old.Text == req.Post.Text {
				return connector.PublishResult{}, &connector.Error{Class: connector.ClassDuplicate, Message: "a duplicate of " + old.ID, Existing: old.RemotePost}
			}
		}
		id := fmt.Sprint("remote-", len(p.posts)+1)
		post := connector.RemotePost{ID: id, URL: site + id, Text: req.Post.Text, CreatedAt: time.Now()}
		p.posts = append(p.posts, Remote{RemotePost: post, Account: req.Post.Account, Checkpoint: string(req.Checkpoint)})
		return connector.PublishResult{Post: post, RequestID: "request-for-" + id}, nil
	})
}

// Find reads the posts of [Page], and of no other account.
func (p *Platform) Find(ctx context.Context, req connector.FindRequest) (connector.FindResult, error) {
	return call(ctx, p, "Find", func() (result connector.FindResult, _ error) {
		if req.Post.Account != Page {
			return result, connector.Errorf(connector.ClassUnsupported, "a member's posts cannot be read")
		}
		for _, post := range p.posts {
			shows := !post.Deleted && !post.CreatedAt.Before(req.Since) && time.Since(post.CreatedAt) >= p.FindLag
			if shows && post.Account == Page && post.Text == req.Post.Text {
				result.Posts = append(result.Posts, post.RemotePost)
			}
		}
		return result, nil
	})
}

// Locate takes an id such as "remote-1", or its URL.
func (p *Platform) Locate(ctx context.Context, req connector.LocateRequest) (connector.LocateResult, error) {
	return call(ctx, p, "Locate", func() (connector.LocateResult, error) {
		id := strings.TrimPrefix(req.Reference, site)
		if !strings.HasPrefix(id, "remote-") {
			return connector.LocateResult{}, connector.Errorf(connector.ClassInvalid, "%q is not the id or URL of a post", req.Reference)
		}
		return connector.LocateResult{Post: connector.RemotePost{ID: id, URL: site + id}}, nil
	})
}

// change alters a post that is on the platform.
func (p *Platform) change(id string, alter func(*Remote)) error {
	i := slices.IndexFunc(p.posts, func(post Remote) bool { return post.ID == id && !post.Deleted })
	if i < 0 {
		return connector.Errorf(connector.ClassNotFound, "there is no post %s", id)
	}
	alter(&p.posts[i])
	return nil
}

// Comment adds a comment, with no check for duplicates.
func (p *Platform) Comment(ctx context.Context, req connector.CommentRequest) (connector.CommentResult, error) {
	return call(ctx, p, "Comment", func() (result connector.CommentResult, _ error) {
		err := p.change(req.RemoteID, func(post *Remote) {
			post.Comments = append(post.Comments, req.Text)
			result.ID, result.RequestID = fmt.Sprint(post.ID, "-comment-", len(post.Comments)), "request-comment"
		})
		return result, err
	})
}

// Edit replaces a post's text.
func (p *Platform) Edit(ctx context.Context, req connector.EditRequest) (connector.EditResult, error) {
	return call(ctx, p, "Edit", func() (connector.EditResult, error) {
		return connector.EditResult{RequestID: "request-edit"}, p.change(req.RemoteID, func(post *Remote) { post.Text = req.Post.Text })
	})
}

// Delete marks a post as deleted.
func (p *Platform) Delete(ctx context.Context, req connector.DeleteRequest) (connector.DeleteResult, error) {
	return call(ctx, p, "Delete", func() (connector.DeleteResult, error) {
		return connector.DeleteResult{RequestID: "request-delete"}, p.change(req.RemoteID, func(post *Remote) { post.Deleted = true })
	})
}

// Revoke takes any token back.
func (p *Platform) Revoke(ctx context.Context, _ connector.RevokeRequest) (connector.RevokeResult, error) {
	return call(ctx, p, "Revoke", func() (connector.RevokeResult, error) { return connector.RevokeResult{}, nil })
}
