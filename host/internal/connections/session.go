package connections

import (
	"context"
	"errors"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/apps"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/internal/storage"
)

// Session is all that is needed to call a platform for one connection.
type Session struct {
	connector.Session
	Plugin plugins.Plugin
	// Connection is as it stood when the token was read.
	Connection *Connection

	app *apps.App
}

// Describe is a connection as its connector sees it, without any secret.
func (s *Service) Describe(ctx context.Context, c *Connection) (connector.Session, error) {
	app, err := s.Apps.Load(ctx, c.Tenant, c.App)
	if err != nil {
		return connector.Session{}, err
	}
	manifest, _ := s.Platforms.Manifest(c.Platform)
	return c.session(app.ForPlugin(manifest, ""), "", ""), nil
}

func (c *Connection) session(app connector.App, access, refresh string) connector.Session {
	return connector.Session{App: app, Account: c.Account, Token: connector.Token{
		Access: access, Refresh: refresh, Scopes: c.Scopes,
		IssuedAt: c.IssuedAt, ExpiresAt: c.ExpiresAt, RefreshExpiresAt: c.RefreshExpiresAt,
	}}
}

// unlock reads a connection's secrets, whatever state its token is in.
func (s *Service) unlock(ctx context.Context, c *Connection) (Session, error) {
	plugin, err := s.Platforms.Reach(ctx, c.Platform)
	if err != nil {
		return Session{}, err
	}
	app, err := s.Apps.Load(ctx, c.Tenant, c.App)
	if err != nil {
		return Session{}, err
	}
	secrets, err := s.Vault.Get(ctx, app.SecretName(), c.accessName(), c.refreshName())
	if err != nil {
		return Session{}, err
	}
	session := c.session(app.ForPlugin(plugin.Manifest, secrets[0]), secrets[1], secrets[2])
	return Session{Session: session, Plugin: plugin, Connection: c, app: app}, nil
}

// Open returns a session whose token is not known to be dead, and renews one
// that has run out. An error of class auth or bad client comes with the hold
// that it calls for; a [jobs.Rest] means that a refresh is under way elsewhere.
func (s *Service) Open(ctx context.Context, c *Connection) (Session, error) {
	var err error
	switch now := s.DB.Now(); {
	case c.Dead != "":
	case c.renewable() && c.runOut(now):
		c, err = s.renew(ctx, c, false)
	case !c.End().IsZero() && !now.Before(c.End()):
		c, err = s.change(ctx, c.Tenant, c.ID, func(*storage.Tx, *Connection) error { return nil })
	}
	if err != nil {
		return Session{}, err
	}
	if c.Dead != "" {
		return Session{}, connector.Errorf(connector.ClassAuth, "%s", c.Reason)
	}
	return s.unlock(ctx, c)
}

// runOut leaves a margin, so that a token does not expire on its way.
func (c *Connection) runOut(now time.Time) bool {
	margin := min(time.Minute, c.ExpiresAt.Sub(c.IssuedAt)/10)
	return !c.ExpiresAt.IsZero() && now.After(c.ExpiresAt.Add(-max(margin, 0)))
}

// Rejected deals with a 401 for the given generation of a connection's token.
// It returns nil if there is now a newer token to try, and reports whether it
// was this call that got it. Otherwise the errors are those of Open.
func (s *Service) Rejected(ctx context.Context, c *Connection, r jobs.Rejected, mayRefresh bool) (refreshed bool, err error) {
	if c.Generation != r.Generation {
		return false, nil
	}
	if mayRefresh && c.renewable() {
		_, err := s.renew(ctx, c, true)
		return err == nil, err
	}
	c, err = s.change(ctx, c.Tenant, c.ID, func(_ *storage.Tx, c *Connection) error {
		if c.Generation == r.Generation && c.Dead == "" {
			c.Dead = r.Message
		}
		return nil
	})
	if err != nil || c.Generation != r.Generation {
		return false, err
	}
	return false, connector.Errorf(connector.ClassAuth, "%s", r.Message)
}

