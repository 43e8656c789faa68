// Package events keeps the log of what happened. An event is stored in the same
// batch as the change that it reports, so that neither exists without the other.
package events

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/internal/storage"
)

// Event is a stored event.
type Event struct {
	storage.Meta
	api.Event
	Tenant string `json:"tenant"`
}

// Records holds the events, by tenant and time.
var Records = storage.Collection[Event, *Event]{
	Name:      "events",
	UniqueIDs: true,
	ID:        func(e *Event) string { return ids.In(e.Tenant, e.ID) },
}

// Types are the kinds of event that the host raises. A platform's own begin with
// [PlatformFamily].
var Types = []string{
	"post.pending_approval", "post.held", "post.published", "post.failed", "post.unconfirmed", "post.deleted",
	"connection.healthy", "connection.expiring", "connection.attention", "connection.disconnected",
	"dead_letter.created", "dead_letter.digest", "schedule.missed",
}

// PlatformFamily begins the type of each event that a platform reported.
const PlatformFamily = "platform."

// Summary is embedded in each kind of event data.
type Summary struct {
	// Summary is one line for a person to read.
	Summary string `json:"summary"`
}

func (Summary) isData() {}

// Data is a struct that embeds [Summary].
type Data interface{ isData() }

// Log writes and reads events.
type Log struct {
	DB storage.DB
	// Notify adds an event's deliveries to the batch that stores it. It may be nil.
	Notify func(context.Context, *storage.Tx, *Event) error
}

// Emit adds an event to a batch.
func (l *Log) Emit(ctx context.Context, tx *storage.Tx, tenant, eventType string, data Data) *Event {
	raw, err := json.Marshal(data)
	tx.Fail(err)
	// The time is read before the id is made, so that listing from an event's own
	// time finds it.
	at := time.Now().UTC()
	e := &Event{Tenant: tenant, Event: api.Event{ID: ids.New("evt"), Type: eventType, At: at, Data: raw}}
	Records.Put(tx, e)
	if l.Notify != nil {
		tx.Fail(l.Notify(ctx, tx, e))
	}
	return e
}

// List reads the caller's events.
func (l *Log) List(ctx context.Context, who access.Caller, f api.EventFilter) (api.List[api.Event], error) {
	q := ids.Of(who.Tenant)
	q.Reverse = f.Order == "desc"
	if !f.Since.IsZero() {
		q.From = Position(who.Tenant, f.Since)
	}
	keep := func(e *Event) bool { return f.Type == "" || Matches(f.Type, e.Type) }
	return paging.List(ctx, l.DB, Records, q, f.Page, keep, func(e *Event) api.Event { return e.Event })
}

// Position is where a tenant's events from time t onward begin.
func Position(tenant string, t time.Time) storage.Key {
	return storage.Key(ids.In(tenant, ids.Floor("evt", t)))
}

// Matches reports whether pattern, a type or a family such as "post.*", covers
// an event type.
func Matches(pattern, eventType string) bool {
	family, open := strings.CutSuffix(pattern, "*")
	return pattern == eventType || open && strings.HasPrefix(eventType, family)
}

// Excerpt shortens a person's text to the start of one line, for a summary.
func Excerpt(text string) string {
	const most = 60
	var b strings.Builder
	n := 0
	for word := range strings.FieldsSeq(text) {
		for _, r := range " " + word {
			if n++; n > most+1 {
				return strings.TrimSpace(b.String()) + "…"
			}
			b.WriteRune(r)
		}
	}
	return strings.TrimSpace(b.String())
}
