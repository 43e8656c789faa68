// Command livecheck publishes, edits and deletes one real post through a running
// host, and reports which of Postern's assumptions about LinkedIn hold. It sends
// nothing until a person confirms, and removes its post however it ends.
//
//	POSTERN_URL=... POSTERN_API_KEY=... make live-check [CONNECTION=ID] [ACCOUNT=URN]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/postern/postern/host/client"
)

func main() {
	// The host looks for a post with an unknown outcome most often in its first two minutes.
	o := options{patience: 2 * time.Minute, finderWait: 2 * time.Minute}
	flag.StringVar(&o.connection, "connection", "", "a LinkedIn connection's id; may be left out where there is one")
	flag.StringVar(&o.account, "account", "", "the URN of a page to post as, in place of the member")
	flag.Parse()

	// The signals stay caught, so that a second Ctrl-C does not cut the clean-up short.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)
	host, err := hostFromEnvironment()
	if err == nil {
		err = run(ctx, host, o, newPerson(os.Stdin, os.Stdout))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "live-check:", printable(err.Error()))
		os.Exit(1)
	}
}

func hostFromEnvironment() (*client.Client, error) {
	url, key := os.Getenv("POSTERN_URL"), os.Getenv("POSTERN_API_KEY")
	if url == "" || key == "" {
		return nil, errors.New("set POSTERN_URL to a running host, and POSTERN_API_KEY to an owner's key or the admin key")
	}
	return client.New(url, key)
}
