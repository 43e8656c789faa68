// Package rig runs the real binaries on loopback, for the demos, the chaos run,
// the benchmarks and the tests that go through the front door. It uses no fixed
// port and nothing in the user's home, and ends only processes that it started.
package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

const module = "github.com/postern/postern"

// Patience bounds each wait for a process.
const Patience = 2 * time.Minute

// Build writes postern, its LinkedIn plugin and the simulator to dir. It must be
// called from inside the module. It trims paths as a release does, so that the
// two share the build cache.
func Build(ctx context.Context, dir string, flags ...string) error {
	args := slices.Concat([]string{"build", "-trimpath", "-ldflags=-s -w", "-o", dir + string(filepath.Separator)}, flags,
		[]string{module + "/host/cmd/postern", module + "/plugin/linkedin/cmd/..."})
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building the binaries: %w\n%s", err, out)
	}
	return nil
}

// Await polls until done reports true or fails, or ctx ends.
func Await(ctx context.Context, what string, done func() (bool, error)) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return fmt.Errorf("waiting for %s: %w", what, ctx.Err())
		}
	}
}
