package webhooks_test

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	. "github.com/postern/postern/host/internal/coretest"
)

const (
	day    = 24 * time.Hour
	token  = "T0-s3cret"
	target = "https://receiver.test/hooks/" + token
)

// receiver stands in for the network. It keeps each request, and leaves the
// answer to its function.
type receiver struct {
	answer func(*http.Request) (int, error)

	mu  sync.Mutex
	got []request
}

type request struct {
	at     time.Time
	url    string
	header http.Header
	body   []byte
}

func (r *receiver) RoundTrip(req *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(req.Body)
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	r.got = append(r.got, request{time.Now(), req.URL.String(), req.Header, body})
	r.mu.Unlock()
	status, err := r.answer(req)
	if err != nil {
		return nil, err
	}
	return &http.Response{StatusCode: status, Body: http.NoBody}, nil
}

func (r *receiver) requests() []request {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.got)
}

func listen(h *Host, answer func(*http.Request) (int, error)) *receiver {
	r := &receiver{answer: answer}
	h.Webhooks.Client = &http.Client{Transport: r, Timeout: h.Webhooks.Client.Timeout}
	// Workers read the store before the client, so a write puts them after this.
	h.Connect(Admin, "member")
	return r
}

func always(status int) func(*http.Request) (int, error) {
	return func(*http.Request) (int, error) { return status, nil }
}

func add(h *Host, format string, types ...string) api.Webhook {
	h.T.Helper()
	return Must(h.Webhooks.Create(h.T.Context(), Admin, api.WebhookInput{URL: target, Format: format, Types: types}))(h.T)
}

func publish(h *Host, text string) {
	h.T.Helper()
	h.Submit(Text(h.Connect(Admin, "member"), text))
	h.Pass(0)
}

func TestABadWebhookIsRefused(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		r := listen(h, always(200))
		for words, in := range map[string]api.WebhookInput{
			"webhooks.allow_private": {URL: "http://localhost/" + token},
			"must begin with https":  {URL: "ftp://receiver.test/" + token},
			"types[1]":               {URL: target, Types: []string{"post.*", "post.publised"}},
			"types[0]":               {URL: target, Types: []string{"platform." + strings.Repeat("x", 100)}},
			"json or slack":          {URL: target, Format: "xml"},
		} {
			Refusal(h.Webhooks.Create(t.Context(), Admin, in))(t, 422, words)
		}
		Refusal(h.Webhooks.List(t.Context(), Colleague("abe", api.Approver), api.Page{}))(t, 403, "owner")
		for range 20 {
			add(h, "")
		}
		Refusal(h.Webhooks.Create(t.Context(), Admin, api.WebhookInput{URL: target}))(t, 409, "can have 20")
		if h.Pass(time.Hour); len(r.requests()) != 0 {
			t.Error("adding a webhook made a request")
		}
	})
}

func TestAWebhookGetsOnlyItsTypesAndItsTenantsEvents(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, r := t.Context(), listen(h, always(204))
		hook := add(h, "", "post.*")
		other := access.Admin(Must(h.Tenants.Create(ctx, Admin, api.TenantInput{Name: "other"}))(t).ID)
		Refusal(h.Webhooks.Get(ctx, other, hook.ID))(t, 404, "no webhook")
		Must(h.Posts.Submit(ctx, other, Text(h.Connect(other, "bob"), "Theirs"), ""))(t)
		publish(h, "Ours")
		h.Pass(61 * day)
		if got := r.requests(); len(got) != 1 || !bytes.Contains(got[0].body, []byte("Ours")) || len(h.Raised("connection.*")) == 0 {
			t.Errorf("the receiver got %d requests", len(got))
		}
		if shown := Must(h.Webhooks.Get(ctx, Admin, hook.ID))(t); shown.URL != target || shown.Secret != "" {
			t.Errorf("the webhook is shown as %+v", shown)
		}
	})
}

func TestWaitingDeliveriesFollowAnEditAndEndWithARemoval(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		const moved = "https://receiver.test/moved"
		r, hook := listen(h, always(500)), add(h, "", "post.published")
		publish(h, "Hello")
		Must(h.Webhooks.Edit(t.Context(), Admin, hook.ID, api.WebhookPatch{URL: new(moved)}))(t)
		h.Pass(2 * time.Second)
		if err := h.Webhooks.Remove(t.Context(), Admin, hook.ID); err != nil {
			t.Fatal(err)
		}
		h.Pass(2 * day)
		if got := r.requests(); len(got) != 2 || got[1].url != moved || len(h.Letters()) != 0 {
			t.Errorf("the receiver got %d requests, and the dead letters are %v", len(got), h.Letters())
		}
	})
}
