package plugins

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire"
)

// launch runs a slot's binary and configures it. If it fails, nothing is left.
func launch(ctx context.Context, dir string, opts Options, s *slot) (*instance, connector.Manifest, error) {
	var none connector.Manifest
	path, err := locate(dir, s.name)
	if err != nil {
		return nil, none, err
	}
	if err := verify(path, opts.SHA256); err != nil {
		return nil, none, err
	}

	env := append(allowedEnv(os.Environ()), wire.LogLevelEnv+"="+s.log.GetLevel().String())
	p := newProcess(path, env, newRelay(s.log, &s.secrets))
	p.client = plugin.NewClient(&plugin.ClientConfig{
		HandshakeConfig:  wire.Handshake,
		Plugins:          plugin.PluginSet{wire.Service: wire.Plugin{}},
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		AutoMTLS:         true,
		RunnerFunc:       p.runner,
		SkipHostEnv:      true,
		UnixSocketConfig: &plugin.UnixSocketConfig{TempDir: socketParent()},
		GRPCDialOptions:  wire.DialOptions(),
		SyncStdout:       newRelay(s.log, &s.secrets),
		SyncStderr:       newRelay(s.log, &s.secrets),
		// The supervisor reports each start and exit, and the relays carry the
		// plugin's own log, so go-plugin's would only repeat them.
		Logger: hclog.NewNullLogger(),
	})

	spare := context.AfterFunc(ctx, p.kill)
	var manifest connector.Manifest
	c, err := connect(p)
	if err == nil {
		manifest, err = configure(ctx, c, s.name, opts.Settings)
	}
	if !spare() {
		err = context.Cause(ctx)
	}
	if err != nil {
		p.kill()
		p.stop()
		return nil, none, err
	}
	return &instance{connector: c, process: p}, manifest, nil
}

// connect starts the process and shakes hands with it.
func connect(p *process) (wire.Connector, error) {
	client, err := p.client.Client()
	if err != nil {
		return nil, explain(p, err)
	}
	dispensed, err := client.Dispense(wire.Service)
	if err != nil {
		return nil, err
	}
	return dispensed.(wire.Connector), nil
}

// explain rewords go-plugin's account of a failed handshake for an operator.
func explain(p *process, err error) error {
	if p.cmd.Process == nil {
		return fmt.Errorf("it cannot be run; check that it is executable and built for %s/%s: %w", runtime.GOOS, runtime.GOARCH, err)
	}
	var theirs int
	if n, _ := fmt.Sscanf(err.Error(), "incompatible API version with plugin. Plugin version: %d", &theirs); n == 1 {
		return fmt.Errorf("it speaks protocol version %d, and this host speaks version %d; upgrade the older of the two", theirs, wire.Protocol)
	}
	p.kill()
	<-p.exited
	said, _, _ := strings.Cut(err.Error(), "\n")
	if line, ok := strings.CutPrefix(said, "Unrecognized remote plugin message: "); ok {
		if line == "" {
			return fmt.Errorf("it gave no handshake: %w", p.epitaph())
		}
		return fmt.Errorf("it printed %.200q in place of a Postern plugin's handshake", line)
	}
	return fmt.Errorf("the handshake failed (%s): %w", said, p.epitaph())
}

// allowed is all that a plugin gets of the host's environment, in upper case.
var allowed = []string{
	"HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY",
	"SSL_CERT_FILE", "SSL_CERT_DIR",
	"TMPDIR", "TMP", "TEMP",
	"SYSTEMROOT", "SYSTEMDRIVE", "WINDIR", // Windows needs them for sockets and certificates
}

func allowedEnv(environ []string) []string {
	return slices.DeleteFunc(environ, func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return !slices.Contains(allowed, strings.ToUpper(name))
	})
}

// socketParent is the temporary directory, unless that would make the socket's
// path longer than macOS's 104 bytes, of which go-plugin takes 38.
func socketParent() string {
	if dir := os.TempDir(); len(dir) <= 64 || runtime.GOOS == "windows" {
		return dir
	}
	return "/tmp"
}
