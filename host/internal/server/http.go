package server

import (
	"context"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/hashicorp/go-hclog"
)

// serve answers requests until ctx ends, and gives those under way a while.
func serve(ctx context.Context, listener net.Listener, handler http.Handler, log hclog.Logger) error {
	const patience = 10 * time.Second
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: log.StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Warn}),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	log.Info("stopping once the sends in flight have finished")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		return server.Close()
	}
	return nil
}

// localURL is how a program on this machine reaches a listener.
func localURL(addr *net.TCPAddr) string {
	if addr.IP.IsUnspecified() {
		addr = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: addr.Port}
	}
	return "http://" + addr.String()
}

// defaultPublicURL keeps a name such as localhost as it was written, since a
// platform compares redirect URLs as text.
func defaultPublicURL(listen string, addr *net.TCPAddr) string {
	host, _, err := net.SplitHostPort(listen)
	if err != nil || addr.IP.IsUnspecified() {
		return localURL(addr)
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(addr.Port))
}
