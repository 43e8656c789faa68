// Package problem makes the errors that callers are meant to read. Any other
// error is the host's own fault: it is logged, and its text is not shown.
package problem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/storage"
)

// New makes a problem with any status.
func New(status int, format string, args ...any) *api.Problem {
	return &api.Problem{Status: status, Title: http.StatusText(status), Detail: fmt.Sprintf(format, args...)}
}

// Invalid refuses one field of a request.
func Invalid(field, format string, args ...any) error {
	return Fields(api.FieldError{Field: field, Message: fmt.Sprintf(format, args...)})
}

// Fields refuses a request for all that is wrong with it.
func Fields(errs ...api.FieldError) *api.Problem {
	lines := make([]string, len(errs))
	for i, e := range errs {
		lines[i] = e.Message
		if e.Field != "" && !strings.HasPrefix(e.Message, e.Field+" ") {
			lines[i] = e.Field + ": " + e.Message
		}
	}
	p := New(http.StatusUnprocessableEntity, "%s", strings.Join(lines, "; "))
	p.Errors = errs
	return p
}

// Merge makes one refusal of two, so that a caller hears of both at once. If
// either is not about fields, it returns the first that is not nil.
func Merge(a, b error) error {
	if a == nil || b == nil || len(From(a).Errors) == 0 || len(From(b).Errors) == 0 {
		return cmp.Or(a, b)
	}
	return Fields(slices.Concat(From(a).Errors, From(b).Errors)...)
}

// NotFound says that the caller has no such thing, whoever else may.
func NotFound(kind, ref string) error {
	return New(http.StatusNotFound, "there is no %s %.100q", kind, ref)
}

// Missing turns the store's ErrNotFound into [NotFound], and leaves any other
// error, or nil, as it is.
func Missing(err error, kind, ref string) error {
	if errors.Is(err, storage.ErrNotFound) {
		return NotFound(kind, ref)
	}
	return err
}

// Conflict refuses a request that the present state does not allow.
func Conflict(format string, args ...any) error { return New(http.StatusConflict, format, args...) }

// Forbidden refuses a request that the caller's role does not allow.
func Forbidden(format string, args ...any) error { return New(http.StatusForbidden, format, args...) }

// Unavailable refuses a request that may succeed if it is sent again later.
func Unavailable(format string, args ...any) error {
	return New(http.StatusServiceUnavailable, format, args...)
}

// Status is the HTTP status of err, or zero if err is nil.
func Status(err error) int {
	if err == nil {
		return 0
	}
	return From(err).Status
}

// From is what a caller is told about err.
func From(err error) *api.Problem {
	if p, ok := errors.AsType[*api.Problem](err); ok {
		return p
	}
	if e, ok := errors.AsType[*connector.Error](err); ok {
		return New(platformStatus(e.Class), "%s", e.Message)
	}
	switch {
	case errors.Is(err, storage.ErrBadCursor):
		return Fields(api.FieldError{Field: "cursor", Message: storage.ErrBadCursor.Error()})
	case errors.Is(err, storage.ErrTooLarge):
		return New(http.StatusRequestEntityTooLarge, "the request is too large to store")
	case errors.Is(err, storage.ErrUnavailable), errors.Is(err, storage.ErrConflict):
		return New(http.StatusServiceUnavailable, "the store cannot take the request now; try again")
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return New(http.StatusServiceUnavailable, "the request was cut off; try again")
	}
	return New(http.StatusInternalServerError, "Postern met a fault of its own; the host's log has the cause")
}

// platformStatus never gives 401, which would mean the caller's own key.
func platformStatus(class connector.Class) int {
	switch class {
	case connector.ClassInvalid:
		return http.StatusUnprocessableEntity
	case connector.ClassForbidden:
		return http.StatusForbidden
	case connector.ClassNotFound:
		return http.StatusNotFound
	case connector.ClassAuth, connector.ClassBadClient, connector.ClassUnsupported:
		return http.StatusConflict
	case connector.ClassRateLimited, connector.ClassQuota:
		return http.StatusTooManyRequests
	default:
		return http.StatusBadGateway
	}
}
