package httpapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/problem"
)

const problemType = "application/problem+json"

// failure is a problem in the form that the library answers with.
type failure struct{ *api.Problem }

func (f failure) GetStatus() int            { return f.Status }
func (f failure) ContentType(string) string { return problemType }

// Schema describes a failure as the problem that it is.
func (failure) Schema(r huma.Registry) *huma.Schema {
	return r.Schema(reflect.TypeFor[api.Problem](), true, "")
}

// explain is what a caller is told about an error. It sets the headers that go
// with it, and logs a fault of the host's own.
func (s *server) explain(w http.ResponseWriter, r *http.Request, err error) *api.Problem {
	p := problem.From(err)
	switch p.Status {
	case http.StatusInternalServerError:
		if r.Context().Err() == nil {
			s.Log.Error("a request failed", "route", r.Pattern, "error", err)
		}
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		wait := time.Second
		if e, ok := errors.AsType[*connector.Error](err); ok {
			wait = max(wait, time.Until(e.RetryAt)+time.Second)
		}
		if w.Header().Get("Retry-After") == "" {
			w.Header().Set("Retry-After", strconv.Itoa(int(wait.Seconds())))
		}
	}
	return p
}

func (s *server) fail(w http.ResponseWriter, r *http.Request, err error) {
	writeProblem(w, s.explain(w, r, err))
}

func writeProblem(w http.ResponseWriter, p *api.Problem) {
	w.Header().Set("Content-Type", problemType)
	w.WriteHeader(p.Status)
	_ = json.NewEncoder(w).Encode(p) // It fails only if the caller has gone.
}

// refusal words what the library finds wrong with a request. It names each
// field and leaves out its value, which may be a secret.
func refusal(status int, message string, errs ...error) huma.StatusError {
	const most = 20
	var fields []api.FieldError
	for _, err := range errs[:min(len(errs), most)] {
		if detail, ok := errors.AsType[*huma.ErrorDetail](err); ok {
			fields = append(fields, fieldError(detail))
		}
	}
	if len(fields) == 0 {
		return failure{problem.New(status, "%s", message)}
	}
	p := problem.Fields(fields...)
	p.Status, p.Title = status, http.StatusText(status)
	return failure{p}
}

var missingField = regexp.MustCompile(`^expected required property (\S+) to be present$`)

func fieldError(d *huma.ErrorDetail) api.FieldError {
	_, field, _ := strings.Cut(d.Location, ".")
	e := api.FieldError{Field: fmt.Sprintf("%.100s", field), Message: fmt.Sprintf("%.300s", d.Message)}
	if name := missingField.FindStringSubmatch(d.Message); name != nil {
		e.Field, e.Message = strings.TrimPrefix(field+"."+name[1], "."), "this field is required"
	}
	if d.Message == "unexpected property" {
		e.Message = "there is no such field; check its spelling against /openapi.json"
	}
	return e
}
