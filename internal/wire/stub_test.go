package wire

import (
	"context"
	"testing"

	"github.com/postern/postern/connector"
)

// stub is a connector with every capability, whose methods all call it. A nil
// result stands for the zero one.
type stub func(ctx context.Context, method string, req any) (any, error)

func answer[Res any](ctx context.Context, s stub, method string, req any) (Res, error) {
	out, err := s(ctx, method, req)
	res, _ := out.(Res)
	return res, err
}

// serveStub returns c as a host sees it over gRPC.
func serveStub(t testing.TB, c connector.Connector) (Connector, func()) {
	t.Helper()
	remote, stop, err := Loopback(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	return remote, stop
}

func wantClass(t *testing.T, err error, class connector.Class, maybeApplied bool) {
	t.Helper()
	if e := connector.Classify(err); e == nil || e.Class != class || e.MaybeApplied != maybeApplied {
		t.Fatalf("got %#v, want class %q with MaybeApplied %v", e, class, maybeApplied)
	}
}

func (s stub) Describe(ctx context.Context, r connector.DescribeRequest) (connector.Manifest, error) {
	return answer[connector.Manifest](ctx, s, "Describe", r)
}

func (s stub) Configure(ctx context.Context, r connector.ConfigureRequest) (connector.ConfigureResult, error) {
	return answer[connector.ConfigureResult](ctx, s, "Configure", r)
}

func (s stub) AuthorizeURL(ctx context.Context, r connector.AuthorizeURLRequest) (connector.AuthorizeURLResult, error) {
	return answer[connector.AuthorizeURLResult](ctx, s, "AuthorizeURL", r)
}

func (s stub) Exchange(ctx context.Context, r connector.ExchangeRequest) (connector.ExchangeResult, error) {
	return answer[connector.ExchangeResult](ctx, s, "Exchange", r)
}

func (s stub) Check(ctx context.Context, r connector.CheckRequest) (connector.CheckResult, error) {
	return answer[connector.CheckResult](ctx, s, "Check", r)
}

func (s stub) Accounts(ctx context.Context, r connector.AccountsRequest) (connector.AccountsResult, error) {
	return answer[connector.AccountsResult](ctx, s, "Accounts", r)
}

func (s stub) Validate(ctx context.Context, r connector.ValidateRequest) (connector.ValidateResult, error) {
	return answer[connector.ValidateResult](ctx, s, "Validate", r)
}

func (s stub) Publish(ctx context.Context, r connector.PublishRequest) (connector.PublishResult, error) {
	return answer[connector.PublishResult](ctx, s, "Publish", r)
}

func (s stub) Refresh(ctx context.Context, r connector.RefreshRequest) (connector.RefreshResult, error) {
	return answer[connector.RefreshResult](ctx, s, "Refresh", r)
}

func (s stub) Revoke(ctx context.Context, r connector.RevokeRequest) (connector.RevokeResult, error) {
	return answer[connector.RevokeResult](ctx, s, "Revoke", r)
}

func (s stub) Prepare(ctx context.Context, r connector.PrepareRequest) (connector.PrepareResult, error) {
	return answer[connector.PrepareResult](ctx, s, "Prepare", r)
}

func (s stub) Delete(ctx context.Context, r connector.DeleteRequest) (connector.DeleteResult, error) {
	return answer[connector.DeleteResult](ctx, s, "Delete", r)
}

func (s stub) Find(ctx context.Context, r connector.FindRequest) (connector.FindResult, error) {
	return answer[connector.FindResult](ctx, s, "Find", r)
}

func (s stub) Locate(ctx context.Context, r connector.LocateRequest) (connector.LocateResult, error) {
	return answer[connector.LocateResult](ctx, s, "Locate", r)
}

func (s stub) Edit(ctx context.Context, r connector.EditRequest) (connector.EditResult, error) {
	return answer[connector.EditResult](ctx, s, "Edit", r)
}

func (s stub) Comment(ctx context.Context, r connector.CommentRequest) (connector.CommentResult, error) {
	return answer[connector.CommentResult](ctx, s, "Comment", r)
}

func (s stub) ListPosts(ctx context.Context, r connector.ListPostsRequest) (connector.ListPostsResult, error) {
	return answer[connector.ListPostsResult](ctx, s, "ListPosts", r)
}

func (s stub) Metrics(ctx context.Context, r connector.MetricsRequest) (connector.MetricsResult, error) {
	return answer[connector.MetricsResult](ctx, s, "Metrics", r)
}

func (s stub) Subscribe(ctx context.Context, r connector.SubscribeRequest) (connector.SubscribeResult, error) {
	return answer[connector.SubscribeResult](ctx, s, "Subscribe", r)
}

func (s stub) Unsubscribe(ctx context.Context, r connector.SubscribeRequest) (connector.SubscribeResult, error) {
	return answer[connector.SubscribeResult](ctx, s, "Unsubscribe", r)
}

func (s stub) Receive(ctx context.Context, r connector.ReceiveRequest) (connector.ReceiveResult, error) {
	return answer[connector.ReceiveResult](ctx, s, "Receive", r)
}

func (s stub) Call(ctx context.Context, r connector.CallRequest) (connector.CallResult, error) {
	return answer[connector.CallResult](ctx, s, "Call", r)
}
