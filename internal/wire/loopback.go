package wire

import (
	"context"
	"fmt"
	"net"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/postern/postern/connector"
)

// Loopback serves c over real gRPC inside this process, and returns it as a
// host would see it, with secrets scrubbed from its errors. Call stop when done.
func Loopback(c connector.Connector) (remote Connector, stop func(), err error) {
	log := hclog.NewNullLogger()
	srv := NewServer(nil)
	if err := (Plugin{Connector: c, Log: log}).GRPCServer(nil, srv); err != nil {
		srv.Stop()
		return nil, nil, err
	}
	listener := bufconn.Listen(firstChunk)
	conn, err := grpc.NewClient("passthrough:///loopback", append(DialOptions(),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			return listener.DialContext(ctx)
		}),
	)...)
	if err != nil {
		srv.Stop()
		return nil, nil, fmt.Errorf("connect to the connector: %w", err)
	}
	go func() { _ = srv.Serve(listener) }() // a listener in memory fails only by being stopped
	return Local(newClient(conn), log), func() {
		srv.Stop()
		_ = conn.Close()
	}, nil
}
