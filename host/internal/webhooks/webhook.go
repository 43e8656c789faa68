// Package webhooks sends a tenant's events to its receivers, signed by the
// Standard Webhooks rules and at least once. Deliveries have workers of their
// own, so that no receiver can delay a post. A receiver's URL can be a secret,
// as Slack's is, so it stays in the vault and out of every message.
package webhooks

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/egress"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/patch"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

const (
	mostPerTenant = 20
	// longestType bounds a platform's type, which no list does. Every event reads them all.
	longestType = 100

	formatJSON  = "json"
	formatSlack = "slack"
)

// receivers is all of a tenant's webhooks. They share a record because every
// event reads them.
type receivers struct {
	storage.Meta
	Tenant string `json:"tenant"`
	// Hooks lack their URLs and secrets.
	Hooks []api.Webhook `json:"hooks"`
}

var records = storage.Collection[receivers, *receivers]{
	Name: "webhooks",
	ID:   func(r *receivers) string { return ids.In(r.Tenant, "all") },
}

func (r *receivers) find(id string) (int, error) {
	i := slices.IndexFunc(r.Hooks, func(h api.Webhook) bool { return h.ID == id })
	if i < 0 {
		return i, problem.NotFound("webhook", id)
	}
	return i, nil
}

func urlName(tenant, id string) string    { return "webhook_url_" + tenant + "_" + id }
func secretName(tenant, id string) string { return "webhook_secret_" + tenant + "_" + id }

// Service manages webhooks.
type Service struct {
	DB      storage.DB
	Vault   *vault.Vault
	Letters *jobs.Letters
	Retry   config.Retry
	// Client applies the rule that AllowPrivate sets, as it connects.
	Client       *http.Client
	AllowPrivate bool
	Log          hclog.Logger
}

func (s *Service) load(ctx context.Context, tenant string) (*receivers, error) {
	none := &receivers{Tenant: tenant}
	stored, err := records.Find(ctx, s.DB, records.ID(none))
	return cmp.Or(stored, none), err
}

func (s *Service) change(ctx context.Context, who access.Caller, action access.Action, id string, edit func(*storage.Tx, *receivers) error) error {
	if err := who.May(action); err != nil {
		return err
	}
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		all, err := s.load(ctx, who.Tenant)
		if err != nil {
			return err
		}
		if err := edit(tx, all); err != nil {
			return err
		}
		records.Put(tx, all)
		audit.Record(tx, who, action, id, "")
		return nil
	})
}

// Create adds a webhook, and shows its secret this once.
func (s *Service) Create(ctx context.Context, who access.Caller, in api.WebhookInput) (api.Webhook, error) {
	var key [32]byte
	rand.Read(key[:])
	secret := "whsec_" + base64.StdEncoding.EncodeToString(key[:])
	hook := api.Webhook{ID: ids.New("whk"), CreatedAt: s.DB.Now().UTC()}
	err := s.change(ctx, who, access.CreateWebhook, hook.ID, func(tx *storage.Tx, all *receivers) error {
		if len(all.Hooks) >= mostPerTenant {
			return problem.Conflict("a tenant can have %d webhooks; remove one first", mostPerTenant)
		}
		err := s.apply(tx, who.Tenant, &hook, api.WebhookPatch{URL: &in.URL, Types: &in.Types, Format: &in.Format})
		s.Vault.Put(tx, secretName(who.Tenant, hook.ID), secret)
		all.Hooks = append(all.Hooks, hook)
		return err
	})
	if err != nil {
		return api.Webhook{}, err
	}
	hook.URL, hook.Secret = in.URL, secret
	return hook, nil
}

// Edit changes a webhook, also for the deliveries that are waiting.
func (s *Service) Edit(ctx context.Context, who access.Caller, id string, in api.WebhookPatch) (api.Webhook, error) {
	err := s.change(ctx, who, access.EditWebhook, id, func(tx *storage.Tx, all *receivers) error {
		i, err := all.find(id)
		if err != nil {
			return err
		}
		return s.apply(tx, who.Tenant, &all.Hooks[i], in)
	})
	if err != nil {
		return api.Webhook{}, err
	}
	return s.Get(ctx, who, id)
}

func (s *Service) apply(tx *storage.Tx, tenant string, hook *api.Webhook, in api.WebhookPatch) error {
	patch.Set(&hook.Types, in.Types)
	patch.Set(&hook.Format, in.Format)
	hook.Types, hook.Format = paging.NotNil(hook.Types), cmp.Or(hook.Format, formatJSON)
	if hook.Format != formatJSON && hook.Format != formatSlack {
		return problem.Invalid("format", "format is %s or %s", formatJSON, formatSlack)
	}
	for i, pattern := range hook.Types {
		covered := func(eventType string) bool { return events.Matches(pattern, eventType) }
		ofPlatform := strings.HasPrefix(pattern, events.PlatformFamily) && len(pattern) <= longestType
		if !ofPlatform && !slices.ContainsFunc(events.Types, covered) {
			return problem.Invalid(fmt.Sprintf("types[%d]", i), "no event has the type %.60q; use a family such as post.* or platform.*, or one of: %s",
				pattern, strings.Join(events.Types, ", "))
		}
	}
	if in.URL == nil {
		return nil
	}
	switch err := egress.CheckURL(*in.URL, s.AllowPrivate); {
	case errors.Is(err, egress.ErrRefused):
		return problem.Invalid("url", "%v; the operator can allow them with webhooks.allow_private", err)
	case err != nil:
		return problem.Invalid("url", "%v", err)
	}
	s.Vault.Put(tx, urlName(tenant, hook.ID), *in.URL)
	return nil
}

// Remove ends a webhook, and with it the deliveries that are waiting.
func (s *Service) Remove(ctx context.Context, who access.Caller, id string) error {
	return s.change(ctx, who, access.RemoveWebhook, id, func(tx *storage.Tx, all *receivers) error {
		i, err := all.find(id)
		if err != nil {
			return err
		}
		all.Hooks = slices.Delete(all.Hooks, i, i+1)
		s.Vault.Delete(tx, urlName(who.Tenant, id))
		s.Vault.Delete(tx, secretName(who.Tenant, id))
		return nil
	})
}

// show reads the caller's webhooks with their URLs.
func (s *Service) show(ctx context.Context, who access.Caller) (*receivers, error) {
	if err := who.May(access.ReadWebhooks); err != nil {
		return nil, err
	}
	all, err := s.load(ctx, who.Tenant)
	if err != nil {
		return nil, err
	}
	for i, hook := range all.Hooks {
		urls, err := s.Vault.Get(ctx, urlName(who.Tenant, hook.ID))
		if err != nil {
			return nil, err
		}
		all.Hooks[i].URL = urls[0]
	}
	return all, nil
}

// Get shows a webhook.
func (s *Service) Get(ctx context.Context, who access.Caller, id string) (api.Webhook, error) {
	all, err := s.show(ctx, who)
	if err != nil {
		return api.Webhook{}, err
	}
	i, err := all.find(id)
	if err != nil {
		return api.Webhook{}, err
	}
	return all.Hooks[i], nil
}

// List shows the caller's webhooks, oldest first.
func (s *Service) List(ctx context.Context, who access.Caller, page api.Page) (api.List[api.Webhook], error) {
	all, err := s.show(ctx, who)
	if err != nil {
		return api.List[api.Webhook]{}, err
	}
	return paging.Slice(all.Hooks, page, func(h api.Webhook) string { return h.ID })
}
