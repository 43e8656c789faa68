package connections

import (
	"context"
	"errors"
	"hash/fnv"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/internal/storage"
)

// care does the next thing that a connection is due: a refresh, a health check,
// or a change of status as its end comes nearer.
func (s *Service) care(ctx context.Context, c *Connection) error {
	var err error
	switch now := s.DB.Now(); {
	case !c.nextRefresh().IsZero() && !now.Before(c.nextRefresh()):
		_, err = s.renew(ctx, c, false)
	case !now.Before(c.CheckAt):
		err = s.check(ctx, c, false)
	default:
		_, err = s.change(ctx, c.Tenant, c.ID, func(*storage.Tx, *Connection) error { return nil })
	}
	if e, ok := errors.AsType[*connector.Error](err); ok {
		if e.Class != connector.ClassAuth && ctx.Err() == nil {
			s.Log.Warn("a connection's upkeep met an error and will be tried again", "connection", c.ID, "platform", c.Platform, "error", e)
		}
		return nil
	}
	if errors.Is(err, ErrDisconnected) {
		return nil
	}
	return err
}

// Check tests a connection now. It also takes back the attention that a refused
// post asked for, since a person has looked.
func (s *Service) Check(ctx context.Context, who access.Caller, id string) (api.Connection, error) {
	c, err := s.loadFor(ctx, who, access.CheckConnection, id)
	if err != nil {
		return api.Connection{}, err
	}
	return s.afterCall(ctx, who, id, s.check(ctx, c, true))
}

func (s *Service) check(ctx context.Context, c *Connection, byPerson bool) error {
	var result connector.CheckResult
	var checked int
	call := func(ctx context.Context, session Session) (err error) {
		checked = session.Connection.Generation
		result, err = session.Plugin.Check(ctx, connector.CheckRequest{Session: session.Session})
		return err
	}
	priority := Normal
	if byPerson {
		priority = Urgent
	}
	var failure error
	if c.Dead == "" {
		failure = s.Use(ctx, c, priority, call)
	} else if session, err := s.unlock(ctx, c); err != nil {
		failure = err
	} else {
		// A token that was taken for dead is tried all the same: the platform
		// may have been wrong.
		failure = s.use(ctx, session, priority, call)
	}

	c, err := s.change(ctx, c.Tenant, c.ID, func(_ *storage.Tx, c *Connection) error {
		c.CheckAt = s.nextCheck(c)
		if failure == nil && c.Generation == checked {
			c.CheckedAt, c.Dead, c.Warnings = s.DB.Now().UTC(), "", result.Warnings
			if byPerson {
				c.Forbidden, c.ForbiddenAccount = "", ""
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if isClass(failure, connector.ClassAuth) {
		s.Log.Warn("health_check_failure", "type", "health_check_failure", "status", string(c.Status),
			"platform", c.Platform, "tenant", c.Tenant, "connection", c.ID, "reason", c.Reason)
	}
	return failure
}

// nextCheck gives each connection its own phase in the period, so that checks
// are spread out however the connections were made.
func (s *Service) nextCheck(c *Connection) time.Time {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(c.ID)) // a hash never fails to write
	phase := time.Duration(hash.Sum64() % uint64(s.CheckEvery))
	return s.DB.Now().Add(-phase).Truncate(s.CheckEvery).Add(s.CheckEvery + phase).UTC()
}

// Replan brings forward the checks that were planned under a longer period than
// the one now set.
func (s *Service) Replan(ctx context.Context) error {
	for c, err := range Records.All(ctx, s.DB, storage.Query{}) {
		if err != nil {
			return err
		}
		if c.Status == api.Disconnected || !c.CheckAt.After(s.nextCheck(c)) {
			continue
		}
		_, err = s.change(ctx, c.Tenant, c.ID, func(_ *storage.Tx, c *Connection) error {
			c.CheckAt = s.nextCheck(c)
			return nil
		})
		if err != nil && !errors.Is(err, ErrDisconnected) {
			return err
		}
	}
	return nil
}
