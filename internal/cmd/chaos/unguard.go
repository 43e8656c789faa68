//go:build unix

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/postern/postern/internal/rig"
)

const (
	guardFile = "host/internal/pipeline/unknown.go"
	// guard opens the method which records that a send may have been applied.
	guard = "func (r *run) doubt() {\n"
)

// buildUnguarded builds a host that retries an unknown outcome like any other
// error. The compiler is given a patched copy of one file, so the product needs no
// switch that could be left on.
func buildUnguarded(ctx context.Context, dir string, flags ...string) error {
	path, source, err := readGuardFile(ctx)
	if err != nil {
		return err
	}
	patched, err := unguard(source)
	if err != nil {
		return err
	}
	copyPath, overlayPath := filepath.Join(dir, "unguarded.go"), filepath.Join(dir, "overlay.json")
	overlay, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{path: copyPath}})
	if err != nil {
		return err
	}
	if err := errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(copyPath, []byte(patched), 0o600), os.WriteFile(overlayPath, overlay, 0o600)); err != nil {
		return err
	}
	return rig.Build(ctx, dir, append(flags, "-overlay", overlayPath)...)
}

func readGuardFile(ctx context.Context) (path, source string, err error) {
	goMod, err := exec.CommandContext(ctx, "go", "env", "GOMOD").Output()
	if err != nil {
		return "", "", fmt.Errorf("finding the module: %w", err)
	}
	path = filepath.Join(filepath.Dir(strings.TrimSpace(string(goMod))), guardFile)
	content, err := os.ReadFile(path)
	return path, string(content), err
}

func unguard(source string) (string, error) {
	if strings.Count(source, guard) != 1 {
		return "", fmt.Errorf("the patch no longer applies: %s must have the line %q once; point unguard.go at where the guard is now", guardFile, guard)
	}
	return strings.Replace(source, guard, guard+"\treturn\n", 1), nil
}
