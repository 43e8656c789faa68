//go:build unix

package pgstore

import (
	"io"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/postern/postern/internal/storage"
)

const hostURL = "PGSTORE_TEST_HOST_URL"

// startHost runs the calling test again in another process, where asHost acts on
// the store at url. The process lasts until it is killed or this one ends.
func startHost(t *testing.T, url string) *os.Process {
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), hostURL+"="+url)
	cmd.Stdout, cmd.Stderr = t.Output(), t.Output()
	_, err := cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // The test may have done so.
		_ = cmd.Wait()
	})
	return cmd.Process
}

// asHost returns at once, except in a process from startHost.
func asHost(t *testing.T, timing timing, act func(*store)) {
	if url := os.Getenv(hostURL); url != "" {
		act(openTimed(t, url, timing))
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(1)
	}
}

// hang takes a wake-up, says so in a record, and never finishes with it.
func hang(t *testing.T) func(*store) {
	return func(db *store) {
		serve(t, db, 1, func(string, storage.Record) time.Duration {
			for db.Commit(t.Context(), []storage.Write{put("taken")}) != nil {
				t.Log("trying again")
			}
			select {}
		})
	}
}

func takeOver(t *testing.T, timing timing, signal syscall.Signal) {
	asHost(t, timing, hang(t))
	url := newDatabase(t, sharedServer(t))
	db := openTimed(t, url, timing)
	commit(t, db, waking("a", db.Now()))
	host := startHost(t, url)
	eventually(t, "the host to take the wake-up", func() bool { return exists(t, db, "taken") })
	must(t, host.Signal(signal))
	expectArrival(t, consume(t, db), "a")
}

// This has the product's own timing, and patience is the minute that it promises.
func TestKilledHostsLaneGoesOnWithinAMinute(t *testing.T) {
	t.Parallel()
	takeOver(t, standardTiming, syscall.SIGKILL)
}

func TestFrozenHostsLaneGoesOn(t *testing.T) {
	t.Parallel()
	takeOver(t, briskTiming(), syscall.SIGSTOP)
}

func TestHostFrozenInATransactionLosesItsLocks(t *testing.T) {
	t.Parallel()
	asHost(t, briskTiming(), func(db *store) {
		t.Log(db.Commit(t.Context(), []storage.Write{put("a"), put("from the frozen host")}))
		eventually(t, "a commit after waking", func() bool { return db.Commit(t.Context(), []storage.Write{put("awake")}) == nil })
	})
	url := newDatabase(t, sharedServer(t))
	db := openStore(t, url)
	commit(t, db, put("a"))

	// The host is stopped while it waits for a lock, and is then given the lock.
	obstacle, err := connect(t, url).Begin(t.Context())
	must(t, err)
	_, err = obstacle.Exec(t.Context(), `SELECT FROM postern.records FOR UPDATE`)
	must(t, err)
	host := startHost(t, url)
	eventually(t, "the host to wait for the lock", func() bool {
		return number(t, url, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`) > 0
	})
	must(t, host.Signal(syscall.SIGSTOP))
	_, err = syscall.Wait4(host.Pid, nil, syscall.WUNTRACED, nil)
	must(t, err)
	must(t, obstacle.Rollback(t.Context()))
	eventually(t, "the host to get the lock", func() bool {
		return number(t, url, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'active' AND query LIKE '%FOR UPDATE'`) == 0
	})

	commit(t, db, put("a"))
	must(t, host.Signal(syscall.SIGCONT))
	eventually(t, "the host to go on", func() bool { return exists(t, db, "awake") })
	if exists(t, db, "from the frozen host") {
		t.Fatal("the frozen host's transaction was committed")
	}
}

func TestHostFrozenInARequestLosesItsLocks(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	db := openTimed(t, url, briskTiming())
	commit(t, db, put("a"))

	// This request never gets its closing message.
	request := connect(t, url+"&application_name=postern").PgConn().StartPipeline(t.Context())
	request.SendQueryParams(`SELECT FROM postern.records FOR UPDATE`, nil, nil, nil, nil)
	request.SendFlushRequest()
	must(t, request.Flush())
	_, err := request.GetResults()
	must(t, err)

	commit(t, db, put("a"))
}
