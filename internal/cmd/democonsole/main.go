// Command democonsole starts the simulator and a host with a week of posts, and
// prints a link to the console. It keeps nothing when it stops.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/postern/postern/internal/rig"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, os.Stdout)
	interrupted := ctx.Err() != nil
	stop()
	if err != nil && !interrupted {
		fmt.Fprintln(os.Stderr, "demo-console:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer) error {
	dir, err := os.MkdirTemp("", "postern-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	fmt.Fprintln(out, "Building Postern. The first build takes a few minutes.")
	bin := filepath.Join(dir, "bin")
	if err := rig.Build(ctx, bin); err != nil {
		return err
	}
	sim, err := rig.StartSim(bin)
	if err != nil {
		return err
	}
	defer sim.Close()
	host := rig.NewHost(bin, dir, sim.URL)
	// Figures that would take days to gather come in seconds.
	host.Env["POSTERN_ENGAGEMENT_EVERY"] = figuresEvery.String()
	if err := host.Start(ctx); err != nil {
		return err
	}
	defer host.Kill()

	w := &week{host: host, sim: sim, now: time.Now()}
	if err := w.fill(ctx); err != nil {
		return err
	}
	link, err := host.Client.CreateConsoleLink(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "\nOpen the console:  %s\n\n", link.URL)
	fmt.Fprintf(out, "The link works once. After that, sign in at %s with a key:\n", host.URL)
	fmt.Fprintf(out, "  admin     %s\n  approver  %s\n  editor    %s\n", rig.AdminKey, w.approverKey, w.editorKey)
	fmt.Fprintf(out, "What readers see is at %s/feed. Press Ctrl-C to stop.\n", sim.URL)
	if err := w.drawReaders(ctx); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}
