package wire

import (
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

// server is the plugin's end of the wire.
type server struct {
	pb.UnimplementedConnectorServiceServer
	impl  Connector // a Guard, which refuses a call that is past its deadline
	loans loans
}

// serve calls method under the envelope's deadline, and encodes its error.
func serve[Req, Res any](ctx context.Context, envelope *pb.Envelope, method func(context.Context, Req) (Res, error), req Req) (Res, error) {
	if deadline := envelope.GetDeadline(); deadline != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline.AsTime())
		defer cancel()
	}
	res, err := method(ctx, req)
	if err == nil {
		return res, nil
	}
	st, err := status.New(codes.Unknown, "see the details").WithDetails(encodeError(*connector.Classify(err)))
	if err != nil {
		return res, err
	}
	return res, st.Err()
}
