package webhooks_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/internal/storage"
)

func TestADeliveryVerifiesAndKeepsItsIDAcrossRetriesAndRestarts(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		r := listen(h, always(503))
		verifier := Must(standardwebhooks.NewWebhook(add(h, "", "post.published").Secret))(t)
		publish(h, "Hello")
		first := r.requests()[0]
		h.Restart(0)
		r = listen(h, always(200))
		h.Pass(time.Minute)

		event, got := h.Raised("post.published")[0], append(r.requests(), first)
		for _, req := range got {
			if err := verifier.Verify(req.body, req.header); err != nil {
				t.Error(err)
			}
			if verifier.Verify(append(req.body, ' '), req.header) == nil {
				t.Error("a changed body verifies")
			}
			if req.header.Get("webhook-id") != event.ID || req.header.Get("webhook-timestamp") != fmt.Sprint(req.at.Unix()) {
				t.Errorf("the event %s came at %v with %v", event.ID, req.at, req.header)
			}
			if want := Must(json.Marshal(event))(t); !bytes.Equal(req.body, want) {
				t.Errorf("the body is %s; want %s", req.body, want)
			}
		}
		if h.Pass(2 * day); len(got) != 2 || len(r.requests()) != 1 {
			t.Errorf("the receiver that took the event got %d requests", len(r.requests()))
		}
	})
}

func TestADeliveryBacksOffForADayAndIsThenADeadLetter(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		var status atomic.Int64
		status.Store(500)
		r := listen(h, func(*http.Request) (int, error) { return int(status.Load()), nil })
		add(h, "", "post.published", "dead_letter.created")
		publish(h, "Hello")
		h.Pass(3 * day)

		got := r.requests()
		var waits []time.Duration
		for i, req := range got[1:] {
			waits = append(waits, req.at.Sub(got[i].at))
		}
		span := got[len(got)-1].at.Sub(got[0].at)
		if fmt.Sprint(waits[:4]) != "[1s 2s 4s 8s]" || !slices.IsSorted(waits) || slices.Max(waits) != 2*time.Hour || span < day || span > 26*time.Hour {
			t.Errorf("it was tried for %v, with the waits %v", span, waits)
		}
		letters := h.Letters()
		if len(letters) != 1 || letters[0].ErrorCode != api.CodeDelivery || letters[0].ErrorMessage != "receiver.test answered 500" {
			t.Fatalf("the dead letters are %+v", letters)
		}

		status.Store(200)
		Must(h.DeadLetters.Replay(t.Context(), Admin, letters[0].ID, api.Replay{}))(t)
		h.Pass(day)
		if after := r.requests()[len(got):]; len(after) != 1 || after[0].header.Get("webhook-id") != got[0].header.Get("webhook-id") || len(h.Letters()) != 0 {
			t.Errorf("the replay made %d requests, and left %v", len(after), h.Letters())
		}
	}, func(h *Host) { h.Settings.Retry.Jitter = 0 })
}

func TestReceiversThatNeverAnswerDelayNoPost(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		r := listen(h, func(req *http.Request) (int, error) {
			<-req.Context().Done()
			return 0, req.Context().Err()
		})
		for range 20 {
			add(h, "")
		}
		var want []string
		for second := range 10 {
			publish(h, "Hello")
			want = append(want, fmt.Sprintf("1 00:00:%02d Hello", second))
			h.Pass(time.Second)
		}
		if h.WantTimeline(want...); len(r.requests()) < h.Settings.Workers {
			t.Errorf("only %d deliveries were hanging", len(r.requests()))
		}
	})
}

func TestNeitherURLNorSecretIsLoggedOrStoredInTheClear(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		var log bytes.Buffer
		h.Webhooks.Log = hclog.New(&hclog.LoggerOptions{Output: &log})
		listen(h, func(req *http.Request) (int, error) {
			return 0, fmt.Errorf("malformed HTTP status code %q", req.URL.RequestURI())
		})
		hook := add(h, "", "post.published")
		publish(h, "Hello")
		h.Pass(2 * day)
		if len(h.Letters()) != 1 || !strings.Contains(log.String(), hook.ID) {
			t.Errorf("the dead letters are %v, and the log is %q", h.Letters(), &log)
		}
		err := h.Store.Snapshot(t.Context(), func(w storage.Write) error {
			log.Write(w.Value)
			return nil
		})
		if all := log.String(); err != nil || strings.Contains(all, token) || strings.Contains(all, strings.TrimPrefix(hook.Secret, "whsec_")) {
			t.Errorf("a secret is in the log or the store (%v): %s", err, all)
		}
	})
}

func TestSlackGetsOneLineInWhichTextStaysText(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		r := listen(h, always(200))
		add(h, "slack", "post.published")
		publish(h, "<!channel>\n*Q&A* <https://x.test|here>")
		var got map[string]any
		want := map[string]any{
			"text":   "“&lt;!channel&gt; *Q&amp;A* &lt;https://x.test|here&gt;” was published: https://platform.test/remote-1",
			"mrkdwn": false, "unfurl_links": false, "unfurl_media": false,
		}
		if err := json.Unmarshal(r.requests()[0].body, &got); err != nil || !maps.Equal(got, want) {
			t.Errorf("Slack got %v (%v); want %v", got, err, want)
		}
	})
}

func TestADigestGoesOutDailyWhileADeadLetterWaits(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		r := listen(h, always(200))
		add(h, "slack", "dead_letter.digest")
		h.Pass(day + time.Hour)
		h.Platform.Intercept("Publish", func(context.Context, int, func() error) error { return connector.Errorf(connector.ClassInvalid, "no") })
		publish(h, "Hello")
		h.Pass(2 * day)
		if err := h.DeadLetters.Discard(t.Context(), Admin, h.Letters()[0].ID); err != nil {
			t.Fatal(err)
		}
		h.Pass(2 * day)
		got := r.requests()
		if len(got) != 2 || got[1].at.Sub(got[0].at) != day || !bytes.Contains(got[1].body, []byte("review: 1, the oldest since 2 Jan")) {
			t.Errorf("the receiver got %d digests; the events are %s", len(got), h.Raised("dead_letter.digest"))
		}
	})
}

func TestARedirectIsAFailureAndIsNotFollowed(t *testing.T) {
	paths := make(chan string, 100)
	var calls atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if paths <- r.URL.Path; calls.Add(1) == 1 {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		}
	}))
	defer server.Close()
	h := New(t, func(h *Host) {
		h.Settings.Webhooks.AllowPrivate = true
		h.Settings.Retry.Base, h.Settings.Retry.Jitter = time.Millisecond, 0
	})
	Must(h.Webhooks.Create(t.Context(), Admin, api.WebhookInput{URL: server.URL + "/hook", Types: []string{"post.published"}}))(t)
	h.Submit(Text(h.Connect(Admin, "member"), "Hello"))
	for range 2 {
		select {
		case path := <-paths:
			if path != "/hook" {
				t.Errorf("a request went to %s", path)
			}
		case <-time.After(time.Minute):
			t.Fatal("the event was not delivered again")
		}
	}
}
