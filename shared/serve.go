// Package shared turns a connector into a Postern plugin. A plugin's main
// function is one call to [Serve], and its file is named postern-plugin-NAME.
//
// The protocol's source is in the proto directory. None of it is exported
// here, so that an author never has to touch protobuf or gRPC.
package shared

import (
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire"
)

// Option adjusts [Serve]. This version has none.
type Option interface{ option() }

// Serve answers the host's calls with c until the host stops the plugin or
// ends, and then exits the process. It ignores SIGINT and SIGTERM, so that the
// host can finish the calls in flight first. It owns standard input and output.
//
// Run by hand, the plugin prints what it is and exits.
func Serve(c connector.Connector, _ ...Option) {
	if os.Getenv(wire.Handshake.MagicCookieKey) != wire.Handshake.MagicCookieValue {
		if err := introduce(os.Stdout, c); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}

	// A closed terminal or a log line to a dead host would otherwise end the
	// process before it has removed its socket.
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	go func() {
		// The host holds the other end and never writes. The system closes it
		// however the host ends.
		_, _ = io.Copy(io.Discard, os.Stdin)
		exit()
	}()
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: wire.Handshake,
		Plugins:         plugin.PluginSet{wire.Service: wire.Plugin{Connector: c, Log: logger}},
		GRPCServer:      wire.NewServer,
		Logger:          logger,
	})
	exit()
}

// exit removes the directory that go-plugin made for this process's socket,
// which a host that was killed cannot do.
func exit() {
	if dir := os.Getenv(plugin.EnvUnixSocketDir); strings.HasPrefix(filepath.Base(dir), "plugin-dir") {
		_ = os.RemoveAll(dir) // no one is left to tell
	}
	os.Exit(0)
}

// logger is made before go-plugin replaces os.Stderr, so that it writes
// straight to the host, and its last lines survive a crash.
var logger = hclog.New(&hclog.LoggerOptions{
	Level:      hclog.LevelFromString(os.Getenv(wire.LogLevelEnv)),
	Output:     os.Stderr,
	JSONFormat: true,
})

// Logger returns the plugin's logger. Its lines appear in the host's log, at
// the host's level, with the secrets of recent calls removed.
func Logger() hclog.Logger { return logger }
