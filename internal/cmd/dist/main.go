// Command dist builds a release: an archive for each platform, and a file of
// their checksums. Run it from the repository's root.
//
//	make dist [TARGETS=linux/amd64,darwin/arm64]
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
)

const (
	module     = "github.com/postern/postern"
	allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64"
)

var (
	programs = []string{"host/cmd/postern", "plugin/linkedin/cmd/postern-plugin-linkedin", "plugin/linkedin/cmd/linkedin-sim"}
	// papers are packed under their own paths, so that the links between them hold.
	papers = []string{"README.md", "CONTRIBUTING.md", "LICENSE", "docs", "packaging", "examples/client", "examples/mastodon/README.md"}

	// A version becomes part of file names and of the linker's flags.
	validVersion = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.+_-]*$`)
	validTarget  = regexp.MustCompile(`^([a-z0-9]+)/([a-z0-9]+)$`)
)

func main() {
	r := release{source: "."}
	flag.StringVar(&r.version, "version", "dev", "the version that the programs report")
	flag.StringVar(&r.out, "o", "dist", "the directory to write to")
	targets := flag.String("targets", allTargets, "the platforms, as GOOS/GOARCH with commas between")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := r.build(ctx, *targets, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

type release struct{ version, source, out string }

type target struct{ os, arch string }

func parseTargets(list string) ([]target, error) {
	var targets []target
	for name := range strings.SplitSeq(list, ",") {
		match := validTarget.FindStringSubmatch(strings.TrimSpace(name))
		if match == nil {
			return nil, fmt.Errorf("%q is not a target; write GOOS/GOARCH, such as linux/amd64", name)
		}
		targets = append(targets, target{match[1], match[2]})
	}
	return targets, nil
}

// build writes the archives and then checksums.txt, so that a run that fails
// leaves no checksums.
func (r release) build(ctx context.Context, targetList string, progress io.Writer) error {
	if !validVersion.MatchString(r.version) {
		return fmt.Errorf("%q cannot be a version; use letters, digits and . + _ -", r.version)
	}
	targets, err := parseTargets(targetList)
	if err != nil {
		return err
	}
	checksums := filepath.Join(r.out, "checksums.txt")
	if err := errors.Join(os.MkdirAll(r.out, 0o755), os.RemoveAll(checksums)); err != nil {
		return err
	}
	var sums []byte
	for _, t := range targets {
		name, archive, err := r.archive(ctx, t)
		if err != nil {
			return fmt.Errorf("%s/%s: %w", t.os, t.arch, err)
		}
		if err := os.WriteFile(filepath.Join(r.out, name), archive, 0o644); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Fprintln(progress, filepath.Join(r.out, name))
	}
	return os.WriteFile(checksums, sums, 0o644)
}

func (r release) archive(ctx context.Context, t target) (name string, content []byte, err error) {
	bin, err := os.MkdirTemp("", "postern-dist-")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(bin)
	if err := r.compile(ctx, t, bin); err != nil {
		return "", nil, err
	}

	top := fmt.Sprintf("postern_%s_%s_%s", r.version, t.os, t.arch)
	files, err := collect(os.DirFS(bin), ".", top, 0o755)
	if err != nil {
		return "", nil, err
	}
	for _, paper := range papers {
		more, err := collect(os.DirFS(r.source), paper, top, 0o644)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", nil, err
		}
		files = append(files, more...)
	}
	if t.os == "windows" {
		content, err = zipped(files)
		return top + ".zip", content, err
	}
	content, err = tarred(files)
	return top + ".tar.gz", content, err
}

func (r release) compile(ctx context.Context, t target, bin string) error {
	stamp := fmt.Sprintf("-s -w -X %s/host/internal/version.release=%s -X main.version=%[2]s", module, r.version)
	args := []string{"build", "-trimpath", "-ldflags", stamp, "-o", bin + string(filepath.Separator)}
	for _, program := range programs {
		args = append(args, module+"/"+program)
	}
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Env = r.source, append(os.Environ(), "CGO_ENABLED=0", "GOOS="+t.os, "GOARCH="+t.arch)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, out)
	}
	return nil
}
