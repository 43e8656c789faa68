package connections

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Refresh renews a connection's token now.
func (s *Service) Refresh(ctx context.Context, who access.Caller, id string) (api.Connection, error) {
	c, err := s.loadFor(ctx, who, access.RefreshConnection, id)
	if err != nil {
		return api.Connection{}, err
	}
	if !c.renewable() {
		return api.Connection{}, problem.Conflict("this connection has no refresh token; renew it with `postern connection reconnect %s`", c.ID)
	}
	generation := c.Generation
	err = s.patiently(ctx, c, func(c *Connection) (err error) {
		if c.Generation == generation && c.renewable() {
			_, err = s.renew(ctx, c, false)
		}
		return err
	})
	return s.afterCall(ctx, who, id, err)
}

// loadFor reads a live connection for an audited action.
func (s *Service) loadFor(ctx context.Context, who access.Caller, action access.Action, id string) (*Connection, error) {
	if err := who.May(action); err != nil {
		return nil, err
	}
	c, err := s.LoadLive(ctx, who.Tenant, id)
	if err != nil {
		return nil, err
	}
	return c, audit.Write(ctx, s.DB, who, action, c.ID, "")
}

// afterCall shows a connection after a check or a refresh. A dead token is not
// an error here: it is the answer, and the status gives it.
func (s *Service) afterCall(ctx context.Context, who access.Caller, id string, err error) (api.Connection, error) {
	if err != nil && !isClass(err, connector.ClassAuth) {
		return api.Connection{}, err
	}
	return s.Get(ctx, who, id)
}

func isClass(err error, class connector.Class) bool {
	e, ok := errors.AsType[*connector.Error](err)
	return ok && e.Class == class
}

// renew replaces the token that seen has, unless someone already did. A stored
// lease makes it the only refresh on any host, since a refresh token may work
// only once. With rejected, the old token is known to be dead.
func (s *Service) renew(ctx context.Context, seen *Connection, rejected bool) (*Connection, error) {
	deadline := time.Now().Add(s.Retry.Timeout)
	lease := s.Process.Lease(s.DB.Now().Add(s.Retry.Timeout))
	c, err := s.takeLease(ctx, seen, lease)
	if err != nil || c.Generation != seen.Generation {
		return c, err
	}

	// From here on a shutdown waits, so that a new token is never dropped.
	call, cancel := context.WithDeadline(context.WithoutCancel(ctx), deadline)
	defer cancel()
	token, failure := s.fetch(call, c)
	err = jobs.Persist(ctx, s.DB, func(ctx context.Context, tx *storage.Tx) (err error) {
		c, err = s.changeIn(ctx, tx, seen.Tenant, seen.ID, func(tx *storage.Tx, c *Connection) error {
			if c.Generation != seen.Generation {
				return nil // a person reconnected meanwhile
			}
			if c.Refreshing != nil && c.Refreshing.Until.Equal(lease.Until) {
				c.Refreshing = nil
			}
			s.applyRefresh(tx, c, token, failure, rejected)
			return nil
		})
		return err
	})
	if err != nil || c.Generation != seen.Generation {
		return c, err
	}
	if isClass(failure, connector.ClassAuth) && c.Dead == "" && !rejected {
		return c, nil // the old token has some time left
	}
	return c, failure
}

func (s *Service) takeLease(ctx context.Context, seen *Connection, lease jobs.Lease) (c *Connection, err error) {
	err = s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		if c, err = s.LoadLive(ctx, seen.Tenant, seen.ID); err != nil || c.Generation != seen.Generation {
			return err
		}
		if !c.renewable() {
			return jobs.Rest(time.Millisecond) // the caller's copy is stale
		}
		if c.Refreshing != nil && s.Process.Remaining(*c.Refreshing) > 0 {
			return jobs.Rest(25 * time.Millisecond)
		}
		c.Refreshing = &lease
		Records.Put(tx, c)
		return nil
	})
	return c, err
}

func (s *Service) fetch(ctx context.Context, c *Connection) (connector.Token, error) {
	session, err := s.unlock(ctx, c)
	if err != nil {
		return connector.Token{}, err
	}
	var token connector.Token
	if c.Grant == connector.GrantClientCredentials {
		var result connector.ExchangeResult
		result, err = session.Plugin.Exchange(ctx, connector.ExchangeRequest{App: session.App, Grant: c.Grant, Params: c.Params})
		token = result.Token
	} else {
		var result connector.RefreshResult
		result, err = session.Plugin.Refresh(ctx, connector.RefreshRequest{Session: session.Session})
		token = result.Token
	}
	if err == nil && token.Access == "" {
		err = connector.Errorf(connector.ClassTransient, "the platform's answer had no access token")
	}
	if err == nil {
		return token, nil
	}
	e := *connector.Classify(err)
	e.Message, e.MaybeApplied = "the token could not be refreshed: "+e.Message, false
	if e.Class == connector.ClassBadClient {
		return token, errors.Join(&e, s.FlagApp(context.WithoutCancel(ctx), session, e.Message))
	}
	return token, &e
}

func (s *Service) applyRefresh(tx *storage.Tx, c *Connection, token connector.Token, failure error, rejected bool) {
	now := s.DB.Now()
	switch {
	case failure == nil:
		s.putToken(tx, c, token)
		// Marks up to a quarter into the new token's life are not acted on, or
		// a token that lasts hardly longer than one would be refreshed without end.
		c.Refreshed = marksPassed(c.ExpiresAt, now.Add(c.ExpiresAt.Sub(now)/4))
	case isClass(failure, connector.ClassAuth):
		c.Refreshable, c.Unrenewable = false, failure.Error()
		if rejected || c.runOut(now) {
			c.Dead = failure.Error()
		}
	default:
		// An outage marks nothing. The backoff grows well past a post's, since
		// there are days to spare and refreshes have a quota of their own.
		slow := s.Retry
		slow.Max *= 30
		c.RetryAt = now.Add(jobs.Backoff(slow, c.Failures))
		if at := connector.Classify(failure).RetryAt; at.After(c.RetryAt) {
			c.RetryAt = at
		}
		c.Failures++
	}
}

// putToken makes token the connection's next generation. What it leaves out of
// the refresh token and the scopes is kept.
func (s *Service) putToken(tx *storage.Tx, c *Connection, token connector.Token) {
	s.Vault.Put(tx, c.accessName(), token.Access)
	if token.Refresh != "" {
		s.Vault.Put(tx, c.refreshName(), token.Refresh)
	}
	if len(token.Scopes) > 0 {
		c.Scopes = token.Scopes
	}
	c.Generation++
	c.IssuedAt, c.ExpiresAt = cmp.Or(token.IssuedAt, s.DB.Now()).UTC(), token.ExpiresAt.UTC()
	c.RefreshExpiresAt = cmp.Or(token.RefreshExpiresAt, c.RefreshExpiresAt).UTC()
	c.Dead, c.Unrenewable, c.Refreshing, c.Failures, c.RetryAt = "", "", nil, 0, time.Time{}
}
