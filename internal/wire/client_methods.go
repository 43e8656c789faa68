package wire

import (
	"context"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

// Each method encodes its request and decodes the answer. After an error the
// answer is nil, which decodes to a zero result.

func (c *client) Describe(ctx context.Context, _ connector.DescribeRequest) (connector.Manifest, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Describe, &pb.DescribeRequest{Envelope: &call.envelope})
	return decodeManifest(out.GetManifest()), err
}

func (c *client) Configure(ctx context.Context, r connector.ConfigureRequest) (connector.ConfigureResult, error) {
	call := c.begin(ctx)
	_, err := send(call, c.rpc.Configure, &pb.ConfigureRequest{Envelope: &call.envelope, Settings: r.Settings})
	return connector.ConfigureResult{}, err
}

func (c *client) AuthorizeURL(ctx context.Context, r connector.AuthorizeURLRequest) (connector.AuthorizeURLResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.AuthorizeURL, &pb.AuthorizeURLRequest{
		Envelope:      &call.envelope,
		App:           encodeApp(r.App),
		RedirectUrl:   r.RedirectURL,
		State:         r.State,
		CodeChallenge: r.CodeChallenge,
	})
	return connector.AuthorizeURLResult{URL: out.GetUrl()}, err
}

func (c *client) Exchange(ctx context.Context, r connector.ExchangeRequest) (connector.ExchangeResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Exchange, &pb.ExchangeRequest{
		Envelope:     &call.envelope,
		App:          encodeApp(r.App),
		Grant:        string(r.Grant),
		Callback:     encodeValues(r.Callback),
		RedirectUrl:  r.RedirectURL,
		CodeVerifier: r.CodeVerifier,
		Token:        encodeToken(r.Token),
		Params:       r.Params,
	})
	return connector.ExchangeResult{
		Token:   decodeToken(out.GetToken()),
		Account: decodeAccount(out.GetAccount()),
	}, err
}

func (c *client) Check(ctx context.Context, r connector.CheckRequest) (connector.CheckResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Check, &pb.CheckRequest{Envelope: &call.envelope, Session: encodeSession(r.Session)})
	return connector.CheckResult{Warnings: out.GetWarnings()}, err
}

func (c *client) Accounts(ctx context.Context, r connector.AccountsRequest) (connector.AccountsResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Accounts, &pb.AccountsRequest{Envelope: &call.envelope, Session: encodeSession(r.Session)})
	return connector.AccountsResult{Accounts: each(out.GetAccounts(), decodeAccount)}, err
}

func (c *client) Validate(ctx context.Context, r connector.ValidateRequest) (connector.ValidateResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Validate, &pb.ValidateRequest{
		Envelope:  &call.envelope,
		Session:   encodeSession(r.Session),
		Post:      call.files.encodePost(r.Post),
		Published: optional(r.Published, call.files.encodePost),
		Explain:   r.Explain,
	})
	return connector.ValidateResult{
		Problems: each(out.GetProblems(), decodeProblem),
		Warnings: out.GetWarnings(),
		Length:   int(out.GetLength()),
		Preview:  each(out.GetPreview(), decodeSpan),
		Request:  out.GetRequest(),
	}, err
}

func (c *client) Publish(ctx context.Context, r connector.PublishRequest) (connector.PublishResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Publish, &pb.PublishRequest{
		Envelope:   &call.envelope,
		Session:    encodeSession(r.Session),
		Post:       call.files.encodePost(r.Post),
		Checkpoint: r.Checkpoint,
		Key:        r.Key,
	})
	return connector.PublishResult{Post: decodeRemotePost(out.GetPost()), RequestID: out.GetRequestId()}, err
}

func (c *client) Refresh(ctx context.Context, r connector.RefreshRequest) (connector.RefreshResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Refresh, &pb.RefreshRequest{Envelope: &call.envelope, Session: encodeSession(r.Session)})
	return connector.RefreshResult{Token: decodeToken(out.GetToken())}, err
}

func (c *client) Revoke(ctx context.Context, r connector.RevokeRequest) (connector.RevokeResult, error) {
	call := c.begin(ctx)
	_, err := send(call, c.rpc.Revoke, &pb.RevokeRequest{Envelope: &call.envelope, Session: encodeSession(r.Session)})
	return connector.RevokeResult{}, err
}

func (c *client) Prepare(ctx context.Context, r connector.PrepareRequest) (connector.PrepareResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Prepare, &pb.PrepareRequest{
		Envelope:   &call.envelope,
		Session:    encodeSession(r.Session),
		Post:       call.files.encodePost(r.Post),
		Checkpoint: r.Checkpoint,
	})
	return connector.PrepareResult{
		Checkpoint: out.GetCheckpoint(),
		Done:       out.GetDone(),
		Wait:       out.GetWait().AsDuration(),
		Unmetered:  out.GetUnmetered(),
		Sent:       out.GetSent(),
		Total:      out.GetTotal(),
	}, err
}

