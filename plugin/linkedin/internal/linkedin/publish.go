package linkedin

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/little"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// posts is the resource through which posts are created and deleted.
func (s *settings) posts() (root base, resource string) {
	if s.ugc {
		return v2, "ugcPosts"
	}
	return rest, "posts"
}

// authored fills in the default author.
func authored(p connector.Post, s connector.Session) connector.Post {
	p.Account = cmp.Or(p.Account, s.Account)
	return p
}

// Publish creates the post with one request.
func (c *Connector) Publish(ctx context.Context, req connector.PublishRequest) (connector.PublishResult, error) {
	cl, p := c.client(req.Session), authored(req.Post, req.Session)
	// The setting may have changed since the post was accepted.
	if cl.ugc {
		if lost := beyondUGC(p); len(lost) > 0 {
			return connector.PublishResult{}, connector.Errorf(connector.ClassInvalid, "%s", lost[0].Message)
		}
	}
	urns, err := uploadedURNs(req.Checkpoint, p)
	if err != nil {
		return connector.PublishResult{}, err
	}
	for i, urn := range urns {
		urns[i] = cl.mediaURN(urn, kindOf(filesOf(p)[i]))
	}
	body, err := cl.createBody(p, urns)
	if err != nil {
		return connector.PublishResult{}, err
	}
	root, resource := cl.posts()
	a, err := cl.do(ctx, root, restli.Request{Method: restli.Create, Path: restli.Path(resource), Body: body})
	if err != nil {
		return connector.PublishResult{}, err
	}
	return connector.PublishResult{Post: createdPost(a), RequestID: cl.requestID(a)}, nil
}

// mediaURN names a file as the configured API does, in case the other one
// uploaded it. The two share their ids.
func (s *settings) mediaURN(urn string, kind mediaKind) string {
	const assetPrefix = "urn:li:digitalmediaAsset:"
	switch isAsset := strings.HasPrefix(urn, assetPrefix); {
	case s.ugc && !isAsset:
		return assetPrefix + urnID(urn)
	case !s.ugc && isAsset:
		return "urn:li:" + string(kind) + ":" + urnID(urn)
	}
	return urn
}

// createdPost never fails: after a 2xx the post exists, named or not.
func createdPost(a answer) connector.RemotePost {
	for _, header := range []string{"X-Restli-Id", "X-Linkedin-Id", "Location"} {
		if post := postIn(a.Header.Get(header)); post.ID != "" {
			return post
		}
	}
	return postIn(string(readCreated(a).ID))
}

type created struct {
	ID         scalar `json:"id"`
	CommentURN string `json:"commentUrn"`
	OlderURN   string `json:"$URN"`
}

func readCreated(a answer) created {
	var c created
	_ = json.Unmarshal(a.body, &c) // the body is often empty, and the create stands without it
	return c
}

// Delete removes a post.
func (c *Connector) Delete(ctx context.Context, req connector.DeleteRequest) (connector.DeleteResult, error) {
	cl := c.client(req.Session)
	root, resource := cl.posts()
	a, err := cl.do(ctx, root, restli.Request{Method: restli.Delete, Path: restli.Path(resource, req.RemoteID)})
	if err != nil {
		return connector.DeleteResult{}, err
	}
	return connector.DeleteResult{RequestID: cl.requestID(a)}, nil
}

// Edit replaces a post's text, which is all that LinkedIn lets change.
func (c *Connector) Edit(ctx context.Context, req connector.EditRequest) (connector.EditResult, error) {
	cl := c.client(req.Session)
	if cl.ugc {
		return connector.EditResult{}, connector.Errorf(connector.ClassUnsupported, "%s", notInUGC("edit a post"))
	}
	a, err := cl.do(ctx, rest, restli.Request{
		Method: restli.PartialUpdate,
		Path:   restli.Path("posts", req.RemoteID),
		Body:   editBody(little.Parse(req.Post.Text)),
	})
	if err != nil {
		return connector.EditResult{}, err
	}
	return connector.EditResult{RequestID: cl.requestID(a)}, nil
}

func editBody(text little.Text) []byte {
	return marshal(object{"patch": object{"$set": object{"commentary": text.Encode()}}})
}

// Comment adds a comment. The versioned endpoint needs a scope that self-serve
// apps cannot get; the unversioned one takes the scope that posts.
func (c *Connector) Comment(ctx context.Context, req connector.CommentRequest) (connector.CommentResult, error) {
	actor := cmp.Or(req.Account, req.Session.Account)
	root, scope := v2, scopeMemberComment
	if isPage(actor) {
		scope = scopePageComment
	}
	if holds(req.Session, scope) {
		root = rest
	}
	cl := c.client(req.Session)
	a, err := cl.do(ctx, root, restli.Request{
		Method: restli.Create,
		Path:   restli.Path("socialActions", req.RemoteID, "comments"),
		Body:   marshal(object{"actor": actor, "object": req.RemoteID, "message": newPlainText(req.Text, root)}),
	})
	if isClass(err, connector.ClassNotFound) {
		refine(connector.Classify(err), connector.ClassTransient, "a new post can take a moment to accept comments")
	}
	if err != nil {
		return connector.CommentResult{}, err
	}
	body := readCreated(a)
	id := cmp.Or(body.CommentURN, body.OlderURN, a.Header.Get("X-Restli-Id"), string(body.ID))
	return connector.CommentResult{ID: id, RequestID: cl.requestID(a)}, nil
}
