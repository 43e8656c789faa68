package mastodon

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"github.com/postern/postern/connector"
)

// options is what a post may have in Options.
type options struct {
	SpoilerText string `json:"spoiler_text,omitempty"`
	Sensitive   *bool  `json:"sensitive,omitempty"`
	Language    string `json:"language,omitempty"`
}

func parseOptions(raw json.RawMessage) (o options, err error) {
	if len(raw) == 0 {
		return o, nil
	}
	dec := json.NewDecoder(bytes.NewReader(raw))
	dec.DisallowUnknownFields()
	err = dec.Decode(&o)
	return o, err
}

// statusBody is the JSON that creates a status. It always names a visibility,
// or the account's own default would apply in place of the manifest's.
func statusBody(p connector.Post, o options, mediaIDs []string) ([]byte, error) {
	return json.Marshal(struct {
		Status     string   `json:"status"`
		Visibility string   `json:"visibility"`
		MediaIDs   []string `json:"media_ids,omitempty"`
		options
	}{p.Text, cmp.Or(p.Visibility, visibilities[0]), mediaIDs, o})
}

// Publish creates a status. A server that has seen the key within the hour
// answers with the status that it made then.
func (c *Connector) Publish(ctx context.Context, req connector.PublishRequest) (connector.PublishResult, error) {
	var res connector.PublishResult
	o, err := parseOptions(req.Post.Options)
	if err != nil {
		return res, connector.Errorf(connector.ClassInvalid, "options: %v", err)
	}
	uploaded, err := parseCheckpoint(req.Checkpoint)
	if err != nil {
		return res, err
	}
	if len(uploaded.Ready) != len(req.Post.Media) {
		return res, connector.Errorf(connector.ClassNotReady, "%d of %d images are uploaded", len(uploaded.Ready), len(req.Post.Media))
	}
	body, err := statusBody(req.Post, o, uploaded.Ready)
	if err != nil {
		return res, connector.Errorf(connector.ClassInvalid, "cannot encode the status: %v", err)
	}
	a, err := c.call(ctx, request{
		method: http.MethodPost, path: "/api/v1/statuses", session: req.Session,
		contentType: "application/json", body: bytes.NewReader(body), idempotencyKey: req.Key,
	})
	if err != nil {
		return res, err
	}

	// An unreadable answer is an unknown outcome, which the key makes safe to
	// ask about again.
	var status struct {
		ID  string `json:"id"`
		URL string `json:"url"`
	}
	if a.decode(&status) != nil || !number.MatchString(status.ID) {
		return res, a.unreadable()
	}
	return connector.PublishResult{
		Post:      connector.RemotePost{ID: c.urn(statusKind, status.ID), URL: status.URL},
		RequestID: a.requestID,
	}, nil
}

// Delete implements [connector.Deleter].
func (c *Connector) Delete(ctx context.Context, req connector.DeleteRequest) (connector.DeleteResult, error) {
	id, ok := c.local(statusKind, req.RemoteID)
	if !ok {
		return connector.DeleteResult{}, connector.Errorf(connector.ClassInvalid, "%q is not a status on %s", req.RemoteID, c.domain)
	}
	_, err := c.call(ctx, request{method: http.MethodDelete, path: "/api/v1/statuses/" + id, session: req.Session})
	return connector.DeleteResult{}, err
}
