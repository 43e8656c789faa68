package linkedin

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/little"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// storedPost is a post as the Posts API returns it.
type storedPost struct {
	post
	ID          string `json:"id"`
	CreatedAt   int64  `json:"createdAt"`
	PublishedAt int64  `json:"publishedAt"`
}

func (p storedPost) created() time.Time {
	if ms := cmp.Or(p.CreatedAt, p.PublishedAt); ms != 0 {
		return time.UnixMilli(ms).UTC()
	}
	return time.Time{}
}

// isLive includes a post that is still processing, which needs no resend.
func (p storedPost) isLive() bool {
	return p.ID != "" && !slices.Contains([]string{"DRAFT", "PUBLISH_FAILED", "PROCESSING_FAILED", "DELETED"}, p.LifecycleState)
}

func (p storedPost) remote() connector.RemotePost {
	remote := remotePost(p.ID)
	remote.Text, remote.CreatedAt = little.Decode(p.Commentary).Visible(), p.created()
	return remote
}

// attachments lists all that a post has beside its text. Files go by their bare
// ids, which the two APIs share.
func (p post) attachments() []string {
	c := p.Content
	all := []string{urnID(c.Media.ID), strings.TrimSuffix(c.Article.Source, "/"), p.Reshare.Parent, c.Poll.Question}
	for _, image := range c.MultiImage.Images {
		all = append(all, urnID(image.ID))
	}
	for _, option := range c.Poll.Options {
		all = append(all, option.Text)
	}
	return all
}

func mayReadPosts(s connector.Session, author string) error {
	switch {
	case isPage(author) && !holds(s, scopePageRead):
		return connector.Errorf(connector.ClassUnsupported, "%s", lacks(scopePageRead))
	case !isPage(author) && !holds(s, scopeMemberRead):
		return connector.Errorf(connector.ClassUnsupported,
			"reading a member's posts needs the scope %s, which LinkedIn no longer grants to new apps; only a page's posts can be read", scopeMemberRead)
	}
	return nil
}

// postsBy gives a page of an author's posts, newest first.
func (c *client) postsBy(ctx context.Context, author string, start, count int) (posts []storedPost, next int, err error) {
	if err := mayReadPosts(c.session, author); err != nil {
		return nil, 0, err
	}
	if !c.ugc {
		posts, next, err = fetchPage[storedPost](ctx, c, rest, postFinder("posts", "author", restli.String(author)), start, count)
		return posts, next, closedToToken(err)
	}
	legacy, next, err := fetchPage[storedUGCPost](ctx, c, v2, postFinder("ugcPosts", "authors", restli.Strings(author)), start, count)
	for _, p := range legacy {
		posts = append(posts, p.convert())
	}
	return posts, next, closedToToken(err)
}

// postFinder includes posts that readers cannot see yet. In both APIs the
// finder is named after its parameter.
func postFinder(resource, name string, author restli.Value) restli.Request {
	return restli.Request{
		Method: restli.Finder,
		Path:   restli.Path(resource),
		Name:   name,
		Query:  []restli.Field{{Name: name, Value: author}, restli.Pair("viewContext", "AUTHOR"), restli.Pair("sortBy", "CREATED")},
	}
}

// Find reads the author's posts back to req.Since, for those that match.
func (c *Connector) Find(ctx context.Context, req connector.FindRequest) (connector.FindResult, error) {
	cl, p := c.client(req.Session), authored(req.Post, req.Session)
	if err := mayReadPosts(req.Session, p.Account); err != nil {
		return connector.FindResult{}, err
	}
	urns, err := uploadedURNs(req.Checkpoint, p)
	if err != nil {
		return connector.FindResult{}, err
	}
	sent, err := newPost(p, urns)
	if err != nil {
		return connector.FindResult{}, err
	}
	text, attachments := little.Parse(p.Text), sent.attachments()
	since := req.Since.Truncate(time.Millisecond)

	var found []connector.RemotePost
	start := 0
	for range maxPages {
		posts, next, err := cl.postsBy(ctx, p.Account, start, pageSize)
		if err != nil {
			return connector.FindResult{}, err
		}
		for _, stored := range posts {
			// A post that arrives between two pages pushes another onto both.
			repeated := slices.ContainsFunc(found, func(f connector.RemotePost) bool { return f.ID == stored.ID })
			if !repeated && stored.isLive() && !stored.created().Before(since) &&
				slices.Equal(stored.attachments(), attachments) && little.Same(text, little.Decode(stored.Commentary)) {
				found = append(found, stored.remote())
			}
		}
		if start = next; start == 0 || len(posts) > 0 && posts[len(posts)-1].created().Before(since) {
			break
		}
	}
	slices.Reverse(found)
	slices.SortStableFunc(found, func(a, b connector.RemotePost) int { return a.CreatedAt.Compare(b.CreatedAt) })
	return connector.FindResult{Posts: found}, nil
}

// ListPosts gives an account's recent posts. The cursor is an offset.
func (c *Connector) ListPosts(ctx context.Context, req connector.ListPostsRequest) (connector.ListPostsResult, error) {
	var result connector.ListPostsResult
	start, err := strconv.Atoi(cmp.Or(req.Cursor, "0"))
	if err != nil || start < 0 {
		return result, connector.Errorf(connector.ClassInvalid, "cursor %.40q is not one that an earlier page gave", req.Cursor)
	}
	count := min(cmp.Or(max(req.Limit, 0), 20), pageSize)
	posts, next, err := c.client(req.Session).postsBy(ctx, cmp.Or(req.Account, req.Session.Account), start, count)
	for _, stored := range posts {
		if stored.isLive() {
			result.Posts = append(result.Posts, stored.remote())
		}
	}
	if next > 0 {
		result.Next = strconv.Itoa(next)
	}
	return result, err
}
