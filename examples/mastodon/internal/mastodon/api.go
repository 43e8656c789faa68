package mastodon

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

const (
	maxAnswerBytes  = 1 << 20
	maxMessageRunes = 500
)

// request is one call to the server.
type request struct {
	method, path string
	// session has the secrets to keep out of errors. Its token is sent unless
	// the request has a form, in which the app speaks for itself.
	session connector.Session
	form    url.Values

	contentType    string
	body           io.Reader
	length         int64
	idempotencyKey string
}

// answer is a 2xx response.
type answer struct {
	status    int
	body      []byte
	requestID string
}

func (a answer) decode(v any) error {
	if err := json.Unmarshal(a.body, v); err != nil {
		return a.unreadable()
	}
	return nil
}

func (a answer) unreadable() error {
	return &connector.Error{
		Class: connector.ClassTransient, MaybeApplied: true, RequestID: a.requestID,
		Message: fmt.Sprintf("the server answered %d, but not as Mastodon does; check server_url", a.status),
	}
}

// call sends a request for an account that is already connected.
func (c *Connector) call(ctx context.Context, r request) (answer, error) {
	if err := c.owns(r.session); err != nil {
		return answer{}, err
	}
	return c.send(ctx, r)
}

func (c *Connector) send(ctx context.Context, r request) (answer, error) {
	if r.form != nil {
		r.contentType, r.body = "application/x-www-form-urlencoded", strings.NewReader(r.form.Encode())
	}
	req, err := http.NewRequestWithContext(ctx, r.method, c.server+r.path, r.body)
	if err != nil {
		return answer{}, connector.Errorf(connector.ClassInvalid, "cannot build the request: %v", err)
	}
	req.ContentLength = cmp.Or(r.length, req.ContentLength)
	req.Header.Set("Accept", "application/json")
	if r.form == nil {
		req.Header.Set("Authorization", "Bearer "+r.session.Token.Access)
	}
	if r.contentType != "" {
		req.Header.Set("Content-Type", r.contentType)
	}
	if r.idempotencyKey != "" {
		req.Header.Set("Idempotency-Key", r.idempotencyKey)
		// Given that header and a body that it can rewind, net/http would send
		// the request again by itself when a connection breaks.
		req.GetBody = nil
	}

	resp, err := connector.Do(c.client, req)
	if err != nil {
		return answer{}, err
	}
	defer resp.Body.Close()
	// The status stands even if the body is cut short, which decode reports.
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes))
	if resp.StatusCode/100 != 2 {
		return answer{}, refusal(r, resp, body)
	}
	return answer{status: resp.StatusCode, body: body, requestID: resp.Header.Get("X-Request-Id")}, nil
}

// refusal classifies an unsuccessful response. It goes by codes alone, since a
// server words its messages in the account's language.
func refusal(r request, resp *http.Response, body []byte) *connector.Error {
	var said struct {
		Error       string `json:"error"`
		Description string `json:"error_description"`
	}
	_ = json.Unmarshal(body, &said) // a proxy answers in HTML
	reason := cmp.Or(said.Description, said.Error, http.StatusText(resp.StatusCode))
	if resp.StatusCode/100 == 3 {
		reason = "a redirect, which is never followed; set server_url to the server's own address"
	}
	for _, secret := range []string{r.session.Token.Access, r.session.App.ClientSecret, r.form.Get("code"), r.form.Get("code_verifier")} {
		if secret != "" {
			reason = strings.ReplaceAll(reason, secret, "[redacted]")
		}
	}

	e := connector.StatusError(resp, fmt.Sprintf("Mastodon answered %d: %.*s", resp.StatusCode, maxMessageRunes, reason))
	e.RequestID = resp.Header.Get("X-Request-Id")
	if said.Error == "invalid_client" {
		e.Class = connector.ClassBadClient
	}
	// Every answer has this header, but it binds only after a 429.
	if reset, err := time.Parse(time.RFC3339, resp.Header.Get("X-RateLimit-Reset")); err == nil && e.Class == connector.ClassRateLimited {
		e.RetryAt = reset
	}
	return e
}
