package pipeline_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

func shared(h *coretest.Host) { h.Store = memstore.New(memstore.Shared()) }

// tap is one host's way to the store, in which a test can interfere.
type tap struct {
	storage.Backend
	// intent, if set, decides each batch that stores an intent, and outcome each
	// that stores a remote id.
	intent, outcome func(commit func() error) error
	frozen          chan struct{}
}

func (p *tap) install(h *coretest.Host) {
	p.Backend, p.frozen, h.Store = h.Store, make(chan struct{}), p
}

func (p *tap) Commit(ctx context.Context, writes []storage.Write) error {
	commit := func() error { return p.Backend.Commit(ctx, writes) }
	for _, w := range writes {
		if w.Collection == "remotes" && p.outcome != nil {
			return p.outcome(commit)
		}
		if w.Collection == jobs.Records.Name && w.Op == storage.OpPut && p.intent != nil {
			if job, err := jobs.Records.Decode(w.Record); err == nil && job.Intent != nil {
				return p.intent(commit)
			}
		}
	}
	return commit()
}

// freeze stalls its caller, and gives up the host's lanes as a database does
// when a host stops answering.
func (p *tap) freeze(d time.Duration) {
	close(p.frozen)
	time.Sleep(d)
}

func (p *tap) Serve(ctx context.Context, queue string, workers int, handle storage.Handler) error {
	var steps sync.WaitGroup
	defer steps.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	return p.Backend.Serve(ctx, queue, workers, func(collection string, r storage.Record) time.Duration {
		rest := make(chan time.Duration, 1)
		select {
		case <-p.frozen:
		default:
			steps.Go(func() { rest <- handle(collection, r) })
		}
		select {
		case d := <-rest:
			return d
		case <-p.frozen:
			cancel()
			return 0
		}
	})
}

// twin starts a second host, with a way to the store of its own.
func (p *tap) twin(s *scene) {
	s.Twin(func(h *coretest.Host) { h.Store = p.Backend })
}

func TestAHostFrozenBeforeItsSendSendsNothingAfterItsLease(t *testing.T) {
	var p tap
	p.intent = func(commit func() error) error {
		defer p.freeze(20 * minute)
		return commit()
	}
	play(t, func(t *testing.T, s *scene) {
		id := s.post(member, "Hello")
		p.twin(s)
		s.Pass(hour)
		s.wantOnce(id)
		s.wantCalls("Publish", 36*second) // the timeout, the lease's margin, and one backoff
	}, shared, p.install)
}

func TestAnIDIsRecordedAfterTheLeaseHasRunOut(t *testing.T) {
	var p tap
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", func(_ context.Context, _ int, apply func() error) error {
			defer p.freeze(20 * minute)
			return apply()
		})
		id := s.post(member, "Hello", withComment)
		p.twin(s)
		s.Pass(34 * second)
		s.want(id, api.Publishing, "")
		s.Pass(second)
		s.want(id, api.Unconfirmed, api.CodeOutcomeUnknown)
		s.Pass(hour)
		s.wantOnce(id)
		s.wantComments(1)
		s.wantNoLetters()
	}, shared, p.install, neverResend)
}

func TestALateAnswerChangesNothingThatAnotherHostHasSettled(t *testing.T) {
	for _, answer := range []error{nil, coretest.Fault(connector.ClassInvalid)} {
		var p tap
		play(t, func(t *testing.T, s *scene) {
			s.answer("Publish", func(_ context.Context, _ int, apply func() error) error {
				_ = apply()
				p.freeze(20 * minute)
				return answer
			})
			id := s.post(member, "Hello", withComment)
			p.twin(s)
			s.Pass(hour)
			s.wantOnce(id)
			s.wantComments(1)
			s.wantEvents("post.published", 1)
		}, shared, p.install)
	}
}

