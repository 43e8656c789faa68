package inbound

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/apps"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// rememberFor is far longer than a platform goes on delivering a notification.
const rememberFor = 30 * 24 * time.Hour

// seen marks a notification that has become an event. It wakes to erase the
// event's details, and later to remove itself.
type seen struct {
	storage.Meta
	Key      string    `json:"key"`
	Event    string    `json:"event"`
	EraseAt  time.Time `json:"erase_at,omitzero"`
	ForgetAt time.Time `json:"forget_at"`
}

var seenRecords = storage.Collection[seen, *seen]{
	Name: "notifications",
	ID:   func(n *seen) string { return n.Key },
	Wake: func(n *seen) *storage.Wake {
		return &storage.Wake{Queue: jobs.QueueUpkeep, Lane: "notifications", At: cmp.Or(n.EraseAt, n.ForgetAt)}
	},
}

type platformEvent struct {
	events.Summary
	Platform       string          `json:"platform"`
	AppID          string          `json:"app_id"`
	NotificationID string          `json:"notification_id"`
	Account        string          `json:"account"`
	RemoteID       string          `json:"remote_id,omitempty"`
	PostID         string          `json:"post_id,omitempty"`
	At             time.Time       `json:"at,omitzero"`
	Details        json.RawMessage `json:"details,omitempty"`
}

// Register has the runner erase details when their time is up.
func (s *Service) Register(r *jobs.Runner) {
	jobs.Watch(r, seenRecords.Name, seenRecords.Decode, s.expire)
}

// Receive has an app's connector judge a request, and stores what it reported.
func (s *Service) Receive(ctx context.Context, appID string, req connector.ReceiveRequest) (result connector.ReceiveResult, err error) {
	app, err := s.Apps.Locate(ctx, appID)
	if err != nil {
		return result, err
	}
	err = s.Platforms.Ask(ctx, app.Platform, func(ctx context.Context, p plugins.Plugin) (err error) {
		if req.App, err = s.Apps.Unlock(ctx, app, p.Manifest); err == nil {
			result, err = p.Receive(ctx, req)
		}
		return err
	})
	if e, ok := errors.AsType[*connector.Error](err); ok {
		return result, problem.New(refusalStatus(e.Class), "%s", e.Message)
	}
	for _, n := range result.Notifications {
		if err == nil {
			err = s.DB.Update(ctx, func(tx *storage.Tx) error { return s.store(ctx, tx, app, n) })
		}
	}
	return result, err
}

func refusalStatus(class connector.Class) int {
	switch class {
	case connector.ClassAuth:
		return http.StatusUnauthorized
	case connector.ClassUnsupported:
		return http.StatusNotFound
	default:
		return http.StatusBadRequest
	}
}

func (s *Service) store(ctx context.Context, tx *storage.Tx, app *apps.App, n connector.Notification) error {
	now := s.DB.Now()
	mark := &seen{Key: ids.In(app.Tenant, ids.Derived("note", app.Platform, n.ID)), ForgetAt: now.Add(rememberFor)}
	if earlier, err := seenRecords.Find(ctx, s.DB, mark.Key); err != nil || earlier != nil {
		return err
	}
	data := platformEvent{
		Summary:  events.Summary{Summary: fmt.Sprintf("%s reported %s on %s", app.Platform, n.Type, cmp.Or(n.RemoteID, n.Account))},
		Platform: app.Platform, AppID: app.ID, NotificationID: n.ID, Account: n.Account, RemoteID: n.RemoteID, At: n.At.UTC(), Details: n.Data,
	}
	owner, err := s.Posts.Owner(ctx, app.Platform, n.RemoteID)
	if err != nil {
		return err
	}
	if owner != nil && owner.Tenant == app.Tenant {
		data.PostID = owner.Post
	}
	mark.Event = events.Records.ID(s.Events.Emit(ctx, tx, app.Tenant, events.PlatformFamily+n.Type, data))
	if n.KeepFor > 0 {
		mark.EraseAt = now.Add(n.KeepFor)
	}
	seenRecords.Put(tx, mark)
	return nil
}

func (s *Service) expire(ctx context.Context, mark *seen) error {
	tx := s.DB.Begin()
	if mark.EraseAt.IsZero() {
		seenRecords.Delete(tx, mark)
		return tx.Commit(ctx)
	}
	event, err := events.Records.Find(ctx, s.DB, mark.Event)
	if err != nil {
		return err
	}
	if event != nil {
		var data platformEvent
		tx.Fail(json.Unmarshal(event.Data, &data))
		data.Details = nil
		event.Data, err = json.Marshal(data)
		tx.Fail(err)
		events.Records.Put(tx, event)
	}
	mark.EraseAt = time.Time{}
	seenRecords.Put(tx, mark)
	return tx.Commit(ctx)
}
