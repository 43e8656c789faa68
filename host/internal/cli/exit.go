package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/local"
)

const (
	exitDone = iota
	exitFailed
	exitBadInput
	exitUnreachable
)

// badInput is a fault in what the person typed, or in a file that they named.
type badInput struct{ error }

func (b badInput) Unwrap() error { return b.error }

func badInputf(format string, args ...any) error {
	return badInput{fmt.Errorf(format, args...)}
}

func exitCode(err error) int {
	if err == nil {
		return exitDone
	}
	if unreachable(err) {
		return exitUnreachable
	}
	if _, ok := errors.AsType[badInput](err); ok {
		return exitBadInput
	}
	switch statusOf(err) {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnsupportedMediaType, http.StatusUnprocessableEntity:
		return exitBadInput
	}
	return exitFailed
}

func unreachable(err error) bool {
	return errors.Is(err, client.ErrUnreachable) || errors.Is(err, local.ErrNotRunning)
}

// statusOf returns the HTTP status with which the host refused, or 0.
func statusOf(err error) int {
	if p, ok := errors.AsType[*api.Problem](err); ok {
		return p.Status
	}
	return 0
}

// complain tells the person why the command failed, and a script too.
func (r *run) complain(err error) {
	if p, ok := errors.AsType[*api.Problem](err); ok && r.json {
		r.out.JSON(p)
	}
	r.notes.Block("postern: " + explain(err))
}

// explain is err's message, with the faults of fields that it leaves out.
func explain(err error) string {
	message := strings.Replace(err.Error(), context.Canceled.Error(), "interrupted", 1)
	if p, ok := errors.AsType[*api.Problem](err); ok {
		for _, fault := range p.Errors {
			if !strings.Contains(p.Detail, fault.Message) {
				message += "\n" + display.Line(fieldFault(fault))
			}
		}
	}
	return message
}

func fieldFault(e api.FieldError) string {
	if e.Field == "" || strings.HasPrefix(e.Message, e.Field+" ") {
		return e.Message
	}
	return e.Field + ": " + e.Message
}
