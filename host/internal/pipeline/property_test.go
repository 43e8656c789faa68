package pipeline_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

// mayhem fails a third of all calls, each in a way that the seed chooses.
func mayhem(seed uint64, crash *atomic.Bool) coretest.Interceptor {
	refusals := []connector.Class{
		connector.ClassTransient, connector.ClassRateLimited, connector.ClassTimeout, connector.ClassUnreachable,
		connector.ClassAuth, connector.ClassInvalid, connector.ClassNotReady, connector.ClassForbidden,
	}
	return func(ctx context.Context, n int, apply func() error) error {
		dice := rand.New(rand.NewPCG(seed, uint64(n)))
		time.Sleep(time.Duration(dice.IntN(2000)) * time.Millisecond)
		switch dice.IntN(21) {
		case 0:
			return errBroken
		case 1:
			return unanswered(ctx, n, apply)
		case 2:
			time.AfterFunc(time.Duration(dice.IntN(90))*second, func() { _ = apply() })
			return coretest.Hang(ctx, n, apply)
		case 3:
			crash.Store(true)
			defer time.Sleep(5 * second)
			return apply()
		case 4, 5, 6:
			return coretest.Fault(refusals[dice.IntN(len(refusals))])
		default:
			return apply()
		}
	}
}

func TestNeverTwiceNeverLostNeverWronglyReported(t *testing.T) {
	for seed := range uint64(4) {
		setup := []func(*coretest.Host){refreshable, func(h *coretest.Host) { h.Platform.FindLag = 20 * second }}
		if seed%2 == 1 {
			setup = append(setup, neverResend)
		}
		if seed%4 >= 2 {
			setup = append(setup, shared, budgets(connector.Budget{Requests: 10, Per: minute}))
		}
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			play(t, func(t *testing.T, s *scene) { s.judge(s.storm(seed)) }, setup...)
		})
	}
}

// storm publishes through faults, crashes and cancels, until all is quiet.
func (s *scene) storm(seed uint64) (ids []string) {
	dice := rand.New(rand.NewPCG(seed, 0))
	conns := []api.Connection{s.conn, s.Connect(admin, "second"), s.Connect(admin, "third")}
	for i := range 40 {
		c := conns[dice.IntN(len(conns))]
		account := []string{c.Account, page}[dice.IntN(2)]
		ids = append(ids, s.post(account, fmt.Sprint("post ", i), through(c), withComment, in(time.Duration(1+dice.IntN(600))*second)))
	}
	var crash atomic.Bool
	var cancelled []string
	for i, method := range []string{"Publish", "Comment", "Find"} {
		s.Platform.Intercept(method, mayhem(seed<<2|uint64(i), &crash))
	}
	for range 400 {
		s.Pass(3 * second)
		switch roll := dice.IntN(100); {
		case crash.Swap(false) || roll == 0:
			s.Kill()
			s.Restart([]time.Duration{0, 0, 0, second, 20 * second, 11 * minute}[dice.IntN(6)])
		case roll == 1:
			s.Restart(second)
		case roll < 4:
			id := ids[dice.IntN(len(ids))]
			if _, err := s.Posts.Cancel(s.T.Context(), admin, id); err == nil {
				cancelled = append(cancelled, id)
			}
		}
	}
	s.Pass(3 * hour)
	for _, id := range cancelled {
		s.want(id, api.Cancelled, "")
	}
	return ids
}

// judge compares what the host says with what the platform has.
func (s *scene) judge(ids []string) {
	published, letters := 0, s.Letters()
	for _, id := range ids {
		p := s.Post(id)
		copies := slices.DeleteFunc(s.Platform.Posts(), func(r coretest.Remote) bool { return r.Text != p.Text })
		told := func(action string) bool {
			return slices.ContainsFunc(letters, func(l api.DeadLetter) bool { return l.PostID == id && l.Action == action })
		}
		var right bool
		switch p.State {
		case api.Published:
			published++
			right = len(copies) == 1 && copies[0].ID == p.RemoteID && !told("publish") &&
				(len(copies[0].Comments) == 1 || len(copies[0].Comments) == 0 && told("comment"))
		case api.Unconfirmed:
			right = len(copies) <= 1 && told("publish")
		case api.Failed:
			right = len(copies) == 0 && told("publish")
		case api.Cancelled:
			right = len(copies) == 0
		}
		if !right {
			s.T.Errorf("%q is %s as %q, and the platform has %+v\n%+v", p.Text, p.State, p.RemoteID, copies, p.History)
		}
	}
	s.wantEvents("post.published", published)
	if published < len(ids)/2 {
		s.T.Errorf("only %d of %d posts were published", published, len(ids))
	}
}