// Priority is how a call that is not a job treats the connection's rate budget.
type Priority int

const (
	// Spare calls use only the first half of a budget, and leave the rest to posts.
	Spare Priority = iota
	// Normal calls are refused, as rate limited, once a budget is spent.
	Normal
	// Urgent calls are counted, but never refused.
	Urgent
)

// Use makes a call that is safe to repeat, such as a read. It applies the
// timeout and the budget, and after a 401 tries once more with a new token.
func (s *Service) Use(ctx context.Context, c *Connection, p Priority, call func(context.Context, Session) error) error {
	var session Session
	err := s.patiently(ctx, c, func(c *Connection) (err error) {
		session, err = s.Open(ctx, c)
		return err
	})
	if err != nil {
		return err
	}
	return s.use(ctx, session, p, call)
}

func (s *Service) use(ctx context.Context, session Session, p Priority, call func(context.Context, Session) error) error {
	for mayRefresh := true; ; {
		err := s.metered(ctx, session, p, call)
		e, ok := errors.AsType[*connector.Error](err)
		if ok && e.Class == connector.ClassBadClient {
			return errors.Join(err, s.Apps.Flag(ctx, session.app, e.Message))
		}
		if !ok || e.Class != connector.ClassAuth {
			return err
		}
		rejected := jobs.Rejected{Generation: session.Connection.Generation, Message: e.Message}
		err = s.patiently(ctx, session.Connection, func(c *Connection) error {
			refreshed, err := s.Rejected(ctx, c, rejected, mayRefresh)
			mayRefresh = mayRefresh && !refreshed
			return err
		})
		if err != nil {
			return err
		}
		c, err := s.LoadLive(ctx, session.Connection.Tenant, session.Connection.ID)
		if err != nil {
			return err
		}
		if session, err = s.unlock(ctx, c); err != nil {
			return err
		}
	}
}

// patiently waits out a refresh that is under way elsewhere.
func (s *Service) patiently(ctx context.Context, c *Connection, try func(*Connection) error) error {
	for {
		err := try(c)
		rest, busy := errors.AsType[jobs.Rest](err)
		if !busy {
			return err
		}
		select {
		case <-time.After(time.Duration(rest)):
		case <-ctx.Done():
			return ctx.Err()
		}
		if c, err = s.LoadLive(ctx, c.Tenant, c.ID); err != nil {
			return err
		}
	}
}

func (s *Service) metered(ctx context.Context, session Session, p Priority, call func(context.Context, Session) error) error {
	if err := s.Spend(ctx, session, p, 1); err != nil {
		return err
	}
	bounded, cancel := context.WithTimeout(ctx, s.Retry.Timeout)
	defer cancel()
	err := call(bounded, session)
	if e, ok := errors.AsType[*connector.Error](err); ok && (e.Class == connector.ClassUnsupported || e.Class == connector.ClassUnreachable) {
		return errors.Join(err, s.Spend(ctx, session, Urgent, -1))
	}
	return err
}

// Spend counts n requests against a connection's budget.
func (s *Service) Spend(ctx context.Context, session Session, p Priority, n int) error {
	c := session.Connection
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		spending, err := jobs.ReadSpending(ctx, s.DB, c.Tenant, c.ID, s.Platforms.Budgets(session.Plugin.Manifest))
		if err != nil {
			return err
		}
		share := 1.0
		if p == Spare {
			share = 0.5
		}
		if short := spending.Short(share); short != nil && p != Urgent {
			return &connector.Error{Class: connector.ClassRateLimited, Message: short.String(), RetryAt: short.Until}
		}
		spending.Spend(tx, s.DB.Now(), n)
		return nil
	})
}

// FlagApp holds the jobs of a session's app, whose secret the platform refused.
func (s *Service) FlagApp(ctx context.Context, session Session, cause string) error {
	return s.Apps.Flag(ctx, session.app, cause)
}
