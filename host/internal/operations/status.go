package operations

import (
	"context"
	"fmt"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/version"
)

const (
	listed  = 20
	counted = 100_000
	// overdueAfter keeps a post that is about to be sent from counting as late.
	overdueAfter = time.Second

	day              = 24 * time.Hour
	remindOfKeyAfter = 91 * day
	remindOfTokenAt  = 30 * day
)

// Status shows what needs a person.
func (s *Service) Status(ctx context.Context, who access.Caller) (api.Status, error) {
	status := api.Status{
		Version: version.String(), Role: who.Role, PublicURL: s.PublicURL, Plugins: s.plugins(),
		Troubled: []api.Connection{}, Overdue: []api.Post{}, Warnings: []string{},
	}
	for _, fill := range []func(context.Context, access.Caller, *api.Status) error{s.hostStatus, s.connectionStatus, s.postStatus, s.overdueElsewhere} {
		if err := fill(ctx, who, &status); err != nil {
			return api.Status{}, err
		}
	}
	return status, nil
}

func (s *Service) hostStatus(ctx context.Context, who access.Caller, status *api.Status) error {
	tenant, err := s.Tenants.Get(ctx, who, who.Tenant)
	if err != nil {
		return err
	}
	status.Tenant = tenant.Name
	paused, err := s.Holds.Paused(ctx)
	if err != nil {
		return err
	}
	if paused != nil {
		status.Paused, status.PauseReason = true, paused.Reason
	}
	for _, p := range status.Plugins {
		for _, warning := range p.Warnings {
			status.Warnings = append(status.Warnings, p.Name+": "+warning)
		}
	}
	if err := s.Floor.Check(0); err != nil {
		status.Warnings = append(status.Warnings, problem.From(err).Detail)
	}
	if !who.Can(access.ReadHost) {
		return nil
	}
	keys, err := s.Vault.Info(ctx)
	if err != nil {
		return err
	}
	if age := s.DB.Now().Sub(keys.KeyCreatedAt); age > remindOfKeyAfter {
		status.Warnings = append(status.Warnings, fmt.Sprintf("the vault's data key is %d days old; replace it with `postern vault rotate`", age/day))
	}
	if len(keys.Retiring) > 0 {
		status.Warnings = append(status.Warnings, fmt.Sprintf("an earlier master key still opens the store; set [vault] to %s and restart", keys.Master))
	}
	return nil
}

func (s *Service) connectionStatus(ctx context.Context, who access.Caller, status *api.Status) error {
	reminders := 0
	for c, err := range connections.Records.All(ctx, s.DB, ids.Of(who.Tenant)) {
		if err != nil {
			return err
		}
		switch c.Status {
		case api.Disconnected:
			continue
		case api.Healthy:
			status.Connections.Healthy++
		case api.Expiring:
			status.Connections.Expiring++
		case api.Attention:
			status.Connections.Attention++
		}
		ending := c.Refreshable && !c.RefreshExpiresAt.IsZero() && c.RefreshExpiresAt.Sub(s.DB.Now()) < remindOfTokenAt
		switch {
		case c.Status != api.Healthy && len(status.Troubled) < listed:
			status.Troubled = append(status.Troubled, c.View())
		case c.Status == api.Healthy && ending && reminders < listed:
			reminders++
			status.Warnings = append(status.Warnings, fmt.Sprintf("the refresh token of %s ends on %s; renew it with `postern connection reconnect %s`",
				c.Name, c.RefreshExpiresAt.Format("2 Jan 2006"), c.ID))
		}
	}
	return nil
}

func (s *Service) postStatus(ctx context.Context, who access.Caller, status *api.Status) (err error) {
	late := s.late()
	for count, filter := range map[*int]api.PostFilter{
		&status.Posts.Scheduled:       {State: api.Scheduled},
		&status.Posts.PendingApproval: {State: api.PendingApproval},
		&status.Posts.Held:            {Held: true},
		&status.Posts.Overdue:         late,
	} {
		if *count, err = s.countPosts(ctx, who.Tenant, filter); err != nil {
			return err
		}
	}
	// An unconfirmed post whose dead letter was discarded has had its person.
	for p, err := range posts.Records.All(ctx, s.DB, posts.Select(who.Tenant, api.PostFilter{State: api.Unconfirmed})) {
		if err != nil {
			return err
		}
		if p.DeadLetter != "" {
			status.Posts.Unconfirmed++
		}
	}
	overdue, err := paging.List(ctx, s.DB, posts.Records, posts.Select(who.Tenant, late), api.Page{Limit: listed}, nil, (*posts.Post).View)
	if err != nil {
		return err
	}
	status.Overdue = overdue.Items
	status.DeadLetters, err = jobs.LetterRecords.Count(ctx, s.DB, ids.Of(who.Tenant))
	return err
}

// overdueElsewhere names the other tenants that have overdue posts, while the host
// is paused. A resume sends them all, and after a restore some may have gone out.
func (s *Service) overdueElsewhere(ctx context.Context, who access.Caller, status *api.Status) error {
	if !status.Paused || who != access.Admin(access.DefaultTenant) {
		return nil
	}
	return s.Tenants.Each(ctx, func(ctx context.Context, id string) error {
		if id == who.Tenant {
			return nil
		}
		n, err := s.countPosts(ctx, id, s.late())
		if err != nil || n == 0 {
			return err
		}
		tenant, err := s.Tenants.Get(ctx, who, id)
		status.Warnings = append(status.Warnings, fmt.Sprintf("the tenant %s has overdue posts (%d); list them with `postern status --tenant %s`", tenant.Name, n, id))
		return err
	})
}

func (s *Service) late() api.PostFilter {
	return api.PostFilter{State: api.Scheduled, To: s.DB.Now().Add(-overdueAfter)}
}

func (s *Service) countPosts(ctx context.Context, tenant string, f api.PostFilter) (int, error) {
	q := posts.Select(tenant, f)
	q.Limit = counted
	return posts.Records.Count(ctx, s.DB, q)
}
