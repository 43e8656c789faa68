package connections

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/problem"
)

// Call makes a raw call with a connection's token. It goes round the pipeline,
// so it may only read where posts need approval or the host is paused.
func (s *Service) Call(ctx context.Context, who access.Caller, id string, request json.RawMessage) (api.CallResult, error) {
	if err := who.May(access.RawCall); err != nil {
		return api.CallResult{}, err
	}
	c, err := s.LoadLive(ctx, who.Tenant, id)
	if err != nil {
		return api.CallResult{}, err
	}
	summary, err := outline(request)
	if err != nil {
		return api.CallResult{}, err
	}
	paused, err := s.Holds.Paused(ctx)
	if err != nil {
		return api.CallResult{}, err
	}
	if err := audit.Write(ctx, s.DB, who, access.RawCall, c.ID, summary); err != nil {
		return api.CallResult{}, err
	}
	var result connector.CallResult
	readOnly := c.RequireApproval || paused != nil
	err = s.Use(ctx, c, Normal, func(ctx context.Context, session Session) (err error) {
		result, err = session.Plugin.Call(ctx, connector.CallRequest{Session: session.Session, Request: request, ReadOnly: readOnly})
		return err
	})
	switch {
	case isClass(err, connector.ClassForbidden) && c.RequireApproval:
		err = problem.Forbidden("this connection requires approval, so a raw call may only read: %v", err)
	case isClass(err, connector.ClassForbidden) && readOnly:
		err = problem.Conflict("the host is paused, so a raw call may only read: %v", err)
	}
	if len(result.Body) == 0 {
		result.Body = json.RawMessage("null")
	}
	return api.CallResult(result), err
}

// outline gives the audit log a request's short text values, which say what was
// called, and leaves out what was sent.
func outline(request json.RawMessage) (string, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(request, &fields); err != nil || fields == nil {
		return "", problem.Invalid("", "a raw call is a JSON object, in the form that the connector defines")
	}
	for name, value := range fields {
		if name == "body" || len(name) > 32 || len(value) > 200 || value[0] != '"' {
			delete(fields, name)
		}
	}
	summary, err := json.Marshal(fields)
	return fmt.Sprintf("%.1000s", summary), err
}