func TestAnIDOutlastsAnOutageOfTheStore(t *testing.T) {
	for _, written := range []bool{false, true} {
		var p tap
		var tries int
		p.outcome = func(commit func() error) error {
			if tries++; tries > 500 {
				return commit()
			}
			if written {
				_ = commit()
			}
			return storage.ErrUnavailable
		}
		play(t, func(t *testing.T, s *scene) {
			id := s.post(member, "Hello", withComment)
			s.Pass(hour)
			if steps := attempts(s.wantOnce(id)); len(steps) != 2 {
				t.Errorf("the history has %+v; want the post and its comment", steps)
			}
			s.wantCalls("Publish", 0)
			s.wantComments(1)
		}, p.install)
	}
}

func TestNothingIsSentWithoutAStoredIntent(t *testing.T) {
	var p tap
	p.intent = func(func() error) error { return storage.ErrUnavailable }
	play(t, func(t *testing.T, s *scene) {
		id := s.post(member, "Hello")
		s.Pass(3 * second)
		s.want(id, api.Scheduled, "")
		s.wantCalls("Publish")
	}, p.install)
}

func TestACancelThatRacesASendIsTrueToItsAnswer(t *testing.T) {
	var p tap
	p.intent = func(commit func() error) error {
		time.Sleep(second)
		defer time.Sleep(second)
		return commit()
	}
	play(t, func(t *testing.T, s *scene) {
		before := s.post(member, "Cancelled just before its intent")
		coretest.Must(s.Posts.Cancel(t.Context(), admin, before))(t)
		s.Pass(minute)
		after := s.post(member, "Cancelled just after its intent")
		s.Pass(second)
		coretest.Refusal(s.Posts.Cancel(t.Context(), admin, after))(t, http.StatusConflict, "being sent")
		s.Pass(minute)
		s.want(before, api.Cancelled, "")
		s.wantTexts(s.wantOnce(after).Text)
	}, p.install)
}

func TestOneCreateIsInFlightPerAccountAcrossConnectionsAndHosts(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Twin()
		var flying atomic.Int32
		s.Platform.Intercept("Publish", func(ctx context.Context, n int, apply func() error) error {
			defer flying.Add(-1)
			if flying.Add(1) > 1 {
				t.Error("two creates are in flight for the page")
			}
			return coretest.Slow(second)(ctx, n, apply)
		})
		var ids []string
		for i := range 12 {
			ids = append(ids, s.post(page, fmt.Sprint("post ", i), through(s.Connect(admin, fmt.Sprint("admin-", i%4)))))
		}
		s.Pass(13 * second)
		for _, id := range ids {
			s.wantOnce(id)
		}
	}, shared)
}

func TestTwoHostsShareOneBudget(t *testing.T) {
	budget := connector.Budget{Requests: 5, Per: minute}
	play(t, func(t *testing.T, s *scene) {
		s.Twin()
		for i := range 30 {
			s.post([]string{member, page}[i%2], fmt.Sprint("post ", i), in(2*minute))
		}
		s.Pass(8 * minute)
		s.wantWithin(budget)
		s.wantEvents("post.published", 30)
	}, shared, budgets(budget))
}

func TestTwentyJobsOnOneExpiredTokenMakeOneRefresh(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Refresh", coretest.Slow(second))
		for i := range 20 {
			s.post([]string{member, page}[i%2], fmt.Sprint("post ", i), in(61*day))
		}
		s.Restart(61 * day)
		s.Twin()
		s.Pass(minute)
		s.wantCalls("Refresh", 61*day)
		s.wantEvents("post.published", 20)
		if first := slices.MinFunc(s.Platform.Calls("Publish"), time.Time.Compare); first.Sub(s.start) < 61*day+second {
			t.Errorf("a post was sent at %v, before the new token was there", first)
		}
	}, shared, refreshable)
}

func TestARefreshCutOffByACrashIsRespectedUntilItsLeaseEnds(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", refuse(connector.ClassAuth))
		s.answer("Refresh", func(context.Context, int, func() error) error {
			s.Kill()
			return errBroken
		})
		id := s.post(member, "Hello")
		s.Twin()
		s.Pass(minute)
		s.wantOnce(id)
		if calls := coretest.Offsets(s.start, s.Platform.Calls("Refresh")); len(calls) != 2 || calls[1] < 35*second {
			t.Errorf("refreshes at %v; want the second after 35s", calls)
		}
	}, shared, refreshable)
}
