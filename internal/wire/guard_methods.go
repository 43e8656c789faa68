package wire

import (
	"context"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/redact"
)

// Each method names its capability and its secrets, and leaves the rest to guarded.

func (g *Guard) Describe(ctx context.Context, r connector.DescribeRequest) (connector.Manifest, error) {
	return guarded(ctx, g, always, describe, r, nil)
}

// describe fills in the capabilities. Its parameters are a method expression's.
func describe(c connector.Connector, ctx context.Context, r connector.DescribeRequest) (connector.Manifest, error) {
	m, err := c.Describe(ctx, r)
	if m.Capabilities == nil {
		m.Capabilities = connector.Capabilities(c)
	}
	return m, err
}

func (g *Guard) Configure(ctx context.Context, r connector.ConfigureRequest) (connector.ConfigureResult, error) {
	return guarded(ctx, g, always, connector.Connector.Configure, r, nil)
}

func (g *Guard) AuthorizeURL(ctx context.Context, r connector.AuthorizeURLRequest) (connector.AuthorizeURLResult, error) {
	return guarded(ctx, g, always, connector.Connector.AuthorizeURL, r, []string{r.App.ClientSecret})
}

func (g *Guard) Exchange(ctx context.Context, r connector.ExchangeRequest) (connector.ExchangeResult, error) {
	secrets := append([]string{r.App.ClientSecret, r.CodeVerifier, r.Token.Access, r.Token.Refresh}, r.Callback["code"]...)
	res, err := guarded(ctx, g, always, connector.Connector.Exchange, r, secrets)
	g.learn(res.Token)
	return res, err
}

func (g *Guard) Check(ctx context.Context, r connector.CheckRequest) (connector.CheckResult, error) {
	secrets := secretsOf(r.Session)
	res, err := guarded(ctx, g, always, connector.Connector.Check, r, secrets)
	res.Warnings = each(res.Warnings, func(w string) string { return redact.Text(w, secrets...) })
	return res, err
}

func (g *Guard) Accounts(ctx context.Context, r connector.AccountsRequest) (connector.AccountsResult, error) {
	return guarded(ctx, g, always, connector.Connector.Accounts, r, secretsOf(r.Session))
}

func (g *Guard) Validate(ctx context.Context, r connector.ValidateRequest) (connector.ValidateResult, error) {
	return guarded(ctx, g, always, connector.Connector.Validate, r, secretsOf(r.Session))
}

func (g *Guard) Publish(ctx context.Context, r connector.PublishRequest) (connector.PublishResult, error) {
	return guarded(ctx, g, always, connector.Connector.Publish, r, secretsOf(r.Session))
}

func (g *Guard) Refresh(ctx context.Context, r connector.RefreshRequest) (connector.RefreshResult, error) {
	res, err := guarded(ctx, g, connector.CanRefresh, connector.Refresher.Refresh, r, secretsOf(r.Session))
	g.learn(res.Token)
	return res, err
}

func (g *Guard) Revoke(ctx context.Context, r connector.RevokeRequest) (connector.RevokeResult, error) {
	return guarded(ctx, g, connector.CanRevoke, connector.Revoker.Revoke, r, secretsOf(r.Session))
}

func (g *Guard) Prepare(ctx context.Context, r connector.PrepareRequest) (connector.PrepareResult, error) {
	return guarded(ctx, g, connector.CanPrepare, connector.Preparer.Prepare, r, secretsOf(r.Session))
}

func (g *Guard) Delete(ctx context.Context, r connector.DeleteRequest) (connector.DeleteResult, error) {
	return guarded(ctx, g, connector.CanDelete, connector.Deleter.Delete, r, secretsOf(r.Session))
}

func (g *Guard) Find(ctx context.Context, r connector.FindRequest) (connector.FindResult, error) {
	return guarded(ctx, g, connector.CanFind, connector.Finder.Find, r, secretsOf(r.Session))
}

func (g *Guard) Locate(ctx context.Context, r connector.LocateRequest) (connector.LocateResult, error) {
	return guarded(ctx, g, connector.CanLocate, connector.Locator.Locate, r, secretsOf(r.Session))
}

func (g *Guard) Edit(ctx context.Context, r connector.EditRequest) (connector.EditResult, error) {
	return guarded(ctx, g, connector.CanEdit, connector.Editor.Edit, r, secretsOf(r.Session))
}

func (g *Guard) Comment(ctx context.Context, r connector.CommentRequest) (connector.CommentResult, error) {
	return guarded(ctx, g, connector.CanComment, connector.Commenter.Comment, r, secretsOf(r.Session))
}

func (g *Guard) ListPosts(ctx context.Context, r connector.ListPostsRequest) (connector.ListPostsResult, error) {
	return guarded(ctx, g, connector.CanListPosts, connector.PostLister.ListPosts, r, secretsOf(r.Session))
}

func (g *Guard) Metrics(ctx context.Context, r connector.MetricsRequest) (connector.MetricsResult, error) {
	return guarded(ctx, g, connector.CanMetrics, connector.MetricsReader.Metrics, r, secretsOf(r.Session))
}

func (g *Guard) Subscribe(ctx context.Context, r connector.SubscribeRequest) (connector.SubscribeResult, error) {
	return guarded(ctx, g, connector.CanWebhooks, connector.WebhookReceiver.Subscribe, r, secretsOf(r.Session))
}

func (g *Guard) Unsubscribe(ctx context.Context, r connector.SubscribeRequest) (connector.SubscribeResult, error) {
	return guarded(ctx, g, connector.CanWebhooks, connector.WebhookReceiver.Unsubscribe, r, secretsOf(r.Session))
}

func (g *Guard) Receive(ctx context.Context, r connector.ReceiveRequest) (connector.ReceiveResult, error) {
	return guarded(ctx, g, connector.CanWebhooks, connector.WebhookReceiver.Receive, r, []string{r.App.ClientSecret})
}

func (g *Guard) Call(ctx context.Context, r connector.CallRequest) (connector.CallResult, error) {
	secrets := secretsOf(r.Session)
	res, err := guarded(ctx, g, connector.CanCall, connector.Caller.Call, r, secrets)
	res.Body = redact.JSON(res.Body, secrets...)
	res.Headers = eachValue(res.Headers, func(v string) string { return redact.Text(v, secrets...) })
	return res, err
}
