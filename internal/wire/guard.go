package wire

import (
	"context"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/redact"
)

// Guard is a [Connector] that holds any connector to the contract. It refuses
// a call that is already late, turns a panic into an error, classifies every
// error, and scrubs the request's secrets from errors, warnings and raw results.
type Guard struct {
	// Acquire gives the connector for one call, which ends with release. The
	// capability is empty for a method that every connector has.
	Acquire func(connector.Capability) (c connector.Connector, release func(), err error)
	// Secrets, if set, is told the secrets of each call, for redacting logs.
	Secrets *redact.Set
	// Log is given the stack of a panic.
	Log hclog.Logger
}

// Local puts c itself behind a [Guard].
func Local(c connector.Connector, log hclog.Logger) Connector {
	return &Guard{Log: log, Acquire: func(connector.Capability) (connector.Connector, func(), error) {
		return c, func() {}, nil
	}}
}

// Unsupported is the error for a capability that a connector lacks.
func Unsupported(need connector.Capability) *connector.Error {
	return connector.Errorf(connector.ClassUnsupported, "this platform's connector does not have the %q capability", need)
}

// always is the capability of the methods that every connector has.
const always connector.Capability = ""

// guarded calls method, which belongs to the interface I, on g's connector.
func guarded[I, Req, Res any](
	ctx context.Context, g *Guard, need connector.Capability,
	method func(I, context.Context, Req) (Res, error), req Req, secrets []string,
) (res Res, err error) {
	if err := late(ctx); err != nil {
		return res, err
	}
	c, release, err := g.Acquire(need)
	if err != nil {
		return res, err
	}
	defer release()
	impl, ok := c.(I)
	if !ok {
		return res, Unsupported(need)
	}
	if g.Secrets != nil {
		g.Secrets.Hold(secrets...)
		defer g.Secrets.Release(secrets...)
	}
	defer func() {
		if v := recover(); v != nil {
			err = scrub(fmt.Errorf("the connector panicked: %v", v), secrets)
			g.Log.Error("recovered from a panic", "stack", string(debug.Stack()))
		}
	}()
	out, err := method(impl, ctx, req)
	if err != nil {
		return res, scrub(err, secrets)
	}
	return out, nil
}

// late refuses a call whose context has ended. It reads the clock too, because
// a process that has just been thawed runs before its timers do.
func late(ctx context.Context) error {
	err := ctx.Err()
	if deadline, ok := ctx.Deadline(); ok && err == nil && !time.Now().Before(deadline) {
		err = context.DeadlineExceeded
	}
	if err != nil {
		return connector.Errorf(connector.ClassUnreachable, "the call ended before the connector got it, so nothing was sent: %v", err)
	}
	return nil
}

func scrub(err error, secrets []string) *connector.Error {
	e := *connector.Classify(err) // a copy, since a connector may share its errors
	e.Message = clip(redact.Labelled(redact.Text(e.Message, secrets...)), 2000)
	e.RequestID = clip(redact.Text(e.RequestID, secrets...), 200)
	return &e
}

// clip bounds text that the host stores with every attempt, so that no platform
// can make an outcome too large to record.
func clip(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}

func secretsOf(s connector.Session) []string {
	return []string{s.App.ClientSecret, s.Token.Access, s.Token.Refresh}
}

// learn tells the log's redaction about a token that was just issued.
func (g *Guard) learn(t connector.Token) {
	if g.Secrets != nil {
		g.Secrets.Hold(t.Access, t.Refresh)
		g.Secrets.Release(t.Access, t.Refresh)
	}
}
