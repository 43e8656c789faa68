package connections

import (
	"context"
	"fmt"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/patch"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Get shows a connection.
func (s *Service) Get(ctx context.Context, who access.Caller, id string) (api.Connection, error) {
	c, err := s.Load(ctx, who.Tenant, id)
	if err != nil {
		return api.Connection{}, err
	}
	return c.View(), nil
}

// List shows the caller's connections, oldest first.
func (s *Service) List(ctx context.Context, who access.Caller, page api.Page) (api.List[api.Connection], error) {
	return paging.List(ctx, s.DB, Records, storage.Prefix(createdIndex, storage.KeyOf(who.Tenant)), page, nil, (*Connection).View)
}

// Connected counts an app's connections that are not disconnected.
func (s *Service) Connected(ctx context.Context, tenant, app string) (int, error) {
	n := 0
	for c, err := range Records.All(ctx, s.DB, ids.Of(tenant)) {
		if err != nil {
			return 0, err
		}
		if c.App == app && c.Status != api.Disconnected {
			n++
		}
	}
	return n, nil
}

// Edit changes a connection's name, or whether its posts need approval.
func (s *Service) Edit(ctx context.Context, who access.Caller, id string, in api.ConnectionPatch) (api.Connection, error) {
	if err := who.May(access.EditConnection); err != nil {
		return api.Connection{}, err
	}
	if in.Name != nil && strings.TrimSpace(*in.Name) == "" {
		return api.Connection{}, problem.Invalid("name", "a connection's name cannot be blank")
	}
	c, err := s.change(ctx, who.Tenant, id, func(tx *storage.Tx, c *Connection) error {
		patch.Set(&c.Name, in.Name)
		patch.Set(&c.RequireApproval, in.RequireApproval)
		audit.Record(tx, who, access.EditConnection, c.ID, fmt.Sprint("require_approval=", c.RequireApproval))
		return nil
	})
	if err != nil {
		return api.Connection{}, err
	}
	return c.View(), nil
}

// Disconnect revokes a connection's token, forgets it, and cancels the posts
// that were waiting. The record stays, for the posts that name it.
func (s *Service) Disconnect(ctx context.Context, who access.Caller, id string) (api.Connection, error) {
	if err := who.May(access.Disconnect); err != nil {
		return api.Connection{}, err
	}
	c, err := s.Load(ctx, who.Tenant, id)
	if err != nil {
		return api.Connection{}, err
	}
	ctx = context.WithoutCancel(ctx)
	if c.Status != api.Disconnected {
		// The secrets are read before they are forgotten and revoked after, so
		// that no job meets a 401 and takes the connection for broken.
		session, revokeErr := s.unlock(ctx, c)
		if c, err = s.forget(ctx, who, id); err != nil {
			return api.Connection{}, err
		}
		if revokeErr == nil {
			revokeErr = s.revoke(ctx, session)
		}
		if revokeErr != nil {
			c.Reason = "the token is forgotten, but the platform did not confirm revoking it: " + problem.From(revokeErr).Detail
		}
	}
	return c.View(), s.CancelWaiting(ctx, who, c.ID)
}

func (s *Service) forget(ctx context.Context, who access.Caller, id string) (c *Connection, err error) {
	err = s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		if c, err = s.Load(ctx, who.Tenant, id); err != nil || c.Status == api.Disconnected {
			return err
		}
		c.Status, c.Reason, c.Dead, c.Refreshable = api.Disconnected, "", "", false
		c.Generation++
		Records.Put(tx, c)
		s.Vault.Delete(tx, c.accessName())
		s.Vault.Delete(tx, c.refreshName())
		AccountRecords.Remove(tx, Records.ID(c))
		s.Holds.Lift(ctx, tx, jobs.TokenHold(c.Tenant, c.ID))
		s.announce(ctx, tx, c)
		audit.Record(tx, who, access.Disconnect, c.ID, "")
		return nil
	})
	return c, err
}

func (s *Service) revoke(ctx context.Context, session Session) error {
	if !session.Plugin.Manifest.Can(connector.CanRevoke) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, s.Retry.Timeout)
	defer cancel()
	_, err := session.Plugin.Revoke(ctx, connector.RevokeRequest{Session: session.Session})
	return err
}
