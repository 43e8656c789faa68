package wire

import (
	"context"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

// Each method decodes its request and encodes the result, which gRPC drops if
// there is an error.

func (s *server) Describe(ctx context.Context, r *pb.DescribeRequest) (*pb.DescribeResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Describe, connector.DescribeRequest{})
	return &pb.DescribeResponse{Manifest: encodeManifest(out)}, err
}

func (s *server) Configure(ctx context.Context, r *pb.ConfigureRequest) (*pb.ConfigureResponse, error) {
	_, err := serve(ctx, r.GetEnvelope(), s.impl.Configure, connector.ConfigureRequest{Settings: r.GetSettings()})
	return &pb.ConfigureResponse{}, err
}

func (s *server) AuthorizeURL(ctx context.Context, r *pb.AuthorizeURLRequest) (*pb.AuthorizeURLResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.AuthorizeURL, connector.AuthorizeURLRequest{
		App:           decodeApp(r.GetApp()),
		RedirectURL:   r.GetRedirectUrl(),
		State:         r.GetState(),
		CodeChallenge: r.GetCodeChallenge(),
	})
	return &pb.AuthorizeURLResponse{Url: out.URL}, err
}

func (s *server) Exchange(ctx context.Context, r *pb.ExchangeRequest) (*pb.ExchangeResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Exchange, connector.ExchangeRequest{
		App:          decodeApp(r.GetApp()),
		Grant:        connector.Grant(r.GetGrant()),
		Callback:     decodeValues(r.GetCallback()),
		RedirectURL:  r.GetRedirectUrl(),
		CodeVerifier: r.GetCodeVerifier(),
		Token:        decodeToken(r.GetToken()),
		Params:       r.GetParams(),
	})
	return &pb.ExchangeResponse{Token: encodeToken(out.Token), Account: encodeAccount(out.Account)}, err
}

func (s *server) Check(ctx context.Context, r *pb.CheckRequest) (*pb.CheckResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Check, connector.CheckRequest{Session: decodeSession(r.GetSession())})
	return &pb.CheckResponse{Warnings: out.Warnings}, err
}

func (s *server) Accounts(ctx context.Context, r *pb.AccountsRequest) (*pb.AccountsResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Accounts, connector.AccountsRequest{Session: decodeSession(r.GetSession())})
	return &pb.AccountsResponse{Accounts: each(out.Accounts, encodeAccount)}, err
}

func (s *server) Validate(ctx context.Context, r *pb.ValidateRequest) (*pb.ValidateResponse, error) {
	files := s.loans.find(r.GetEnvelope().GetLoan())
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Validate, connector.ValidateRequest{
		Session:   decodeSession(r.GetSession()),
		Post:      files.decodePost(r.GetPost()),
		Published: present(r.GetPublished(), files.decodePost),
		Explain:   r.GetExplain(),
	})
	return &pb.ValidateResponse{
		Problems: each(out.Problems, encodeProblem),
		Warnings: out.Warnings,
		Length:   int64(out.Length),
		Preview:  each(out.Preview, encodeSpan),
		Request:  out.Request,
	}, err
}

func (s *server) Publish(ctx context.Context, r *pb.PublishRequest) (*pb.PublishResponse, error) {
	files := s.loans.find(r.GetEnvelope().GetLoan())
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Publish, connector.PublishRequest{
		Session:    decodeSession(r.GetSession()),
		Post:       files.decodePost(r.GetPost()),
		Checkpoint: r.GetCheckpoint(),
		Key:        r.GetKey(),
	})
	return &pb.PublishResponse{Post: encodeRemotePost(out.Post), RequestId: out.RequestID}, err
}

func (s *server) Refresh(ctx context.Context, r *pb.RefreshRequest) (*pb.RefreshResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Refresh, connector.RefreshRequest{Session: decodeSession(r.GetSession())})
	return &pb.RefreshResponse{Token: encodeToken(out.Token)}, err
}

func (s *server) Revoke(ctx context.Context, r *pb.RevokeRequest) (*pb.RevokeResponse, error) {
	_, err := serve(ctx, r.GetEnvelope(), s.impl.Revoke, connector.RevokeRequest{Session: decodeSession(r.GetSession())})
	return &pb.RevokeResponse{}, err
}

func (s *server) Prepare(ctx context.Context, r *pb.PrepareRequest) (*pb.PrepareResponse, error) {
	files := s.loans.find(r.GetEnvelope().GetLoan())
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Prepare, connector.PrepareRequest{
		Session:    decodeSession(r.GetSession()),
		Post:       files.decodePost(r.GetPost()),
		Checkpoint: r.GetCheckpoint(),
	})
	return &pb.PrepareResponse{
		Checkpoint: out.Checkpoint,
		Done:       out.Done,
		Wait:       durationpb.New(out.Wait),
		Unmetered:  out.Unmetered,
		Sent:       out.Sent,
		Total:      out.Total,
	}, err
}