func (c *client) Delete(ctx context.Context, r connector.DeleteRequest) (connector.DeleteResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Delete, &pb.DeleteRequest{
		Envelope: &call.envelope,
		Session:  encodeSession(r.Session),
		Account:  r.Account,
		RemoteId: r.RemoteID,
	})
	return connector.DeleteResult{RequestID: out.GetRequestId()}, err
}

func (c *client) Find(ctx context.Context, r connector.FindRequest) (connector.FindResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Find, &pb.FindRequest{
		Envelope:   &call.envelope,
		Session:    encodeSession(r.Session),
		Post:       call.files.encodePost(r.Post),
		Checkpoint: r.Checkpoint,
		Since:      encodeTime(r.Since),
	})
	return connector.FindResult{Posts: each(out.GetPosts(), decodeRemotePost)}, err
}

func (c *client) Locate(ctx context.Context, r connector.LocateRequest) (connector.LocateResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Locate, &pb.LocateRequest{
		Envelope:  &call.envelope,
		Session:   encodeSession(r.Session),
		Reference: r.Reference,
	})
	return connector.LocateResult{Post: decodeRemotePost(out.GetPost())}, err
}

func (c *client) Edit(ctx context.Context, r connector.EditRequest) (connector.EditResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Edit, &pb.EditRequest{
		Envelope: &call.envelope,
		Session:  encodeSession(r.Session),
		RemoteId: r.RemoteID,
		Post:     call.files.encodePost(r.Post),
	})
	return connector.EditResult{RequestID: out.GetRequestId()}, err
}

func (c *client) Comment(ctx context.Context, r connector.CommentRequest) (connector.CommentResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Comment, &pb.CommentRequest{
		Envelope: &call.envelope,
		Session:  encodeSession(r.Session),
		Account:  r.Account,
		RemoteId: r.RemoteID,
		Text:     r.Text,
	})
	return connector.CommentResult{ID: out.GetId(), RequestID: out.GetRequestId()}, err
}

func (c *client) ListPosts(ctx context.Context, r connector.ListPostsRequest) (connector.ListPostsResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.ListPosts, &pb.ListPostsRequest{
		Envelope: &call.envelope,
		Session:  encodeSession(r.Session),
		Account:  r.Account,
		Limit:    int64(r.Limit),
		Cursor:   r.Cursor,
	})
	return connector.ListPostsResult{Posts: each(out.GetPosts(), decodeRemotePost), Next: out.GetNext()}, err
}

func (c *client) Metrics(ctx context.Context, r connector.MetricsRequest) (connector.MetricsResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Metrics, &pb.MetricsRequest{
		Envelope:  &call.envelope,
		Session:   encodeSession(r.Session),
		Account:   r.Account,
		RemoteIds: r.RemoteIDs,
	})
	return connector.MetricsResult{
		Posts:    each(out.GetPosts(), decodeEngagement),
		Requests: int(out.GetRequests()),
	}, err
}

func (c *client) Subscribe(ctx context.Context, r connector.SubscribeRequest) (connector.SubscribeResult, error) {
	call := c.begin(ctx)
	_, err := send(call, c.rpc.Subscribe, &pb.SubscribeRequest{
		Envelope: &call.envelope,
		Session:  encodeSession(r.Session),
		Account:  r.Account,
		Url:      r.URL,
	})
	return connector.SubscribeResult{}, err
}

func (c *client) Unsubscribe(ctx context.Context, r connector.SubscribeRequest) (connector.SubscribeResult, error) {
	call := c.begin(ctx)
	_, err := send(call, c.rpc.Unsubscribe, &pb.UnsubscribeRequest{
		Envelope: &call.envelope,
		Session:  encodeSession(r.Session),
		Account:  r.Account,
		Url:      r.URL,
	})
	return connector.SubscribeResult{}, err
}

func (c *client) Receive(ctx context.Context, r connector.ReceiveRequest) (connector.ReceiveResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Receive, &pb.ReceiveRequest{
		Envelope: &call.envelope,
		App:      encodeApp(r.App),
		Method:   r.Method,
		Query:    encodeValues(r.Query),
		Header:   encodeValues(r.Header),
		Body:     r.Body,
	})
	return connector.ReceiveResult{
		Notifications: each(out.GetNotifications(), decodeNotification),
		ContentType:   out.GetContentType(),
		Body:          out.GetBody(),
	}, err
}

func (c *client) Call(ctx context.Context, r connector.CallRequest) (connector.CallResult, error) {
	call := c.begin(ctx)
	out, err := send(call, c.rpc.Call, &pb.CallRequest{
		Envelope: &call.envelope,
		Session:  encodeSession(r.Session),
		Request:  r.Request,
		ReadOnly: r.ReadOnly,
	})
	return connector.CallResult{Status: int(out.GetStatus()), Headers: out.GetHeaders(), Body: out.GetBody()}, err
}
