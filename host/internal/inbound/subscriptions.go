// Package inbound takes a platform's own webhooks: it subscribes to them, and
// turns each notification into one event. It answers only once that is stored,
// and keeps other people's data no longer than the platform allows.
package inbound

import (
	"context"
	"net/http"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/apps"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

type subscription struct {
	storage.Meta
	api.Subscription
	Tenant     string `json:"tenant"`
	Connection string `json:"connection"`
}

func subscriptionKey(tenant, connection, id string) string { return ids.In(tenant, connection+"/"+id) }

var subscriptionRecords = storage.Collection[subscription, *subscription]{
	Name: "subscriptions",
	ID:   func(s *subscription) string { return subscriptionKey(s.Tenant, s.Connection, s.ID) },
}

// Service manages subscriptions and receives what they bring.
type Service struct {
	DB          storage.DB
	Platforms   platforms.Registry
	Apps        *apps.Service
	Connections *connections.Service
	Posts       *posts.Service
	Events      *events.Log
}

// Subscribe asks the platform for an account's webhooks. Asking again renews the
// same subscription.
func (s *Service) Subscribe(ctx context.Context, who access.Caller, connection string, in api.SubscriptionInput) (api.Subscription, error) {
	if err := who.May(access.Subscribe); err != nil {
		return api.Subscription{}, err
	}
	c, err := s.Connections.LoadLive(ctx, who.Tenant, connection)
	if err != nil {
		return api.Subscription{}, err
	}
	sub := &subscription{Tenant: c.Tenant, Connection: c.ID, Subscription: api.Subscription{
		ID: ids.Derived("sub", c.ID, in.Account), Account: in.Account, URL: s.Apps.WebhookURL(c.App), CreatedAt: s.DB.Now().UTC(),
	}}
	if err := s.call(ctx, c, sub, plugins.Plugin.Subscribe); err != nil {
		return api.Subscription{}, err
	}
	tx := s.DB.Begin()
	subscriptionRecords.Overwrite(tx, sub)
	audit.Record(tx, who, access.Subscribe, c.ID, sub.Account)
	return sub.Subscription, tx.Commit(ctx)
}

// Unsubscribe ends a subscription.
func (s *Service) Unsubscribe(ctx context.Context, who access.Caller, connection, id string) error {
	if err := who.May(access.Unsubscribe); err != nil {
		return err
	}
	c, err := s.Connections.LoadLive(ctx, who.Tenant, connection)
	if err != nil {
		return err
	}
	sub, err := subscriptionRecords.Get(ctx, s.DB, subscriptionKey(c.Tenant, c.ID, id))
	if err != nil {
		return problem.Missing(err, "subscription", id)
	}
	if err := s.call(ctx, c, sub, plugins.Plugin.Unsubscribe); err != nil && problem.Status(err) != http.StatusNotFound {
		return err
	}
	tx := s.DB.Begin()
	subscriptionRecords.Remove(tx, subscriptionRecords.ID(sub))
	audit.Record(tx, who, access.Unsubscribe, c.ID, sub.Account)
	return tx.Commit(ctx)
}

type method func(plugins.Plugin, context.Context, connector.SubscribeRequest) (connector.SubscribeResult, error)

func (s *Service) call(ctx context.Context, c *connections.Connection, sub *subscription, do method) error {
	return s.Connections.Use(ctx, c, connections.Normal, func(ctx context.Context, session connections.Session) error {
		_, err := do(session.Plugin, ctx, connector.SubscribeRequest{Session: session.Session, Account: sub.Account, URL: sub.URL})
		return err
	})
}

// Subscriptions shows a connection's subscriptions.
func (s *Service) Subscriptions(ctx context.Context, who access.Caller, connection string, page api.Page) (api.List[api.Subscription], error) {
	c, err := s.Connections.Load(ctx, who.Tenant, connection)
	if err != nil {
		return api.List[api.Subscription]{}, err
	}
	q := storage.Prefix("", storage.Key(subscriptionKey(c.Tenant, c.ID, "")))
	return paging.List(ctx, s.DB, subscriptionRecords, q, page, nil, func(sub *subscription) api.Subscription { return sub.Subscription })
}
