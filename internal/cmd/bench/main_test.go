package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/postern/postern/internal/storage/pgtest"
)

// ownTempDir gives the run a temporary directory, which it must leave empty.
func ownTempDir(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the benchmarks need Linux")
	}
	dir, err := os.MkdirTemp("", "bench-")
	// PostgreSQL runs as another user if this one is root.
	if err := errors.Join(err, os.Chmod(dir, 0o711)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", dir)
	t.Cleanup(func() {
		if err := os.Remove(dir); err != nil {
			t.Errorf("the run left files behind: %v", err)
		}
	})
}

func TestEveryMeasureRuns(t *testing.T) {
	opts := options{measures: measures, repeats: 1, scale: 0.0001, profiles: t.TempDir()}
	ownTempDir(t)
	var table strings.Builder
	err := run(t.Context(), opts, &table, t.Output())
	if errors.Is(err, pgtest.ErrNotInstalled) {
		defer pgtest.Require(t, err)
		opts.measures = slices.DeleteFunc(slices.Clone(measures), func(m measure) bool { return m.postgres })
		err = run(t.Context(), opts, &table, t.Output())
	}
	if err != nil {
		t.Fatal(err)
	}
	got := table.String()
	if verdicts := strings.Count(got, "| met |") + strings.Count(got, "| **MISSED** |"); verdicts < len(opts.measures) {
		t.Errorf("%d measures gave %d verdicts:\n%s", len(opts.measures), verdicts, got)
	}
	if strings.Contains(got, "NaN") || strings.Contains(got, "Inf") {
		t.Errorf("a figure is not a number:\n%s", got)
	}
	for _, m := range opts.measures {
		if files, _ := filepath.Glob(filepath.Join(opts.profiles, m.name+"*.pprof")); len(files) < 4 {
			t.Errorf("%s has the profiles %q; want CPU and heap, of host and plugin", m.name, files)
		}
	}
}

func TestFailureAndInterruption(t *testing.T) {
	ownTempDir(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var host *os.Process
	opts := options{repeats: 1, scale: 1, measures: []measure{
		{name: "doubled", run: func(ctx context.Context, b *bench) ([]row, error) {
			text := b.platform.expect(1, atOnce).text(0)
			return []row{{measure: "untrue"}}, errors.Join(b.platform.post(ctx, member(0), text), b.platform.post(ctx, member(0), text))
		}},
		{name: "sound", run: func(context.Context, *bench) ([]row, error) {
			return []row{under("quick", sample{1}, 2, " ms"), under("slow", sample{2}, 2, " ms")}, nil
		}},
		{name: "long", run: func(ctx context.Context, b *bench) ([]row, error) {
			return nil, b.withSite(ctx, setup{connections: 1}, func(s *site) error {
				host = s.host().Process()
				interrupt()
				_, err := s.fill(ctx, 1_000_000)
				return err
			})
		}},
	}}
	var table strings.Builder
	err := run(ctx, opts, &table, t.Output())
	if want := "doubled: post 0 arrived twice\ninterrupted during long"; fmt.Sprint(err) != want {
		t.Fatalf("got %v, want %s", err, want)
	}
	const want = `|---|---|---|---|
| doubled | no figure |  | **FAILED** |
| quick | 1.00 ms | under 2 ms | met |
| slow | 2.00 ms | under 2 ms | **MISSED** |
`
	if !strings.HasSuffix(table.String(), want) {
		t.Errorf("got\n%s\nwant it to end in\n%s", &table, want)
	}
	if err := host.Signal(syscall.Signal(0)); !errors.Is(err, os.ErrProcessDone) {
		t.Errorf("the host outlived the run: %v", err)
	}
}

func TestParse(t *testing.T) {
	opts, err := parse(strings.Fields("-only idle,drain -repeats 3 -scale 0.5"), io.Discard)
	if err != nil || len(opts.measures) != 2 || opts.measures[1].name != "drain" || opts.repeats != 3 || opts.scale != 0.5 {
		t.Errorf("got %+v, %v", opts, err)
	}
	for args, want := range map[string]string{
		"-only drian": `no measure "drian"`,
		"drain":       "choose measures with -only",
		"-repeats 0":  "at least 1",
		"-scale 0":    "above 0",
		"-scale NaN":  "above 0",
	} {
		var said strings.Builder
		if _, err := parse(strings.Fields(args), &said); err == nil || !strings.Contains(said.String(), want) {
			t.Errorf("%s: got %v and %q, want %q", args, err, &said, want)
		}
	}
}
