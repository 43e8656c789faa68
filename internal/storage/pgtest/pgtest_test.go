//go:build linux

package pgtest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, url, sql, want string) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	must(t, err)
	results, err := conn.PgConn().Exec(t.Context(), sql).ReadAll()
	must(t, errors.Join(err, conn.Close(t.Context())))
	if got := string(results[len(results)-1].Rows[0][0]); got != want {
		t.Fatalf("%s: got %s, want %s", sql, got, want)
	}
}

// remains lists dir, if it exists, and the processes that work in it or name it.
func remains(dir string) (found []string) {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		found = append(found, dir)
	}
	processes, _ := filepath.Glob("/proc/[0-9]*") // The pattern is valid.
	for _, process := range processes {
		// A process that has ended has neither.
		cwd, _ := os.Readlink(process + "/cwd")
		command, _ := os.ReadFile(process + "/cmdline")
		if strings.HasPrefix(cwd, dir+"/") || bytes.Contains(command, []byte(dir)) {
			found = append(found, process)
		}
	}
	return found
}

func TestLifeOfAServer(t *testing.T) {
	s, err := Start(t.Context(), Options{Fsync: true})
	Require(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	url, err := s.NewDatabase(t.Context())
	must(t, err)
	expect(t, url, `SHOW fsync`, "on")
	expect(t, url, `SHOW listen_addresses`, "127.0.0.1")
	expect(t, url, `CREATE TABLE kept AS SELECT 'value' AS v; TABLE kept`, "value")

	for _, end := range []func() error{s.Stop, s.Crash} {
		must(t, end())
		if s.exec(t.Context(), "SELECT") == nil {
			t.Fatal("a stopped server answers")
		}
		must(t, s.Restart(t.Context()))
		expect(t, url, `TABLE kept`, "value")
	}
	fresh, err := s.NewDatabase(t.Context())
	must(t, err)
	expect(t, fresh, `SELECT to_regclass('kept') IS NULL`, "t")

	must(t, s.Close())
	if left := remains(s.dir); len(left) > 0 {
		t.Fatalf("closing left %v", left)
	}
}

func TestKilledProgramLeavesNothing(t *testing.T) {
	const role = "PGTEST_TEST_PROGRAM"
	if os.Getenv(role) != "" {
		fmt.Println(New(t).dir)
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	_, err := findPrograms()
	Require(t, err)
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), role+"=1")
	_, inErr := cmd.StdinPipe()
	output, outErr := cmd.StdoutPipe()
	must(t, errors.Join(inErr, outErr, cmd.Start()))
	dir, err := bufio.NewReader(output).ReadString('\n')
	must(t, err)
	if dir = strings.TrimSpace(dir); len(remains(dir)) < 2 {
		t.Fatalf("no server runs in %q", dir)
	}
	must(t, cmd.Process.Kill())
	_ = cmd.Wait() // It reports the signal.
	for deadline := time.Now().Add(time.Minute); len(remains(dir)) > 0; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the program left %v", remains(dir))
		}
	}
}

// verdict records how Require ends a test.
type verdict struct {
	testing.TB
	said string
}

func (v *verdict) Skip(args ...any)  { v.said = "skip: " + fmt.Sprint(args...) }
func (v *verdict) Fatal(args ...any) { v.said = "fail: " + fmt.Sprint(args...) }

func TestWithoutPostgreSQL(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	installed := debianPrograms
	t.Cleanup(func() { debianPrograms = installed })
	debianPrograms = filepath.Join(t.TempDir(), "*")
	_, err := Start(t.Context(), Options{})
	for required, want := range map[string]string{"": "skip", "1": "fail"} {
		t.Setenv("POSTERN_TEST_REQUIRE_ALL", required)
		v := &verdict{TB: t}
		Require(v, err)
		if want += ": PostgreSQL is not installed"; !strings.HasPrefix(v.said, want) {
			t.Errorf("got %q, want %q", v.said, want)
		}
	}
}
