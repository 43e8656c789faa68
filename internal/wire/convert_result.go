package wire

import (
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

func encodeProblem(p connector.Problem) *pb.Problem {
	return &pb.Problem{Field: p.Field, Message: p.Message}
}

func decodeProblem(p *pb.Problem) connector.Problem {
	return connector.Problem{Field: p.GetField(), Message: p.GetMessage()}
}

func encodeSpan(s connector.Span) *pb.Span {
	return &pb.Span{Kind: string(s.Kind), Text: s.Text}
}

func decodeSpan(s *pb.Span) connector.Span {
	return connector.Span{Kind: connector.SpanKind(s.GetKind()), Text: s.GetText()}
}

func encodeRemotePost(p connector.RemotePost) *pb.RemotePost {
	return &pb.RemotePost{Id: p.ID, Url: p.URL, Text: p.Text, CreatedAt: encodeTime(p.CreatedAt)}
}

func decodeRemotePost(p *pb.RemotePost) connector.RemotePost {
	return connector.RemotePost{
		ID:        p.GetId(),
		URL:       p.GetUrl(),
		Text:      p.GetText(),
		CreatedAt: decodeTime(p.GetCreatedAt()),
	}
}

func encodeEngagement(e connector.Engagement) *pb.Engagement {
	return &pb.Engagement{
		RemoteId:    e.RemoteID,
		Impressions: e.Impressions,
		Clicks:      e.Clicks,
		Reactions:   e.Reactions,
		Comments:    e.Comments,
		Reshares:    e.Reshares,
	}
}

func decodeEngagement(e *pb.Engagement) connector.Engagement {
	return connector.Engagement{
		RemoteID:    e.GetRemoteId(),
		Impressions: e.Impressions,
		Clicks:      e.Clicks,
		Reactions:   e.Reactions,
		Comments:    e.Comments,
		Reshares:    e.Reshares,
	}
}

func encodeNotification(n connector.Notification) *pb.Notification {
	return &pb.Notification{
		Id:       n.ID,
		Type:     n.Type,
		Account:  n.Account,
		RemoteId: n.RemoteID,
		At:       encodeTime(n.At),
		Data:     n.Data,
		KeepFor:  durationpb.New(n.KeepFor),
	}
}

func decodeNotification(n *pb.Notification) connector.Notification {
	return connector.Notification{
		ID:       n.GetId(),
		Type:     n.GetType(),
		Account:  n.GetAccount(),
		RemoteID: n.GetRemoteId(),
		At:       decodeTime(n.GetAt()),
		Data:     n.GetData(),
		KeepFor:  n.GetKeepFor().AsDuration(),
	}
}

func encodeError(e connector.Error) *pb.Error {
	return &pb.Error{
		Class:        string(e.Class),
		Message:      e.Message,
		MaybeApplied: e.MaybeApplied,
		RetryAt:      encodeTime(e.RetryAt),
		RequestId:    e.RequestID,
		Existing:     encodeRemotePost(e.Existing),
		Quota:        string(e.Quota),
	}
}

func decodeError(e *pb.Error) connector.Error {
	return connector.Error{
		Class:        connector.Class(e.GetClass()),
		Message:      e.GetMessage(),
		MaybeApplied: e.GetMaybeApplied(),
		RetryAt:      decodeTime(e.GetRetryAt()),
		RequestID:    e.GetRequestId(),
		Existing:     decodeRemotePost(e.GetExisting()),
		Quota:        connector.QuotaScope(e.GetQuota()),
	}
}
