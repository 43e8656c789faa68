package coretest

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/postern/postern/connector"
)

// MetricsBatch is the most posts that one Metrics call answers for.
const MetricsBatch = 20

// Metrics gives a post 100 impressions for each hour of its age and one
// reaction, and no other figure. It leaves out a post that it does not have.
func (p *Platform) Metrics(ctx context.Context, req connector.MetricsRequest) (connector.MetricsResult, error) {
	return call(ctx, p, "Metrics", func() (result connector.MetricsResult, _ error) {
		asked := req.RemoteIDs[:min(len(req.RemoteIDs), MetricsBatch)]
		for _, post := range p.posts {
			if slices.Contains(asked, post.ID) && post.Account == req.Account && !post.Deleted {
				hours := int64(time.Since(post.CreatedAt) / time.Hour)
				result.Posts = append(result.Posts, connector.Engagement{RemoteID: post.ID, Impressions: new(100 * hours), Reactions: new(int64(1))})
			}
		}
		return result, nil
	})
}

// Subscribe takes only [Page].
func (p *Platform) Subscribe(ctx context.Context, req connector.SubscribeRequest) (connector.SubscribeResult, error) {
	return call(ctx, p, "Subscribe", func() (result connector.SubscribeResult, err error) {
		if req.Account != Page {
			err = connector.Errorf(connector.ClassInvalid, "only a page has webhooks")
		}
		return result, err
	})
}

// Unsubscribe always succeeds.
func (p *Platform) Unsubscribe(ctx context.Context, _ connector.SubscribeRequest) (connector.SubscribeResult, error) {
	return call(ctx, p, "Unsubscribe", func() (connector.SubscribeResult, error) { return connector.SubscribeResult{}, nil })
}

// Receive answers a GET with its "challenge". Anything else is a JSON list of
// notifications, with the app's client secret as its Signature header.
func (p *Platform) Receive(ctx context.Context, req connector.ReceiveRequest) (connector.ReceiveResult, error) {
	return call(ctx, p, "Receive", func() (result connector.ReceiveResult, err error) {
		switch {
		case req.Method == http.MethodGet:
			result.Body = []byte(req.Query.Get("challenge"))
		case req.Header.Get("Signature") != req.App.ClientSecret:
			err = connector.Errorf(connector.ClassAuth, "the signature is wrong")
		case json.Unmarshal(req.Body, &result.Notifications) != nil:
			err = connector.Errorf(connector.ClassInvalid, "the body is not a list of notifications")
		}
		return result, err
	})
}

// Call answers with the request itself. Only {"method": "get"} is a read.
func (p *Platform) Call(ctx context.Context, req connector.CallRequest) (connector.CallResult, error) {
	return call(ctx, p, "Call", func() (result connector.CallResult, _ error) {
		var request struct{ Method string }
		if err := json.Unmarshal(req.Request, &request); err != nil {
			return result, connector.Errorf(connector.ClassInvalid, "method is text")
		}
		if req.ReadOnly && request.Method != "get" { //nolint:usestdlibvars // a Rest.li method, not an HTTP one
			return result, connector.Errorf(connector.ClassForbidden, "%q is not a read", request.Method)
		}
		return connector.CallResult{Status: http.StatusOK, Headers: map[string]string{"content-type": "application/json"}, Body: req.Request}, nil
	})
}
