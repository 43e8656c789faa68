// Command linkedin-sim runs a strict LinkedIn on loopback, for tests, demos and
// development. Its control API has no authentication, so it must never listen
// on any other address.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/postern/postern/plugin/linkedin/internal/sim"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "linkedin-sim:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout io.Writer) error {
	flags := flag.NewFlagSet("linkedin-sim", flag.ExitOnError)
	listen := flags.String("listen", "127.0.0.1:8471", "loopback `address` to serve on; port 0 picks a free one")
	latency := flags.Duration("latency", 0, "delay before each call is handled, such as 50ms")
	seed := flags.Uint64("seed", 1, "seed for ids, tokens and the draws of faults")
	autoConsent := flags.Bool("auto-consent", false, "allow every authorization as the default member, without a page")
	if err := flags.Parse(args); err != nil {
		return err
	}
	switch {
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q; see --help", flags.Arg(0))
	case *latency < 0:
		return errors.New("--latency cannot be negative")
	case !loopbackAddress(*listen):
		return fmt.Errorf("--listen %q is not a loopback address and port; use one such as 127.0.0.1:8471", *listen)
	}
	listener, err := net.Listen("tcp", *listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}

	linkedin := sim.New(sim.Options{Seed: *seed})
	linkedin.Configure(func(s *sim.Settings) {
		s.Latency = sim.Duration(*latency)
		if *autoConsent {
			s.AutoConsent = sim.MemberID
		}
	})
	server := &http.Server{Handler: linkedin, ReadHeaderTimeout: time.Minute}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(listener) }()

	fmt.Fprintf(stdout, `http://%[1]s
member app  client id %s  secret %s
pages app   client id %s   secret %s
member      %s (Example Member)
pages       %s (Example Co), 1002 (Example Labs), 1003 (Example Foundation; may not post)
feed        http://%[1]s/feed
`, listener.Addr(), sim.MemberClientID, sim.MemberClientSecret, sim.PagesClientID, sim.PagesClientSecret, sim.MemberURN, sim.PageURN)

	select {
	case <-ctx.Done():
	case err = <-stopped:
	}
	return errors.Join(err, server.Close(), linkedin.Close())
}

func loopbackAddress(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && sim.IsLoopback(host)
}
