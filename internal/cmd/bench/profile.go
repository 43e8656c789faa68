package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/postern/postern/internal/rig"
)

//go:embed profiler.go.tmpl
var profilerSource []byte

// profilerFlags has the build add a profiler to the host and the plugin, if
// profiles are wanted. An overlay keeps it out of every other build.
func (b *bench) profilerFlags(ctx context.Context) ([]string, error) {
	if b.profiles == "" {
		return nil, nil
	}
	const module = "github.com/postern/postern"
	dirs, err := exec.CommandContext(ctx, "go", "list", "-f", "{{.Dir}}",
		module+"/host/cmd/postern", module+"/plugin/linkedin/cmd/postern-plugin-linkedin").Output()
	if err != nil {
		return nil, fmt.Errorf("finding the main packages: %w", err)
	}
	source, overlay := filepath.Join(b.dir, "profiler.go"), filepath.Join(b.dir, "overlay.json")
	replace := map[string]string{}
	for dir := range strings.Lines(string(dirs)) {
		replace[filepath.Join(strings.TrimSpace(dir), "profiler.go")] = source
	}
	content, err := json.Marshal(struct{ Replace map[string]string }{replace})
	return []string{"-overlay=" + overlay}, errors.Join(err,
		os.MkdirAll(b.profiles, 0o755), os.WriteFile(source, profilerSource, 0o600), os.WriteFile(overlay, content, 0o600))
}

// profile does work, and if profiles are wanted writes those of the first host
// and its plugin as NAME.host.cpu.pprof and so on. The last run's are kept.
func (s *site) profile(ctx context.Context, name string, work func() error) error {
	if s.profiles == "" {
		return work()
	}
	first := s.processes[:len(s.processes)/len(s.hosts)]
	if err := s.signalProfilers(ctx, first, "cpu"); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	if err := s.signalProfilers(ctx, first, "heap"); err != nil {
		return err
	}
	for _, p := range first {
		for _, kind := range []string{"cpu", "heap"} {
			content, err := os.ReadFile(s.rawProfile(p, kind))
			if err != nil {
				return err
			}
			kept := filepath.Join(s.profiles, fmt.Sprintf("%s.%s.%s.pprof", name, p.name, kind))
			if err := errors.Join(os.WriteFile(kept, content, 0o644), os.Remove(s.rawProfile(p, kind))); err != nil {
				return err
			}
		}
	}
	return nil
}

// rawProfile is where a process's profiler writes.
func (b *bench) rawProfile(p process, kind string) string {
	return filepath.Join(b.dir, fmt.Sprintf("%d.%s", p.pid, kind))
}

// signalProfilers has each take its next step, which shows as a file of some kind.
func (b *bench) signalProfilers(ctx context.Context, processes []process, kind string) error {
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()
	for _, p := range processes {
		target, err := os.FindProcess(p.pid)
		if err != nil {
			return err
		}
		if err := target.Signal(syscall.SIGALRM); err != nil {
			return err
		}
		err = rig.Await(ctx, "the "+p.name+"'s profiler", func() (bool, error) {
			_, err := os.Stat(b.rawProfile(p, kind))
			return err == nil, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
