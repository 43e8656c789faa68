package wire

import (
	"context"
	"errors"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

// Grace is how long past a call's deadline the host waits for the connector's
// own account of it, which can tell a request that never left from one that did.
const Grace = 2 * time.Second

// client is the host's end of the wire.
type client struct {
	rpc pb.ConnectorServiceClient
}

func newClient(conn grpc.ClientConnInterface) Connector {
	return &client{rpc: pb.NewConnectorServiceClient(conn)}
}

// outgoing is one call, from the encoding of its request until it returns.
type outgoing struct {
	ctx      context.Context
	rpc      pb.ConnectorServiceClient
	envelope pb.Envelope
	files    lender
}

func (c *client) begin(ctx context.Context) *outgoing {
	call := &outgoing{ctx: ctx, rpc: c.rpc}
	if deadline, ok := ctx.Deadline(); ok {
		call.envelope.Deadline = encodeTime(deadline)
	}
	return call
}

// send makes the call. The request must carry the call's envelope.
func send[Req, Res any](call *outgoing, method func(context.Context, Req, ...grpc.CallOption) (*Res, error), req Req) (*Res, error) {
	ctx, cancel := withGrace(call.ctx)
	defer cancel()
	if len(call.files.contents) > 0 {
		loan, end, err := call.files.lend(ctx, call.rpc)
		if err != nil {
			return nil, classify(err, false)
		}
		defer end()
		call.envelope.Loan = loan
	}
	// gRPC names the peer only if it opened a stream to it.
	var reached peer.Peer
	res, err := method(ctx, req, grpc.Peer(&reached))
	if err != nil {
		return nil, classify(err, reached.Addr != nil)
	}
	return res, nil
}

// withGrace returns a context that ends at once if parent is cancelled, but
// [Grace] after parent's deadline.
func withGrace(parent context.Context) (context.Context, context.CancelFunc) {
	if _, ok := parent.Deadline(); !ok {
		return parent, func() {}
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	stop := context.AfterFunc(parent, func() {
		if errors.Is(parent.Err(), context.DeadlineExceeded) {
			time.AfterFunc(Grace, cancel)
		} else {
			cancel()
		}
	})
	return ctx, func() {
		stop()
		cancel()
	}
}

// classify reads a gRPC error. Sent is whether the plugin may have seen the call.
func classify(err error, sent bool) *connector.Error {
	st := status.Convert(err)
	for _, detail := range st.Details() {
		if e, ok := detail.(*pb.Error); ok {
			return new(decodeError(e))
		}
	}
	if !sent {
		return connector.Errorf(connector.ClassUnreachable, "cannot reach the plugin: %s", st.Message())
	}
	e := &connector.Error{Class: connector.ClassTransient, MaybeApplied: true}
	switch st.Code() {
	case codes.Unimplemented:
		return connector.Errorf(connector.ClassUnsupported, "the plugin is too old for this call; upgrade it (%s)", st.Message())
	case codes.Canceled:
		e.Message = "the plugin had not answered when the call was cancelled or ran out of time"
	default:
		e.Message = "the plugin stopped before it answered: " + st.Message()
	}
	return e
}
