package webhooks

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/version"
	"github.com/postern/postern/internal/storage"
)

const (
	actionDeliver jobs.Action = "deliver"
	// persistence is how long a delivery is tried for.
	persistence = 24 * time.Hour
)

// delivery is the payload of a job.
type delivery struct {
	Webhook string `json:"webhook"`
	// Event lacks its data where a platform reported it. The platform's terms
	// limit how long that may be kept, so only the event itself has it.
	Event api.Event `json:"event"`
}

func fromPlatform(e api.Event) bool { return strings.HasPrefix(e.Type, events.PlatformFamily) }

// Register has the runner deliver events.
func (s *Service) Register(r *jobs.Runner) { r.Handle(actionDeliver, s.deliver) }

// Notify adds a job to the batch for each webhook that wants an event.
func (s *Service) Notify(ctx context.Context, tx *storage.Tx, e *events.Event) error {
	all, err := s.load(ctx, e.Tenant)
	if err != nil {
		return err
	}
	event := e.Event
	if fromPlatform(event) {
		event.Data = nil
	}
	wanted := func(pattern string) bool { return events.Matches(pattern, e.Type) }
	for _, hook := range all.Hooks {
		if len(hook.Types) > 0 && !slices.ContainsFunc(hook.Types, wanted) {
			continue
		}
		payload, err := json.Marshal(delivery{Webhook: hook.ID, Event: event})
		if err != nil {
			return err
		}
		task := jobs.Task{Tenant: e.Tenant, Action: actionDeliver, Lane: hook.ID, Payload: payload}
		jobs.Records.Put(tx, jobs.New(task, jobs.QueueNotify, s.DB.Now()))
	}
	return nil
}

func (s *Service) deliver(ctx context.Context, job *jobs.Job) error {
	req, err := s.request(ctx, job)
	if err != nil {
		return err
	}
	var failure error
	if req != nil {
		job.Tried(s.DB.Now())
		if failure = s.send(req); failure != nil && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	tx := s.DB.Begin()
	switch tried := s.DB.Now().Sub(job.FirstAttempt); {
	case failure == nil:
		jobs.Records.Delete(tx, job)
	case tried >= persistence:
		jobs.Records.Delete(tx, job)
		s.Letters.Write(ctx, tx, job, jobs.Failure{
			Code: api.CodeDelivery, Message: failure.Error(), Reason: "the receiver did not take the event for a day", Quiet: true,
		})
	default:
		if job.Attempts == s.Retry.Attempts {
			s.Log.Warn("a webhook is failing; its event will be tried for a day", "tenant", job.Tenant, "webhook", job.Lane, "error", failure)
		}
		job.WakeAt = s.DB.Now().Add(s.pause(job.Attempts, tried))
		jobs.Records.Put(tx, job)
	}
	return tx.Commit(context.WithoutCancel(ctx))
}

// pause is the pipeline's backoff for as many attempts as a post gets, and then
// grows with the length of the outage.
func (s *Service) pause(attempts int, tried time.Duration) time.Duration {
	backoff := jobs.Backoff(s.Retry, attempts-1)
	if attempts < s.Retry.Attempts {
		return backoff
	}
	return max(backoff, min(tried/2, 2*time.Hour), time.Millisecond)
}

// request signs a job's event for its receiver. It is nil if that was removed.
func (s *Service) request(ctx context.Context, job *jobs.Job) (*http.Request, error) {
	var d delivery
	if err := json.Unmarshal(job.Payload, &d); err != nil {
		return nil, err
	}
	all, err := s.load(ctx, job.Tenant)
	if err != nil {
		return nil, err
	}
	secrets, err := s.Vault.Get(ctx, urlName(job.Tenant, d.Webhook), secretName(job.Tenant, d.Webhook))
	i, missing := all.find(d.Webhook)
	if err != nil || missing != nil || secrets[0] == "" {
		return nil, err
	}
	if fromPlatform(d.Event) {
		stored, err := events.Records.Find(ctx, s.DB, ids.In(job.Tenant, d.Event.ID))
		if err != nil {
			return nil, err
		}
		d.Event.Data = json.RawMessage(`{"summary":"The details of this event are past retention.events"}`)
		if stored != nil {
			d.Event = stored.Event
		}
	}
	body, err := render(all.Hooks[i].Format, d.Event)
	if err != nil {
		return nil, err
	}
	return sign(ctx, secrets[0], secrets[1], d.Event.ID, body)
}

func sign(ctx context.Context, target, secret, id string, body []byte) (*http.Request, error) {
	signer, err := standardwebhooks.NewWebhook(secret)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	signature, err := signer.Sign(id, now, body)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, target, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("the webhook's URL is malformed")
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "Postern/"+version.String())
	req.Header.Set(standardwebhooks.HeaderWebhookID, id)
	req.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	req.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	return req, nil
}

func (s *Service) send(req *http.Request) error {
	resp, err := s.Client.Do(req)
	if err != nil {
		return withoutURL(err, req.URL)
	}
	defer resp.Body.Close()
	// A short answer is read so that its connection can be used again.
	_, _ = io.CopyN(io.Discard, resp.Body, 4<<10)
	if resp.StatusCode/100 != 2 {
		return fmt.Errorf("%s answered %d", req.URL.Hostname(), resp.StatusCode)
	}
	return nil
}

// withoutURL leaves only the host in an error. The rest can also come back inside
// an answer that the client quotes because it cannot parse it.
func withoutURL(err error, target *url.URL) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err
	}
	text := err.Error()
	for _, part := range []string{target.EscapedPath(), target.Path, target.RawQuery} {
		if len(part) > 1 {
			text = strings.ReplaceAll(text, part, "…")
		}
	}
	return fmt.Errorf("%.300s", text)
}
