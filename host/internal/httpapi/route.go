package httpapi

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
)

const (
	bodyLimit   = 1 << 20
	importLimit = 8 << 20
	// streamed is the limit of a body that its service reads and limits.
	streamed = -1
)

// route describes an operation. Its status is 200, and its body's limit
// bodyLimit, unless they are set.
type route struct {
	// pattern is a method and a path.
	pattern string
	summary string
	action  access.Action
	status  int
	limit   int64
}

type (
	// answer is a response with a JSON body.
	answer[T any] struct{ Body T }
	// nothing is a request or a response with no content.
	nothing struct{}

	member struct {
		ID string `path:"id"`
	}
	memberPage struct {
		ID string `path:"id"`
		api.Page
	}
	body[T any]       struct{ Body T }
	memberBody[T any] struct {
		ID   string `path:"id"`
		Body T
	}
)

func reply[T any](body T, err error) (*answer[T], error) { return &answer[T]{body}, err }

func describe(pattern, summary string) huma.Operation {
	method, path, _ := strings.Cut(pattern, " ")
	return huma.Operation{Method: method, Path: path, Summary: summary, OperationID: strings.ReplaceAll(strings.ToLower(summary), " ", "-")}
}

// handle adds a route that needs a key, and returns its entry in the OpenAPI
// document. The key, its role and the body's length are judged before the body
// is read.
func handle[I, O any](s *server, r route, serve func(context.Context, access.Caller, *I) (*O, error)) *huma.Operation {
	r.limit = cmp.Or(r.limit, bodyLimit)
	op := describe(r.pattern, r.summary)
	op.Tags = []string{strings.Split(strings.TrimPrefix(op.Path, "/v1"), "/")[1]}
	op.Security, op.Extensions = []map[string][]string{{"key": {}}}, map[string]any{"x-role": r.action.Role}
	op.DefaultStatus, op.MaxBodyBytes, op.BodyReadTimeout = r.status, r.limit, 30*time.Second
	// A misspelt dry_run must not publish.
	op.RejectUnknownQueryParameters = op.Method != http.MethodGet
	op.Middlewares = huma.Middlewares{s.admit(r)}

	var described *huma.Operation
	s.spec.OpenAPI().OnAddOperation = []huma.AddOpFunc{func(_ *huma.OpenAPI, op *huma.Operation) { described = op }}
	huma.Register(s.spec, op, func(ctx context.Context, in *I) (*O, error) {
		v := visitOf(ctx)
		out, err := serve(ctx, v.who, in)
		if err != nil {
			return nil, failure{s.explain(v.w, v.r, err)}
		}
		return out, nil
	})
	described.Parameters = append(described.Parameters, &huma.Param{
		Name: api.TenantHeader, In: "header", Schema: &huma.Schema{Type: huma.TypeString},
		Description: "The tenant that the admin key acts for, by id or name.",
	})
	return described
}

// The functions below fit a service's method to a route, by the method's shape.

func plain[O any](s *server, r route, call func(context.Context, access.Caller) (O, error)) {
	handle(s, r, func(ctx context.Context, who access.Caller, _ *nothing) (*answer[O], error) {
		return reply(call(ctx, who))
	})
}

func withQuery[Q, O any](s *server, r route, call func(context.Context, access.Caller, Q) (O, error)) {
	handle(s, r, func(ctx context.Context, who access.Caller, q *Q) (*answer[O], error) {
		return reply(call(ctx, who, *q))
	})
}

func withBody[B, O any](s *server, r route, call func(context.Context, access.Caller, B) (O, error)) {
	handle(s, r, func(ctx context.Context, who access.Caller, in *body[B]) (*answer[O], error) {
		return reply(call(ctx, who, in.Body))
	})
}

func withID[O any](s *server, r route, call func(context.Context, access.Caller, string) (O, error)) {
	handle(s, r, func(ctx context.Context, who access.Caller, in *member) (*answer[O], error) {
		return reply(call(ctx, who, in.ID))
	})
}

func withIDAndPage[O any](s *server, r route, call func(context.Context, access.Caller, string, api.Page) (O, error)) {
	handle(s, r, func(ctx context.Context, who access.Caller, in *memberPage) (*answer[O], error) {
		return reply(call(ctx, who, in.ID, in.Page))
	})
}

func withIDAndBody[B, O any](s *server, r route, call func(context.Context, access.Caller, string, B) (O, error)) {
	handle(s, r, func(ctx context.Context, who access.Caller, in *memberBody[B]) (*answer[O], error) {
		return reply(call(ctx, who, in.ID, in.Body))
	})
}

func removal(s *server, r route, call func(context.Context, access.Caller, string) error) {
	handle(s, r, func(ctx context.Context, who access.Caller, in *member) (*nothing, error) {
		return nil, call(ctx, who, in.ID)
	})
}

// stream adds a route whose answer is not JSON. If write fails once it has
// begun, the connection is broken, so that a part is never taken for the whole.
func stream[I any](s *server, r route, mediaType string, write func(visit, *I) error) {
	described := handle(s, r, func(ctx context.Context, _ access.Caller, in *I) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(huma.Context) {
			v := visitOf(ctx)
			w := &watchedWriter{ResponseWriter: v.w}
			v.w = w
			w.Header().Set("Content-Type", mediaType)
			switch err := write(v, in); {
			case err != nil && w.written:
				_ = s.explain(w, v.r, err) // It is too late for all but the log.
				panic(http.ErrAbortHandler)
			case err != nil:
				w.Header().Del("Content-Length")
				s.fail(w, v.r, err)
			}
		}}, nil
	})
	described.Responses["200"].Content = binary(mediaType)
}

func binary(mediaType string) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{mediaType: {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}}}
}

type watchedWriter struct {
	http.ResponseWriter
	written bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.written = true
	return w.ResponseWriter.Write(p)
}
