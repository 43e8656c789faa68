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
	"time"

	"github.com/postern/postern/internal/rig"
	"github.com/postern/postern/internal/storage/pgtest"
)

// workers is the number of clients, and of workers, on each side of a ratio.
const workers = 64

// bench is what the measures share.
type bench struct {
	options
	log      io.Writer
	dir, bin string
	postgres *pgtest.Server
	// platform is new for each measure.
	platform *platform
	undo     []func() error
}

func (b *bench) open(ctx context.Context) (err error) {
	if runtime.GOOS != "linux" {
		return errors.New("the benchmarks read /proc, so they need Linux")
	}
	if slices.ContainsFunc(b.measures, func(m measure) bool { return m.postgres }) {
		if b.postgres, err = pgtest.Start(ctx, pgtest.Options{Fsync: true}); err != nil {
			return err
		}
		b.undo = append(b.undo, b.postgres.Close)
	}
	if b.dir, err = os.MkdirTemp("", "postern-bench-"); err != nil {
		return err
	}
	// What a killed child leaves in its temporary directory then goes with ours.
	outer := os.TempDir()
	b.undo = append(b.undo, func() error { return errors.Join(os.Setenv("TMPDIR", outer), os.RemoveAll(b.dir)) })
	if err := os.Setenv("TMPDIR", b.dir); err != nil {
		return err
	}
	flags, err := b.profilerFlags(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintln(b.log, "building the binaries")
	b.bin = filepath.Join(b.dir, "bin")
	return rig.Build(ctx, b.bin, flags...)
}

func (b *bench) close() (err error) {
	for _, undo := range slices.Backward(b.undo) {
		err = errors.Join(err, undo())
	}
	return err
}

// take gives a measure's rows, unless the platform saw a post go wrong.
func (b *bench) take(ctx context.Context, m measure) (rows []row, err error) {
	if b.platform, err = startPlatform(); err != nil {
		return nil, err
	}
	defer b.platform.close()
	rows, err = m.run(ctx, b)
	if fault := b.platform.fault(); fault != nil {
		return nil, fault
	}
	return rows, err
}

// size scales a count, down to no less than least.
func (b *bench) size(full, least int) int { return max(int(float64(full)*b.scale), least) }

// span scales a length of time, down to no less than least.
func (b *bench) span(full, least time.Duration) time.Duration {
	return max(time.Duration(float64(full)*b.scale), least)
}

// inTurn runs each side once for each repeat. A different side goes first each
// time, so that none always follows the same one's work on the disk.
func (b *bench) inTurn(sides ...func() error) error {
	for repeat := range b.repeats {
		fmt.Fprintf(b.log, "  run %d of %d\n", repeat+1, b.repeats)
		for i := range sides {
			if err := sides[(repeat+i)%len(sides)](); err != nil {
				return err
			}
		}
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
