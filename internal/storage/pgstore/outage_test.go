package pgstore

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/pgtest"
)

// expectUnavailable makes every kind of call, and returns what the errors say.
func expectUnavailable(t *testing.T, db storage.Backend) (said string) {
	t.Helper()
	ctx, blobs := t.Context(), db.Blobs()
	calls := map[string]func() error{
		"Ping":     func() error { return db.Ping(ctx) },
		"Get":      func() error { return failure(db.Get(ctx, things, "a")) },
		"Scan":     func() error { return failure(db.Scan(ctx, things, storage.Query{})) },
		"Count":    func() error { return failure(db.Count(ctx, things, storage.Query{})) },
		"Commit":   func() error { return db.Commit(ctx, []storage.Write{put("refused")}) },
		"Snapshot": func() error { return db.Snapshot(ctx, func(storage.Write) error { return nil }) },
		"Compact":  func() error { return db.Compact(ctx) },
		"Put":      func() error { return failure(blobs.Put(ctx, strings.NewReader("content"))) },
		"Open":     func() error { return failure(blobs.Open(ctx, "hash", 0, 1)) },
		"Each":     func() error { return blobs.Each(ctx, func(storage.Blob) error { return nil }) },
		"Delete":   func() error { return blobs.Delete(ctx, "hash", db.Now()) },
	}
	outcomes := make(map[string]chan error)
	for name, call := range calls {
		outcome := make(chan error, 1)
		outcomes[name] = outcome
		go func() { outcome <- call() }()
	}
	var errs []error
	for name, outcome := range outcomes {
		err := receive(t, outcome)
		if !errors.Is(err, storage.ErrUnavailable) {
			t.Fatalf("%s: got %v, want ErrUnavailable", name, err)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...).Error()
}

func failure[T any](_ T, err error) error { return err }

func expectRecovery(t *testing.T, db storage.Backend, seen <-chan string) {
	t.Helper()
	eventually(t, "a commit", func() bool { return db.Commit(t.Context(), []storage.Write{waking("after", db.Now())}) == nil })
	expectArrival(t, seen, "after")
}

func TestAllGoesOnAfterARestart(t *testing.T) {
	t.Parallel()
	server := pgtest.New(t)
	address := newDatabase(t, server)
	var (
		log     bytes.Buffer
		logLock sync.Mutex
	)
	logged := func() string {
		logLock.Lock()
		defer logLock.Unlock()
		return log.String()
	}
	db, err := open(t.Context(), address, hclog.New(&hclog.LoggerOptions{Output: &log, Mutex: &logLock, Level: hclog.Trace}), briskTiming())
	must(t, err)
	t.Cleanup(db.close)

	// Serving begins in the first outage, and is under way in the second.
	commit(t, db, waking("before", db.Now()))
	must(t, server.Crash())
	seen := consume(t, db)
	said := expectUnavailable(t, db)
	eventually(t, "the outage to be logged", func() bool { return strings.Contains(logged(), "cannot serve a queue yet") })
	must(t, server.Restart(t.Context()))
	expectArrival(t, seen, "before")

	must(t, server.Stop())
	said += expectUnavailable(t, db)
	_, err = Open(t.Context(), address, nil)
	if !errors.Is(err, storage.ErrUnavailable) {
		t.Fatalf("opening: got %v, want ErrUnavailable", err)
	}
	must(t, server.Restart(t.Context()))
	expectRecovery(t, db, seen)
	if exists(t, db, "refused") {
		t.Error("a refused batch was written later")
	}

	parsed, parseErr := url.Parse(address)
	must(t, parseErr)
	password, _ := parsed.User.Password()
	if all := said + err.Error() + logged(); strings.Contains(all, password) {
		t.Errorf("the password is in:\n%s", all)
	}
}

func TestLiveHostKeepsItsLane(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	often := standardTiming
	often.renewal = 50 * time.Millisecond
	db := openTimed(t, url, often)
	commit(t, db, waking("a", db.Now()))
	entered := make(chan string, 100)
	serve(t, db, 1, func(_ string, r storage.Record) time.Duration {
		entered <- r.ID
		<-t.Context().Done()
		return 0
	})
	expectArrival(t, entered, "a")
	execute(t, url, `UPDATE postern.lanes SET due = now() + interval '5 seconds'`)
	eventually(t, "the lease to be renewed", func() bool {
		return number(t, url, `SELECT count(*) FROM postern.lanes WHERE due > now() + interval '5 seconds'`) == 1
	})
}

func TestOutageTakesNoLaneFromItsHolder(t *testing.T) {
	t.Parallel()
	server := pgtest.New(t)
	url := newDatabase(t, server)
	rarely := standardTiming
	rarely.renewal = 10 * time.Minute
	db := openTimed(t, url, rarely)
	longInTouch := func() {
		db.link.mu.Lock()
		defer db.link.mu.Unlock()
		db.link.since = time.Now().Add(-time.Hour)
	}
	claims := func() (claimed bool) {
		eventually(t, "an answer to a claim", func() bool {
			var err error
			l := lease{holder: 2}
			l.Queue, l.Lane = jobs, "a"
			claimed, err = db.claim(t.Context(), l)
			return err == nil
		})
		return claimed
	}
	commit(t, db, waking("a", db.Now()))
	execute(t, url, `UPDATE postern.lanes SET holder = 1, fixed = true, due = now()`)

	longInTouch()
	must(t, server.Stop())
	db.heartbeat()
	must(t, server.Restart(t.Context()))
	if claims() {
		t.Fatal("the lane was taken before its holder could renew the lease")
	}
	eventually(t, "the lane to be taken from a holder that has had its chance", func() bool {
		longInTouch()
		return claims()
	})
}

// cable carries connections to a server, and drops what they send while it is cut.
type cable struct{ cut atomic.Bool }

// lay returns the URL that leads through the cable.
func (c *cable) lay(t *testing.T, address string) string {
	parsed, err := url.Parse(address)
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { must(t, listener.Close()) })
	server := parsed.Host
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", server)
			if err != nil {
				_ = near.Close()
				continue
			}
			go c.carry(near, far)
			go c.carry(far, near)
		}
	}()
	parsed.Host = listener.Addr().String()
	return parsed.String()
}

func (c *cable) carry(to io.WriteCloser, from io.Reader) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for n, err := from.Read(buffer); err == nil; n, err = from.Read(buffer) {
		if !c.cut.Load() {
			_, _ = to.Write(buffer[:n]) // The other direction ends on a broken connection.
		}
	}
}

// Compact and Snapshot may take hours, so only the heartbeat can end them here.
func TestSilentServerIsUnavailable(t *testing.T) {
	t.Parallel()
	var network cable
	db := openTimed(t, network.lay(t, newDatabase(t, sharedServer(t))), briskTiming())
	seen := consume(t, db)
	commit(t, db, waking("before", db.Now()))
	expectArrival(t, seen, "before")
	network.cut.Store(true)
	expectUnavailable(t, db)
	network.cut.Store(false)
	expectRecovery(t, db, seen)
}
