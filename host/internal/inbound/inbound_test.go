package inbound_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	. "github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/internal/storage"
)

const (
	day     = 24 * time.Hour
	private = "what a stranger wrote"
)

func comment(id, remote string) connector.Notification {
	return connector.Notification{
		ID: id, Type: "comment", Account: Page, RemoteID: remote, KeepFor: 2 * day, Data: json.RawMessage(`{"text":"` + private + `"}`),
	}
}

func deliver(h *Host, app, signature string, notifications ...connector.Notification) (connector.ReceiveResult, error) {
	body, err := json.Marshal(notifications)
	if err != nil {
		return connector.ReceiveResult{}, err
	}
	return h.Inbound.Receive(h.T.Context(), app, connector.ReceiveRequest{Method: http.MethodPost, Header: http.Header{"Signature": {signature}}, Body: body})
}

func TestANotificationIsOneEventHoweverOftenItComes(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		post := h.Submit(Text(c, "Hello"))
		h.Pass(time.Minute)
		first, second := comment("1", "remote-1"), comment("2", "remote-99")
		var racers sync.WaitGroup
		for range 8 {
			racers.Go(func() {
				if _, err := deliver(h, c.App, "client-secret", first, first); err != nil {
					t.Error(err)
				}
			})
		}
		racers.Wait()
		h.Restart(3 * day)
		Must(deliver(h, c.App, "client-secret", first, second))(t)
		got := h.Raised("platform.comment")
		if len(got) != 2 || !bytes.Contains(got[0].Data, []byte(`"post_id":"`+post.ID)) || bytes.Contains(got[1].Data, []byte("post_id")) {
			t.Errorf("the events are %s", got)
		}
	})
}

func TestANotificationNamesNoPostOfAnotherTenant(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		h.Submit(Text(h.Connect(Admin, "ann"), "Ours"))
		h.Pass(time.Minute)
		other := access.Admin(Must(h.Tenants.Create(t.Context(), Admin, api.TenantInput{Name: "other"}))(t).ID)
		Must(deliver(h, h.Connect(other, "bob").App, "client-secret", comment("1", "remote-1")))(t)
		theirs := Must(h.Events.List(t.Context(), other, api.EventFilter{Type: "platform.*"}))(t).Items
		if ours := h.Raised("platform.*"); len(ours) != 0 || len(theirs) != 1 || bytes.Contains(theirs[0].Data, []byte("post_")) {
			t.Errorf("we have the events %s, and they have %s", ours, theirs)
		}
	})
}

// brokenStore can be made to refuse all writes.
type brokenStore struct {
	storage.Backend
	broken atomic.Bool
}

func (s *brokenStore) Commit(ctx context.Context, writes []storage.Write) error {
	if s.broken.Load() {
		return storage.ErrUnavailable
	}
	return s.Backend.Commit(ctx, writes)
}

func TestOnlyWhatIsSignedAndStoredIsAcknowledged(t *testing.T) {
	var store brokenStore
	Run(t, func(t *testing.T, h *Host) {
		app := h.Connect(Admin, "member").App
		Refusal(deliver(h, app, "forged", comment("1", "")))(t, 401, "signature")
		Refusal(deliver(h, "app_none", "client-secret", comment("1", "")))(t, 404, "no app")
		h.Pass(time.Minute)
		store.broken.Store(true)
		Refusal(deliver(h, app, "client-secret", comment("1", "")))(t, 503, "try again")
		store.broken.Store(false)
		challenge := connector.ReceiveRequest{Method: http.MethodGet, Query: url.Values{"challenge": {"abc"}}}
		if answer := Must(h.Inbound.Receive(t.Context(), app, challenge))(t).Body; string(answer) != "abc" || len(h.Raised("platform.*")) != 0 {
			t.Errorf("the challenge got %q, and the events are %s", answer, h.Raised("platform.*"))
		}
		if Must(deliver(h, app, "client-secret", comment("1", "")))(t); len(h.Raised("platform.*")) != 1 {
			t.Error("the redelivery made no event")
		}
	}, func(h *Host) { store.Backend, h.Store = h.Store, &store })
}

// refuser answers every delivery with 500, and keeps the last.
type refuser struct{ last atomic.Value }

func (r *refuser) RoundTrip(req *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(req.Body)
	r.last.Store(string(body))
	return &http.Response{StatusCode: http.StatusInternalServerError, Body: http.NoBody}, err
}

func copies(h *Host, text string) (n int) {
	h.T.Helper()
	err := h.Store.Snapshot(h.T.Context(), func(w storage.Write) error {
		n += bytes.Count(w.Value, []byte(text))
		return nil
	})
	return Must(n, err)(h.T)
}

func TestDetailsAreErasedOnTimeEverywhere(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, receiver := t.Context(), &refuser{}
		h.Webhooks.Client = &http.Client{Transport: receiver}
		Must(h.Webhooks.Create(ctx, Admin, api.WebhookInput{URL: "https://receiver.test/", Types: []string{"platform.*"}}))(t)
		Must(deliver(h, h.Connect(Admin, "member").App, "client-secret", comment("1", "")))(t)
		h.Pass(2*day - time.Second)
		if sent := fmt.Sprint(receiver.last.Load()); !strings.Contains(sent, private) || copies(h, private) != 1 {
			t.Errorf("before their time, the store has %d copies and the receiver got %s", copies(h, private), sent)
		}
		h.Pass(time.Second)
		Must(h.DeadLetters.Replay(ctx, Admin, h.Letters()[0].ID, api.Replay{}))(t)
		h.Pass(0)
		if sent := fmt.Sprint(receiver.last.Load()); strings.Contains(sent, private) || copies(h, private) != 0 || len(h.Raised("platform.*")) != 1 {
			t.Errorf("after their time, the store has %d copies and the receiver got %s", copies(h, private), sent)
		}
		if h.Pass(30 * day); copies(h, "forget_at") != 0 {
			t.Error("the notification is remembered for good")
		}
	})
}

func TestSubscribingTwiceMakesOneSubscription(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, c := t.Context(), h.Connect(Admin, "member")
		list := func() []api.Subscription { return Must(h.Inbound.Subscriptions(ctx, Admin, c.ID, api.Page{}))(t).Items }
		Refusal(h.Inbound.Subscribe(ctx, Admin, c.ID, api.SubscriptionInput{Account: "member"}))(t, 422, "only a page")
		Refusal(h.Inbound.Subscribe(ctx, Colleague("abe", api.Approver), c.ID, api.SubscriptionInput{Account: Page}))(t, 403, "owner")
		for range 2 {
			Must(h.Inbound.Subscribe(ctx, Admin, c.ID, api.SubscriptionInput{Account: Page}))(t)
		}
		subs := list()
		if len(subs) != 1 || subs[0].URL != "http://postern.test/hooks/"+c.App {
			t.Fatalf("the subscriptions are %+v", subs)
		}
		h.Platform.Intercept("Unsubscribe", func(_ context.Context, n int, _ func() error) error {
			return connector.Errorf([]connector.Class{connector.ClassTransient, connector.ClassNotFound}[n-1], "not now")
		})
		Refusal(0, h.Inbound.Unsubscribe(ctx, Admin, c.ID, subs[0].ID))(t, 502, "not now")
		if err := h.Inbound.Unsubscribe(ctx, Admin, c.ID, subs[0].ID); err != nil || len(list()) != 0 {
			t.Errorf("one that the platform has lost is left as %+v (%v)", list(), err)
		}
	})
}
