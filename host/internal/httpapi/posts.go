package httpapi

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/problem"
)

func (s *server) postRoutes() {
	p := s.Posts
	also(handle(s, route{pattern: "POST /v1/posts", summary: "Submit a post", action: access.CreatePost, status: http.StatusAccepted}, s.submit),
		http.StatusOK, "A dry run")
	handle(s, route{pattern: "POST /v1/posts/import", summary: "Import posts", action: access.CreatePost, limit: importLimit}, s.importPosts)
	withQuery(s, route{pattern: "GET /v1/posts", summary: "List posts", action: access.Read}, p.List)
	handle(s, route{pattern: "GET /v1/posts/{id}", summary: "Show a post", action: access.Read}, s.showPost)
	also(handle(s, route{pattern: "PATCH /v1/posts/{id}", summary: "Change a post", action: access.EditPost}, s.editPost),
		http.StatusAccepted, "The edit has yet to reach the platform")
	also(handle(s, route{pattern: "DELETE /v1/posts/{id}", summary: "Delete a published post", action: access.DeletePost}, s.deletePost),
		http.StatusAccepted, "The delete has yet to reach the platform")
	withID(s, route{pattern: "POST /v1/posts/{id}/cancel", summary: "Cancel a post", action: access.CancelPost}, p.Cancel)
	withIDAndBody(s, route{pattern: "POST /v1/posts/{id}/approve", summary: "Approve a post", action: access.ApprovePost}, p.Approve)
	withIDAndBody(s, route{pattern: "POST /v1/posts/{id}/reject", summary: "Reject a post", action: access.RejectPost}, p.Reject)
	withIDAndBody(s, route{pattern: "POST /v1/posts/{id}/resolve", summary: "Resolve an unconfirmed post", action: access.ResolvePost}, p.Resolve)
	withID(s, route{pattern: "GET /v1/posts/{id}/metrics", summary: "Show engagement", action: access.Read}, s.Engagement.Metrics)

	d := s.DeadLetters
	withQuery(s, route{pattern: "GET /v1/dead-letters", summary: "List dead letters", action: access.Read}, d.List)
	withID(s, route{pattern: "GET /v1/dead-letters/{id}", summary: "Show a dead letter", action: access.Read}, d.Get)
	handle(s, route{pattern: "POST /v1/dead-letters/{id}/replay", summary: "Replay a dead letter", action: access.ReplayLetter, status: http.StatusAccepted}, s.replay)
	removal(s, route{pattern: "DELETE /v1/dead-letters/{id}", summary: "Discard a dead letter", action: access.DiscardLetter}, d.Discard)
}

// also documents a second status with the same body as the usual one.
func also(op *huma.Operation, status int, description string) {
	usual := op.Responses[strconv.Itoa(op.DefaultStatus)]
	op.Responses[strconv.Itoa(status)] = &huma.Response{Description: description, Content: usual.Content, Headers: usual.Headers}
}

type postAnswer struct {
	Status int
	ETag   string `header:"ETag" doc:"The revision, for If-Match."`
	Body   api.Post
}

func answerWith(status int, post api.Post) *postAnswer {
	return &postAnswer{Status: status, ETag: `"` + strconv.Itoa(post.Revision) + `"`, Body: post}
}

// changed answers for an edit or a delete, which may still be on its way.
func changed(post api.Post, err error) (*postAnswer, error) {
	if post.Pending != "" {
		return answerWith(http.StatusAccepted, post), err
	}
	return answerWith(http.StatusOK, post), err
}

type submitRequest struct {
	Key    string `header:"Idempotency-Key" doc:"The same key and body give the same post."`
	DryRun bool   `query:"dry_run" doc:"Store nothing, and show what would be sent."`
	Body   api.PostInput
}

func (s *server) submit(ctx context.Context, who access.Caller, in *submitRequest) (*postAnswer, error) {
	if in.DryRun {
		post, err := s.Posts.DryRun(ctx, who, in.Body)
		return answerWith(http.StatusOK, post), err
	}
	post, err := s.Posts.Submit(ctx, who, in.Body, in.Key)
	return answerWith(http.StatusAccepted, post), err
}

type importRequest struct {
	DryRun bool `query:"dry_run" doc:"Judge the rows, and store nothing."`
	Body   api.ImportBatch
}

func (s *server) importPosts(ctx context.Context, who access.Caller, in *importRequest) (*answer[api.List[api.ImportResult]], error) {
	return reply(s.Posts.Import(ctx, who, in.Body, in.DryRun))
}

func (s *server) showPost(ctx context.Context, who access.Caller, in *member) (*postAnswer, error) {
	post, err := s.Posts.Get(ctx, who, in.ID)
	return answerWith(http.StatusOK, post), err
}

type editRequest struct {
	ID      string `path:"id"`
	IfMatch string `header:"If-Match" doc:"The revision that the post must still be at."`
	Body    api.PostPatch
}

func (s *server) editPost(ctx context.Context, who access.Caller, in *editRequest) (*postAnswer, error) {
	var revision int
	if in.IfMatch != "" && in.IfMatch != "*" {
		// A proxy that compresses an answer makes its ETag weak.
		revision, _ = strconv.Atoi(strings.Trim(strings.TrimPrefix(in.IfMatch, "W/"), `"`))
		if revision < 1 {
			return nil, problem.New(http.StatusPreconditionFailed, `If-Match is the post's revision, such as "3"`)
		}
	}
	return changed(s.Posts.Edit(ctx, who, in.ID, in.Body, revision))
}

func (s *server) deletePost(ctx context.Context, who access.Caller, in *member) (*postAnswer, error) {
	return changed(s.Posts.Delete(ctx, who, in.ID))
}

func (s *server) replay(ctx context.Context, who access.Caller, in *memberBody[*api.Replay]) (*answer[api.Replayed], error) {
	return reply(s.DeadLetters.Replay(ctx, who, in.ID, *cmp.Or(in.Body, &api.Replay{})))
}
