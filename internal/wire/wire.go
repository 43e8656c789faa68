// Package wire carries the connector contract over gRPC, for both the host and
// the plugin. It must never send a call twice, and never reports a call as not
// applied unless the connector said so or certainly did not see it.
package wire

import (
	"context"
	"errors"
	"math"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

const (
	// Protocol is the version of shared/proto. Adding a field or a method
	// does not change it.
	Protocol = 1
	// FilePrefix and a connector's name make the name of its plugin's file.
	FilePrefix = "postern-plugin-"
	// Service is the name under which go-plugin dispenses the connector.
	Service = "connector"
	// LogLevelEnv tells a plugin the host's log level, so that it does not
	// write lines that the host would drop.
	LogLevelEnv = "PLUGIN_LOG_LEVEL"
)

// Handshake is how a host and a plugin recognise each other.
var Handshake = plugin.HandshakeConfig{
	ProtocolVersion:  Protocol,
	MagicCookieKey:   "POSTERN_PLUGIN",
	MagicCookieValue: "connector",
}

// Connector has every method that a connector can have. One that the
// connector behind it lacks fails with [connector.ClassUnsupported]. Every
// error that it returns is a *[connector.Error].
type Connector interface {
	connector.Connector
	connector.Refresher
	connector.Revoker
	connector.Preparer
	connector.Deleter
	connector.Finder
	connector.Locator
	connector.Editor
	connector.Commenter
	connector.PostLister
	connector.MetricsReader
	connector.WebhookReceiver
	connector.Caller
}

const (
	// Fixed windows spare each call the pings with which gRPC would measure
	// a link that is always local.
	streamWindow = 2 * maxChunk
	connWindow   = 32 * maxChunk
	// serverWorkers keep their grown stacks from call to call. Calls beyond
	// their number get a goroutine each.
	serverWorkers = 128
	// maxTrailers bounds an error, which travels in the trailers.
	maxTrailers = 16 << 20
)

// NewServer makes the plugin's gRPC server.
func NewServer(opts []grpc.ServerOption) *grpc.Server {
	return grpc.NewServer(append(opts,
		grpc.NumStreamWorkers(serverWorkers),
		grpc.StaticStreamWindowSize(streamWindow),
		grpc.StaticConnWindowSize(connWindow),
		grpc.MaxRecvMsgSize(math.MaxInt32), // the host limits what it accepts
	)...)
}

// DialOptions are for the host's connection to a plugin.
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{
		// gRPC still repeats a stream that it never wrote or that the server
		// refused unread, neither of which a connector can have seen.
		grpc.WithDisableRetry(),
		grpc.WithDisableServiceConfig(),
		grpc.WithIdleTimeout(0),
		grpc.WithStaticStreamWindowSize(streamWindow),
		grpc.WithStaticConnWindowSize(connWindow),
		grpc.WithMaxHeaderListSize(maxTrailers),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}
}

// Plugin joins the protocol to go-plugin. The host uses the zero value, and is
// dispensed a [Connector] that it should put behind a [Guard].
type Plugin struct {
	plugin.NetRPCUnsupportedPlugin
	Connector connector.Connector
	Log       hclog.Logger
}

// GRPCServer implements [plugin.GRPCPlugin].
func (p Plugin) GRPCServer(_ *plugin.GRPCBroker, s *grpc.Server) error {
	if p.Connector == nil {
		return errors.New("there is no connector to serve")
	}
	pb.RegisterConnectorServiceServer(s, &server{impl: Local(p.Connector, p.Log)})
	return nil
}

// GRPCClient implements [plugin.GRPCPlugin].
func (Plugin) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return newClient(conn), nil
}
