package main

import (
	"archive/zip"
	"bytes"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

func TestBadInputIsNamedAndLeavesNoChecksums(t *testing.T) {
	for _, c := range []struct{ version, targets, want string }{
		{"v1 -X main.x=y", "linux/amd64", "cannot be a version"},
		{"../v1", "linux/amd64", "cannot be a version"},
		{"", "linux/amd64", "cannot be a version"},
		{"v1", "linux/amd64,darwin", `"darwin" is not a target`},
		{"v1", "", `"" is not a target`},
		{"v1", "linux/z80", "linux/z80: go build"},
	} {
		r := release{version: c.version, source: checkout, out: t.TempDir()}
		if err := r.build(t.Context(), c.targets, io.Discard); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("version %q for %q: got error %v, want %q", c.version, c.targets, err, c.want)
		}
		if _, err := os.Stat(filepath.Join(r.out, "checksums.txt")); err == nil {
			t.Errorf("version %q for %q left checksums", c.version, c.targets)
		}
	}
}

func TestZipKeepsPathsAndContent(t *testing.T) {
	files, err := collect(fstest.MapFS{"docs/deep/a.md": {Data: []byte("text")}, "other": {}}, "docs", "top", 0o644)
	must(t, err)
	archive, err := zipped(files)
	must(t, err)
	r, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	must(t, err)
	if content, err := fs.ReadFile(r, "top/docs/deep/a.md"); string(content) != "text" || len(r.File) != 1 {
		t.Errorf("got %q (error %v) among %d files, want only the one under docs", content, err, len(r.File))
	}
}
