// Command bench measures the real binaries beside River and a bare HTTP loop, and
// prints a Markdown table. Each measure checks its own work, and one that fails
// its check gives no figure. A missed target is a result, not a failure.
//
// It needs Linux, talks only to servers that it started, and keeps its data
// under TMPDIR, which is thus the disk that it measures.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A measure gives some rows of the table.
type measure struct {
	name, help string
	run        func(context.Context, *bench) ([]row, error)
	postgres   bool
}

var measures = []measure{
	{name: "drain", help: "draining due posts, beside River and a bare HTTP loop", run: measureDrain, postgres: true},
	{name: "accept", help: "accepting posts, beside River's inserts", run: measureAccept, postgres: true},
	{name: "latency", help: "from the API call to the platform, beside a direct call", run: measureLatency},
	{name: "goals", help: "each action's p95, with the simulator taking 100 ms a call", run: measureGoals},
	{name: "million", help: "1,000,000 waiting posts beside 100,000", run: measureMillion},
	{name: "backlog", help: "what one connection's backlog costs the others", run: measureBacklog},
	{name: "idle", help: "memory at rest", run: measureIdle},
	{name: "video", help: "memory while a video is published", run: measureVideo},
	{name: "retention", help: "ten rounds of posts under a short retention", run: measureRetention},
	{name: "postgres", help: "one and three hosts on PostgreSQL, beside River", run: measurePostgres, postgres: true},
}

type options struct {
	measures []measure
	repeats  int
	scale    float64
	// profiles is where to write profiles, if anywhere.
	profiles string
}

func main() {
	opts, err := parse(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	} else if err != nil {
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	if err := run(ctx, opts, os.Stdout, os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// parse reads the command line, and tells out what is wrong with it.
func parse(args []string, out io.Writer) (options, error) {
	opts := options{measures: measures}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(out)
	help := "take only these `measures`, with commas between them:"
	for _, m := range measures {
		help += fmt.Sprintf("\n  %-10s %s", m.name, m.help)
	}
	flags.Func("only", help, func(names string) (err error) {
		opts.measures, err = named(names)
		return err
	})
	flags.IntVar(&opts.repeats, "repeats", 5, "how often each figure is taken")
	flags.Float64Var(&opts.scale, "scale", 1, "multiply every size by this; the targets are for 1")
	flags.StringVar(&opts.profiles, "profiles", "", "write CPU and heap profiles of the host and the plugin to this `directory`")
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("%q is not a flag; choose measures with -only", flags.Arg(0))
	case opts.repeats < 1:
		err = errors.New("-repeats must be at least 1")
	case !(opts.scale > 0 && opts.scale <= 2):
		err = errors.New("-scale must be above 0 and at most 2")
	}
	if err != nil {
		fmt.Fprintln(out, err)
	}
	return opts, err
}

func named(names string) ([]measure, error) {
	var chosen []measure
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(measures, func(m measure) bool { return m.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no measure %q", name)
		}
		chosen = append(chosen, measures[i])
	}
	return chosen, nil
}

// run writes the table to out, and its progress to log. It goes on after a
// measure that fails, and when it is interrupted it writes what it has.
func run(ctx context.Context, opts options, out, log io.Writer) (err error) {
	b := &bench{options: opts, log: log}
	defer func() { err = errors.Join(err, b.close()) }()
	if err := b.open(ctx); err != nil {
		return err
	}
	r := report{options: opts}
	if r.machine, err = b.describeMachine(ctx); err != nil {
		return err
	}
	var failures []error
	for _, m := range opts.measures {
		syncTime, err := timeSync(b.dir)
		if err != nil {
			return err
		}
		r.syncTimes = append(r.syncTimes, syncTime)
		fmt.Fprintf(log, "%s: %s\n", m.name, m.help)
		start := time.Now()
		rows, err := b.take(ctx, m)
		if ctx.Err() != nil {
			failures = append(failures, fmt.Errorf("interrupted during %s", m.name))
			break
		}
		if err != nil {
			fmt.Fprintf(log, "  failed: %v\n", err)
			failures = append(failures, fmt.Errorf("%s: %w", m.name, err))
			rows = []row{{measure: m.name, result: "no figure", verdict: failed}}
		}
		fmt.Fprintf(log, "  took %s\n", time.Since(start).Round(100*time.Millisecond))
		r.rows = append(r.rows, rows...)
	}
	_, err = io.WriteString(out, r.markdown())
	return errors.Join(append(failures, err)...)
}
