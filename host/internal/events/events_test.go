package events_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

func emit(t *testing.T, log *events.Log, tenant, eventType string) *events.Event {
	t.Helper()
	tx := log.DB.Begin()
	e := log.Emit(t.Context(), tx, tenant, eventType, events.Summary{})
	if err := tx.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	return e
}

func types(t *testing.T, log *events.Log, f api.EventFilter) (all []string) {
	t.Helper()
	for {
		page, err := log.List(t.Context(), access.Admin("ours"), f)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range page.Items {
			all = append(all, e.Type)
		}
		if f.Cursor = page.Next; page.Next == "" {
			return all
		}
	}
}

func newLog() *events.Log { return &events.Log{DB: storage.DB{Backend: memstore.New()}} }

func TestEventsAreListedInOrderByTenantAndType(t *testing.T) {
	log := newLog()
	emit(t, log, "ours", "post.held")
	emit(t, log, "ours2", "post.failed")
	emit(t, log, "ours", "schedule.missed")
	emit(t, log, "ours", "post.published")
	for want, f := range map[string]api.EventFilter{
		"post.held schedule.missed post.published": {},
		"post.published post.held":                 {Type: "post.*", Order: "desc"},
		"post.held":                                {Type: "post.held"},
		"":                                         {Since: time.Now().Add(time.Hour)},
	} {
		f.Limit = 1
		if got := strings.Join(types(t, log, f), " "); got != want {
			t.Errorf("%+v lists %q; want %q", f, got, want)
		}
	}
}

func TestListingFromAnEventsOwnTimeFindsIt(t *testing.T) {
	log := newLog()
	for i := range 500 {
		e := emit(t, log, "ours", fmt.Sprint("platform.", i))
		if len(types(t, log, api.EventFilter{Since: e.At, Type: e.Type})) != 1 {
			t.Fatalf("%s is not listed since %v", e.ID, e.At)
		}
	}
}

func TestAnEventIsNotStoredWithoutItsDeliveries(t *testing.T) {
	log := newLog()
	log.Notify = func(context.Context, *storage.Tx, *events.Event) error { return storage.ErrUnavailable }
	tx := log.DB.Begin()
	log.Emit(t.Context(), tx, "ours", "post.held", events.Summary{})
	if err := tx.Commit(t.Context()); !errors.Is(err, storage.ErrUnavailable) || len(types(t, log, api.EventFilter{})) != 0 {
		t.Errorf("the commit gave %v", err)
	}
}

func TestAnExcerptIsTheStartOfOneLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                      "",
		" a\n\tb  c ":           "a b c",
		strings.Repeat("é", 60): strings.Repeat("é", 60),
		strings.Repeat("é", 61): strings.Repeat("é", 60) + "…",
	} {
		if got := events.Excerpt(text); got != want {
			t.Errorf("Excerpt(%q) = %q; want %q", text, got, want)
		}
	}
}
