package posts

import (
	"cmp"
	"context"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/internal/storage"
)

type postEvent struct {
	events.Summary
	PostID       string        `json:"post_id"`
	ConnectionID string        `json:"connection_id"`
	Account      string        `json:"account"`
	State        api.PostState `json:"state"`
	Revision     int           `json:"revision"`
	At           time.Time     `json:"at,omitzero"`
	RemoteID     string        `json:"remote_id,omitempty"`
	URL          string        `json:"url,omitempty"`
	ErrorCode    api.ErrorCode `json:"error_code,omitempty"`
	ErrorMessage string        `json:"error_message,omitempty"`
	HoldReason   string        `json:"hold_reason,omitempty"`
	Reminder     bool          `json:"reminder,omitempty"`
}

// Announce adds an event about a post, as it now stands, to a batch.
func (s *Service) Announce(ctx context.Context, tx *storage.Tx, p *Post, eventType string) {
	s.announce(ctx, tx, p, eventType, false)
}

func (s *Service) announce(ctx context.Context, tx *storage.Tx, p *Post, eventType string, reminder bool) {
	s.Events.Emit(ctx, tx, p.Tenant, eventType, postEvent{
		Summary: events.Summary{Summary: s.summary(p, reminder)},
		PostID:  p.ID, ConnectionID: p.Connection, Account: p.Account, State: p.State, Revision: p.Revision, At: p.At,
		RemoteID: p.RemoteID, URL: p.URL, ErrorCode: p.ErrorCode, ErrorMessage: p.ErrorMessage,
		HoldReason: p.HoldReason, Reminder: reminder,
	})
}

func (s *Service) summary(p *Post, reminder bool) string {
	name := "“" + cmp.Or(events.Excerpt(p.Text), p.ID) + "”"
	switch {
	case p.HoldReason != "":
		return name + " is held: " + p.HoldReason
	case reminder:
		return name + " is due at " + p.At.Format("15:04 MST on 2 Jan") + " and still needs approval: " + s.page(p)
	case p.State == api.PendingApproval:
		return name + " needs approval: " + s.page(p)
	case p.State == api.Published:
		return name + " was published: " + cmp.Or(p.URL, p.RemoteID)
	case p.State == api.Unconfirmed:
		return name + " may or may not have been published: " + p.ErrorMessage
	case p.State == api.Failed:
		return name + " failed: " + p.ErrorMessage
	default:
		return name + " was " + string(p.State)
	}
}

// page is where the console shows a post.
func (s *Service) page(p *Post) string { return s.PublicURL + "/posts/" + p.ID }
