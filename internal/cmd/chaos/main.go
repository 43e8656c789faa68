//go:build unix

// Command chaos publishes through the real binaries while the platform fails and
// processes are killed, and judges the result by the simulator's own record.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/postern/postern/internal/rig"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := command(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "chaos:", err)
		os.Exit(1)
	}
}

func command(ctx context.Context, args []string, out io.Writer) error {
	chosen, err := parse(args, out)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "postern-chaos-")
	if err != nil {
		return err
	}
	var failures error
	for _, s := range chosen {
		if err := perform(ctx, s, dir, out); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", s.name, err))
		}
		if ctx.Err() != nil {
			return errors.Join(ctx.Err(), os.RemoveAll(dir))
		}
	}
	if failures != nil {
		return fmt.Errorf("%w\nthe hosts' logs are in %s", failures, dir)
	}
	return os.RemoveAll(dir)
}

// parse returns the scenarios that the flags choose, at the size that they give.
func parse(args []string, out io.Writer) ([]scenario, error) {
	flags := flag.NewFlagSet("chaos", flag.ContinueOnError)
	flags.SetOutput(out)
	var (
		name  = flags.String("scenario", "all", "all, or one of "+scenarioNames())
		posts = flags.Int("posts", 0, "how many posts to submit (default: the scenario's own)")
		blows = flags.Int("blows", 0, "how many kills, freezes and restarts to deal (default: the scenario's own)")
		seed  = flags.Uint64("seed", 1, "fixes the posts, the blows and the simulator's draws")
	)
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	if flags.NArg() > 0 {
		return nil, fmt.Errorf("%q is not a flag; choose a scenario with -scenario", flags.Arg(0))
	}
	var chosen []scenario
	for _, s := range scenarios {
		if *name != "all" && *name != s.name {
			continue
		}
		s.posts, s.blows, s.seed = cmp.Or(*posts, s.posts), cmp.Or(*blows, s.blows), *seed
		if s.blows < 1 || s.posts/s.blows < leastRound {
			return nil, fmt.Errorf("%d posts cannot carry %d blows: give at least 1 blow, and %d posts for each", s.posts, s.blows, leastRound)
		}
		chosen = append(chosen, s)
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("there is no scenario %q; choose all, or one of %s", *name, scenarioNames())
	}
	return chosen, nil
}

// perform builds the binaries that a scenario needs, runs it and reports on it.
func perform(ctx context.Context, s scenario, dir string, out io.Writer) error {
	fmt.Fprintf(out, "%s: %s (seed %d)\n", s.name, s.about, s.seed)
	bin, build := filepath.Join(dir, "bin"), rig.Build
	if s.unguarded {
		bin, build = filepath.Join(dir, "bin-unguarded"), buildUnguarded
	}
	if err := build(ctx, bin); err != nil {
		return err
	}
	r, err := s.run(ctx, bin, filepath.Join(dir, s.name))
	if err != nil {
		return err
	}
	fmt.Fprint(out, r)
	if err := s.check(r); err != nil {
		fmt.Fprint(out, "  FAILED\n\n")
		return err
	}
	fmt.Fprint(out, "  ok\n\n")
	return nil
}
