package sim

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html/template"
	"maps"
	"net/http"
	"strings"
)

// object is a JSON object on its way out. Answers are spelled out where they
// are made, so that each can be compared with LinkedIn's at a glance.
type object = map[string]any

// reply is an answer that is not yet sent, so that a fault can take its place.
// A check returns a *reply as its refusal, and nil to let the call go on.
type reply struct {
	status int
	header http.Header
	body   []byte
}

func (r *reply) with(name, value string) *reply {
	if r.header == nil {
		r.header = http.Header{}
	}
	r.header.Set(name, value)
	return r
}

func (r *reply) write(w http.ResponseWriter) {
	maps.Copy(w.Header(), r.header)
	w.WriteHeader(r.status)
	_, _ = w.Write(r.body) // a client that has left needs no answer
}

func jsonReply(status int, body any) *reply {
	data, err := json.Marshal(body)
	if err != nil {
		return internalError(err)
	}
	return (&reply{status: status, body: data}).with("Content-Type", jsonType)
}

func htmlReply(status int, page *template.Template, data any) *reply {
	var out bytes.Buffer
	if err := page.Execute(&out, data); err != nil {
		return internalError(err)
	}
	return (&reply{status: status, body: out.Bytes()}).with("Content-Type", "text/html; charset=utf-8")
}

func ok(body any) *reply { return jsonReply(http.StatusOK, body) }

func noContent() *reply { return &reply{status: http.StatusNoContent} }

func created(id string) *reply { return (&reply{status: http.StatusCreated}).with(idHeader, id) }

func apiError(status int, code, format string, args ...any) *reply {
	return jsonReply(status, object{"status": status, "code": code, "message": fmt.Sprintf(format, args...)})
}

func serviceError(status, number int, code, message string) *reply {
	return jsonReply(status, object{"status": status, "serviceErrorCode": number, "code": code, "message": message})
}

// statusError is LinkedIn's plainest error for a status.
func statusError(status int) *reply {
	text := http.StatusText(status)
	return apiError(status, strings.ToUpper(strings.ReplaceAll(text, " ", "_")), "%s", text)
}

func notFound() *reply { return statusError(http.StatusNotFound) }

func internalError(err error) *reply {
	return apiError(http.StatusInternalServerError, "INTERNAL_SERVER_ERROR", "linkedin-sim: %v", err)
}

func badRequest(code, format string, args ...any) *reply {
	return apiError(http.StatusBadRequest, code, format, args...)
}

func illegal(format string, args ...any) *reply {
	return badRequest("ILLEGAL_ARGUMENT", format, args...)
}

func missing(field string) *reply {
	return badRequest("MISSING_FIELD", "%s is required but missing", field)
}

func invalid(field, value string) *reply {
	return badRequest("INVALID_VALUE_FOR_FIELD", "%s cannot be set to %q", field, value)
}

func unprocessable(format string, args ...any) *reply {
	return apiError(http.StatusUnprocessableEntity, "UNPROCESSABLE_ENTITY", format, args...)
}

func forbidden(message string) *reply {
	return serviceError(http.StatusForbidden, 100, "ACCESS_DENIED", message)
}

func throttled(message string) *reply {
	return serviceError(http.StatusTooManyRequests, 101, "TOO_MANY_REQUESTS", message)
}
