package connections

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
)

// marks are the times before a token's end at which it is refreshed or, where
// that cannot help, a person is told.
var marks = [...]time.Duration{7 * 24 * time.Hour, 24 * time.Hour, 12 * time.Hour}

// marksPassed counts the marks before end that lie at or before now.
func marksPassed(end, now time.Time) int {
	n := 0
	for !end.IsZero() && n < len(marks) && !now.Before(end.Add(-marks[n])) {
		n++
	}
	return n
}

// renewable reports whether a new token can be had without a person.
func (c *Connection) renewable() bool {
	return c.Refreshable || c.Grant == connector.GrantClientCredentials
}

// End is when the connection stops working unless a person reconnects it. It is
// zero where that is never, or not known.
func (c *Connection) End() time.Time {
	switch {
	case c.Grant == connector.GrantClientCredentials:
		return time.Time{}
	case c.Refreshable && (c.RefreshExpiresAt.IsZero() || c.RefreshExpiresAt.After(c.ExpiresAt)):
		return c.RefreshExpiresAt
	default:
		return c.ExpiresAt
	}
}

// nextRefresh is when the token is next refreshed ahead of need, or zero.
func (c *Connection) nextRefresh() time.Time {
	var at time.Time
	switch {
	case !c.Refreshable || c.Dead != "":
	case c.Failures > 0:
		at = c.RetryAt
	case !c.ExpiresAt.IsZero() && c.Refreshed < len(marks):
		at = c.ExpiresAt.Add(-marks[c.Refreshed])
	}
	if !c.RefreshExpiresAt.IsZero() && !at.Before(c.RefreshExpiresAt) {
		return time.Time{}
	}
	return at
}

// nextWarning is when the connection's end next changes its status, or zero.
func (c *Connection) nextWarning() time.Time {
	end := c.End()
	switch {
	case end.IsZero() || c.Dead != "":
		return time.Time{}
	case c.Warned < len(marks):
		return end.Add(-marks[c.Warned])
	default:
		return end
	}
}

func (c *Connection) nextCare() time.Time {
	next := c.CheckAt
	for _, at := range []time.Time{c.nextRefresh(), c.nextWarning()} {
		if !at.IsZero() && at.Before(next) {
			next = at
		}
	}
	return next
}

// settle derives the status, and reports whether a new mark was passed.
func (c *Connection) settle(now time.Time) (newMark bool) {
	const day = "2 Jan 2006 15:04 MST"
	end := c.End()
	if c.Dead == "" && !end.IsZero() && !now.Before(end) {
		c.Dead = "the token expired on " + end.Format(day)
	}
	passed := marksPassed(end, now)
	newMark, c.Warned = passed > c.Warned, passed

	reconnect := "; reconnect with `postern connection reconnect " + c.ID + "`"
	switch {
	case c.Dead != "" || c.Unrenewable != "":
		c.Status, c.Reason = api.Attention, cmp.Or(c.Dead, c.Unrenewable)+reconnect
	case c.Forbidden != "":
		c.Status, c.Reason = api.Attention, c.Forbidden
	case passed > 0:
		c.Status, c.Reason = api.Expiring, "access ends on "+end.Format(day)+" and cannot be renewed without a person"+reconnect
	default:
		c.Status, c.Reason = api.Healthy, ""
	}
	return newMark
}

// change reads a connection afresh, lets edit alter it, and saves it. A
// connection that was disconnected gives ErrDisconnected.
func (s *Service) change(ctx context.Context, tenant, id string, edit func(*storage.Tx, *Connection) error) (*Connection, error) {
	var c *Connection
	err := s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		c, err = s.changeIn(ctx, tx, tenant, id, edit)
		return err
	})
	return c, err
}

func (s *Service) changeIn(ctx context.Context, tx *storage.Tx, tenant, id string, edit func(*storage.Tx, *Connection) error) (*Connection, error) {
	c, err := s.LoadLive(ctx, tenant, id)
	if err != nil {
		return nil, err
	}
	wasDead := c.Dead != ""
	if err := edit(tx, c); err != nil {
		return nil, err
	}
	s.save(ctx, tx, c, wasDead)
	return c, nil
}

// save stores a live connection. The event for a new status, and the hold for a
// dead token, go in the same batch, so that they never disagree with it.
func (s *Service) save(ctx context.Context, tx *storage.Tx, c *Connection, wasDead bool) {
	before := c.Status
	newMark := c.settle(s.DB.Now())
	Records.Put(tx, c)
	if c.Status != before || newMark && c.Status == api.Expiring {
		s.announce(ctx, tx, c)
	}
	switch key := jobs.TokenHold(c.Tenant, c.ID); {
	case c.Dead != "" && !wasDead:
		jobs.Place(tx, &jobs.Hold{Key: key, Reason: "the connection needs attention: " + c.Reason})
	case c.Dead == "" && wasDead:
		s.Holds.Lift(ctx, tx, key)
	}
}

type statusEvent struct {
	events.Summary
	ConnectionID string               `json:"connection_id"`
	Platform     string               `json:"platform"`
	Account      string               `json:"account"`
	Status       api.ConnectionStatus `json:"status"`
	Reason       string               `json:"reason,omitempty"`
	ReconnectBy  time.Time            `json:"reconnect_by,omitzero"`
}

func (s *Service) announce(ctx context.Context, tx *storage.Tx, c *Connection) {
	state := "is " + string(c.Status)
	if c.Status == api.Attention {
		state = "needs attention"
	}
	summary := fmt.Sprintf("The connection %q %s", events.Excerpt(c.Name), state)
	if c.Reason != "" {
		summary += ": " + c.Reason
	}
	s.Events.Emit(ctx, tx, c.Tenant, "connection."+string(c.Status), statusEvent{
		Summary: events.Summary{Summary: summary}, ConnectionID: c.ID, Platform: c.Platform,
		Account: c.Account, Status: c.Status, Reason: c.Reason, ReconnectBy: c.End(),
	})
}

// Forbid asks for attention because the platform refused a post as account. The
// connection's other jobs go on.
func (s *Service) Forbid(ctx context.Context, c *Connection, account, cause string) error {
	_, err := s.change(ctx, c.Tenant, c.ID, func(_ *storage.Tx, c *Connection) error {
		c.Forbidden = fmt.Sprintf("the platform refused a post as %s: %s", account, cause)
		c.ForbiddenAccount = account
		return nil
	})
	return err
}

// Allow takes back Forbid once a post as that account has gone out.
func (s *Service) Allow(ctx context.Context, c *Connection, account string) error {
	if c.Forbidden == "" || c.ForbiddenAccount != account {
		return nil
	}
	_, err := s.change(ctx, c.Tenant, c.ID, func(_ *storage.Tx, c *Connection) error {
		c.Forbidden, c.ForbiddenAccount = "", ""
		return nil
	})
	return err
}