func (s *server) Delete(ctx context.Context, r *pb.DeleteRequest) (*pb.DeleteResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Delete, connector.DeleteRequest{
		Session:  decodeSession(r.GetSession()),
		Account:  r.GetAccount(),
		RemoteID: r.GetRemoteId(),
	})
	return &pb.DeleteResponse{RequestId: out.RequestID}, err
}

func (s *server) Find(ctx context.Context, r *pb.FindRequest) (*pb.FindResponse, error) {
	files := s.loans.find(r.GetEnvelope().GetLoan())
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Find, connector.FindRequest{
		Session:    decodeSession(r.GetSession()),
		Post:       files.decodePost(r.GetPost()),
		Checkpoint: r.GetCheckpoint(),
		Since:      decodeTime(r.GetSince()),
	})
	return &pb.FindResponse{Posts: each(out.Posts, encodeRemotePost)}, err
}

func (s *server) Locate(ctx context.Context, r *pb.LocateRequest) (*pb.LocateResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Locate, connector.LocateRequest{Session: decodeSession(r.GetSession()), Reference: r.GetReference()})
	return &pb.LocateResponse{Post: encodeRemotePost(out.Post)}, err
}

func (s *server) Edit(ctx context.Context, r *pb.EditRequest) (*pb.EditResponse, error) {
	files := s.loans.find(r.GetEnvelope().GetLoan())
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Edit, connector.EditRequest{
		Session:  decodeSession(r.GetSession()),
		RemoteID: r.GetRemoteId(),
		Post:     files.decodePost(r.GetPost()),
	})
	return &pb.EditResponse{RequestId: out.RequestID}, err
}

func (s *server) Comment(ctx context.Context, r *pb.CommentRequest) (*pb.CommentResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Comment, connector.CommentRequest{
		Session:  decodeSession(r.GetSession()),
		Account:  r.GetAccount(),
		RemoteID: r.GetRemoteId(),
		Text:     r.GetText(),
	})
	return &pb.CommentResponse{Id: out.ID, RequestId: out.RequestID}, err
}

func (s *server) ListPosts(ctx context.Context, r *pb.ListPostsRequest) (*pb.ListPostsResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.ListPosts, connector.ListPostsRequest{
		Session: decodeSession(r.GetSession()),
		Account: r.GetAccount(),
		Limit:   int(r.GetLimit()),
		Cursor:  r.GetCursor(),
	})
	return &pb.ListPostsResponse{Posts: each(out.Posts, encodeRemotePost), Next: out.Next}, err
}

func (s *server) Metrics(ctx context.Context, r *pb.MetricsRequest) (*pb.MetricsResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Metrics, connector.MetricsRequest{
		Session:   decodeSession(r.GetSession()),
		Account:   r.GetAccount(),
		RemoteIDs: r.GetRemoteIds(),
	})
	return &pb.MetricsResponse{Posts: each(out.Posts, encodeEngagement), Requests: int64(out.Requests)}, err
}

func (s *server) Subscribe(ctx context.Context, r *pb.SubscribeRequest) (*pb.SubscribeResponse, error) {
	_, err := serve(ctx, r.GetEnvelope(), s.impl.Subscribe, connector.SubscribeRequest{
		Session: decodeSession(r.GetSession()),
		Account: r.GetAccount(),
		URL:     r.GetUrl(),
	})
	return &pb.SubscribeResponse{}, err
}

func (s *server) Unsubscribe(ctx context.Context, r *pb.UnsubscribeRequest) (*pb.UnsubscribeResponse, error) {
	_, err := serve(ctx, r.GetEnvelope(), s.impl.Unsubscribe, connector.SubscribeRequest{
		Session: decodeSession(r.GetSession()),
		Account: r.GetAccount(),
		URL:     r.GetUrl(),
	})
	return &pb.UnsubscribeResponse{}, err
}

func (s *server) Receive(ctx context.Context, r *pb.ReceiveRequest) (*pb.ReceiveResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Receive, connector.ReceiveRequest{
		App:    decodeApp(r.GetApp()),
		Method: r.GetMethod(),
		Query:  decodeValues(r.GetQuery()),
		Header: decodeValues(r.GetHeader()),
		Body:   r.GetBody(),
	})
	return &pb.ReceiveResponse{
		Notifications: each(out.Notifications, encodeNotification),
		ContentType:   out.ContentType,
		Body:          out.Body,
	}, err
}

func (s *server) Call(ctx context.Context, r *pb.CallRequest) (*pb.CallResponse, error) {
	out, err := serve(ctx, r.GetEnvelope(), s.impl.Call, connector.CallRequest{
		Session:  decodeSession(r.GetSession()),
		Request:  r.GetRequest(),
		ReadOnly: r.GetReadOnly(),
	})
	return &pb.CallResponse{Status: int64(out.Status), Headers: out.Headers, Body: out.Body}, err
}
