package pgtest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// ErrNotInstalled means that there is no PostgreSQL server to start.
var ErrNotInstalled = errors.New("PostgreSQL is not installed: install it (on Debian, the package postgresql) or put its initdb on PATH")

// debianPrograms matches where Debian installs initdb, which is not on PATH.
var debianPrograms = "/usr/lib/postgresql/*/bin/initdb"

func findPrograms() (dir string, err error) {
	if initdb, err := exec.LookPath("initdb"); err == nil {
		initdb, err = filepath.EvalSymlinks(initdb)
		return filepath.Dir(initdb), err
	}
	found, err := filepath.Glob(debianPrograms)
	if err != nil || len(found) == 0 {
		return "", ErrNotInstalled
	}
	return filepath.Dir(found[len(found)-1]), nil
}

// Require ends a test if err, from Start, is not nil. Without PostgreSQL it
// skips the test, or fails it if POSTERN_TEST_REQUIRE_ALL is 1.
func Require(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, ErrNotInstalled) && os.Getenv("POSTERN_TEST_REQUIRE_ALL") != "1" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
}

// New starts a server that ends with the test, or does as [Require] does.
func New(t testing.TB) *Server {
	t.Helper()
	s, err := Start(t.Context(), Options{})
	Require(t, err)
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}
