package httpapi

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/problem"
)

// openRoutes adds the routes that take no key.
func (s *server) openRoutes() {
	document := sync.OnceValues(s.spec.OpenAPI().MarshalJSON)
	s.open("GET /openapi.json", "Read this document", func(w http.ResponseWriter, _ *http.Request) error {
		content, err := document()
		if err == nil {
			send(w, jsonType, content)
		}
		return err
	})
	s.open("GET /healthz", "See that the host is alive", func(w http.ResponseWriter, _ *http.Request) error {
		send(w, jsonType, []byte(healthy))
		return nil
	})
	s.open("GET /readyz", "See that the host can work", s.ready)
	s.open("GET /oauth/callback", "Return from a consent page", s.callback)
	s.open("GET /hooks/{app}", "Answer a challenge from a platform", s.hook)
	s.open("POST /hooks/{app}", "Take a webhook from a platform", s.hook)
}

const healthy = `{"status":"ok"}` + "\n"

func (s *server) open(pattern, summary string, serve func(http.ResponseWriter, *http.Request) error) {
	op := describe(pattern, summary)
	op.Tags, op.Responses = []string{"open"}, map[string]*huma.Response{"200": {Description: "OK"}}
	if strings.Contains(op.Path, "{app}") {
		op.Parameters = []*huma.Param{{Name: "app", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}}}
	}
	s.spec.OpenAPI().AddOperation(&op)
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		if err := serve(w, r); err != nil {
			s.fail(w, r, err)
		}
	})
}

func send(w http.ResponseWriter, contentType string, content []byte) {
	w.Header().Set("Content-Type", contentType)
	_, _ = w.Write(content) // It fails only if the caller has gone.
}

func (s *server) ready(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), 2*time.Second)
	defer cancel()
	if s.DB.Ping(ctx) != nil {
		return problem.Unavailable("the store cannot be reached; nothing is accepted or sent until it is back")
	}
	send(w, jsonType, []byte(healthy))
	return nil
}

func (s *server) hook(w http.ResponseWriter, r *http.Request) error {
	if err := checkLength(r, bodyLimit); err != nil {
		return err
	}
	// Anyone can call this route, so a slow body does not get long.
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(30 * time.Second))
	content, err := io.ReadAll(http.MaxBytesReader(w, r.Body, bodyLimit))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return problem.New(http.StatusRequestEntityTooLarge, "the body is over the limit of %d bytes", bodyLimit)
	}
	if err != nil {
		return problem.New(http.StatusBadRequest, "the body was cut off")
	}
	result, err := s.Inbound.Receive(r.Context(), r.PathValue("app"), connector.ReceiveRequest{
		Method: r.Method, Query: r.URL.Query(), Header: r.Header, Body: content,
	})
	if err == nil {
		w.Header().Set("Content-Security-Policy", "sandbox")
		send(w, cmp.Or(result.ContentType, "text/plain"), result.Body)
	}
	return err
}
