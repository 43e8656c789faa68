package pipeline_test

import (
	"context"
	"math"
	"net/http"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/disk"
)

func TestHeldPostsSpendNoAttemptsAndGoOutInDueOrder(t *testing.T) {
	for _, row := range []struct {
		class   connector.Class
		release func(*scene)
	}{
		{connector.ClassUnreachable, func(s *scene) { s.Pass(minute) }},
		{connector.ClassQuota, func(s *scene) { s.Pass(day) }},
		{connector.ClassMisconfigured, func(s *scene) { s.Restart(0) }},
		{connector.ClassBadClient, func(s *scene) {
			coretest.Must(s.Apps.Edit(s.T.Context(), admin, "app", api.AppPatch{ClientSecret: new("another-secret")}))(s.T)
		}},
	} {
		t.Run(string(row.class), func(t *testing.T) {
			play(t, func(t *testing.T, s *scene) {
				fault := coretest.Fault(row.class)
				s.Platform.Intercept("Publish", coretest.Refuse(fault))
				ids, texts := s.backlog(5, minute)
				s.Pass(2*hour + 10*minute)
				for _, id := range ids {
					s.wantHeld(id, fault.Message)
				}
				s.wantEvents("post.held", len(ids))
				s.wantStatus(api.Healthy)

				s.Platform.Intercept("Publish", nil)
				row.release(s)
				s.Pass(0)
				s.wantTexts(texts...)
				for _, id := range ids {
					if p := s.wantOnce(id); p.Attempts != 1 {
						t.Errorf("%q took %d attempts", p.Text, p.Attempts)
					}
				}
				s.wantNoLetters()
			})
		})
	}
}

func TestALongBacklogKeepsItsOrder(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		coretest.Must(s.Operations.Pause(t.Context(), admin))(t)
		ids, texts := s.backlog(230, minute)
		s.Restart(hour)
		s.wantHeld(ids[0], "paused")
		coretest.Must(s.Operations.Resume(t.Context(), admin))(t)
		s.post(member, "A newcomer")
		s.wantTexts(append(texts, "A newcomer")...)
	})
}

func TestAnOutageIsProbedByOnePostOnTheBackoff(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Publish", refuse(connector.ClassUnreachable))
		probe, next := s.post(member, "One"), s.post(member, "Two")
		s.post(member, "Three")
		s.Pass(3*minute + 3*second)
		s.wantCalls("Publish", 0, second, 3*second, 7*second, 15*second, 31*second, 63*second, 123*second, 183*second)

		coretest.Must(s.Posts.Cancel(t.Context(), admin, probe))(t)
		s.Platform.Intercept("Publish", nil)
		s.Pass(minute)
		s.wantOnce(next)
		s.wantTexts("Two", "Three")
	})
}

func TestADailyQuotaHoldsUntilMidnightAcrossARestart(t *testing.T) {
	for scope, heldToo := range map[connector.QuotaScope]int{connector.QuotaAccount: 0, connector.QuotaConnection: 1, connector.QuotaApp: 2} {
		play(t, func(t *testing.T, s *scene) {
			other := s.Connect(admin, "other")
			s.Pass(21 * hour)
			s.answer("Publish", coretest.Refuse(&connector.Error{Class: connector.ClassQuota, Quota: scope, Message: "daily"}))
			id := s.post(member, "Over the quota")
			s.Restart(hour)
			s.wantHeld(id, "until 2000-01-02T00:00:00Z")
			s.wantStatus(api.Healthy)
			s.post(page, "Another account")
			s.post("other", "Another connection", through(other))
			s.wantEvents("post.held", 1+heldToo)
			s.Pass(day)
			if p := s.wantOnce(id); p.PublishedAt.Sub(s.start) != day {
				t.Errorf("it went out at %v", p.PublishedAt)
			}
			s.wantEvents("post.published", 3)
		})
	}
}

func TestAQuotaSpentOnReadsOrCommentsHoldsNoPost(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Accounts", refuse(connector.ClassQuota))
		s.answer("Comment", refuse(connector.ClassQuota))
		coretest.Refusal(s.Connections.Accounts(t.Context(), admin, s.conn.ID, api.Page{}))(t, http.StatusTooManyRequests, "quota")
		s.wantOnce(s.post(member, "One", withComment))
		s.wantOnce(s.post(member, "Two"))
		s.Pass(day)
		s.wantCalls("Comment", 0, day)
	})
}

func TestAPostSurvivesItsTokenUntilTheReconnect(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		ids, texts := s.backlog(3, 65*day)
		if warnings := s.Post(ids[0]).Warnings; len(warnings) != 1 {
			t.Errorf("a post due after its token's end has the warnings %q", warnings)
		}
		s.Pass(66 * day)
		s.wantHeld(ids[0], "the token expired")
		s.wantCalls("Publish")
		if again := s.Connect(admin, member); again.ID != s.conn.ID {
			t.Errorf("the connection %s became %s", s.conn.ID, again.ID)
		}
		s.Pass(0)
		s.wantTexts(texts...)
	})
}

func budgets(all ...connector.Budget) func(*coretest.Host) {
	return func(h *coretest.Host) { h.Platform.Manifest.Budgets = all }
}

func (s *scene) wantWithin(b connector.Budget) {
	s.T.Helper()
	calls := s.Platform.Calls("Publish")
	for i := b.Requests; i < len(calls); i++ {
		if span := calls[i].Sub(calls[i-b.Requests]); span <= b.Per {
			s.T.Fatalf("%d requests within %v break the budget %v", b.Requests+1, span, b)
		}
	}
}

func TestEveryBudgetHoldsAcrossRestarts(t *testing.T) {
	short, daily := connector.Budget{Requests: 4, Per: minute}, connector.Budget{Requests: 10, Per: day}
	play(t, func(t *testing.T, s *scene) {
		ids, texts := s.backlog(14, 0)
		s.Pass(30 * second)
		s.Restart(0)
		s.wantTexts(texts[:4]...)
		s.wantHeld(ids[4], "4 requests in 1m0s")
		s.Pass(3 * minute)
		s.Restart(hour)
		s.wantTexts(texts[:10]...)
		s.wantHeld(ids[13], "4 requests in 1m0s and 10 requests in 24h0m0s")
		s.Pass(day)
		s.wantTexts(texts...)
		s.wantWithin(short)
		s.wantWithin(daily)
		s.wantOnce(s.post("other", "Another connection has its own", through(s.Connect(admin, "other"))))
	}, budgets(short, daily))
}

func TestTheOperatorsRateLimitReplacesThePlugins(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		_, texts := s.backlog(3, 0)
		s.Pass(2 * second)
		s.wantTexts(texts...)
	}, budgets(connector.Budget{Requests: 1, Per: hour}), func(h *coretest.Host) {
		h.Settings.Plugins["fake"] = config.Plugin{RateLimit: []connector.Budget{}}
	})
}

func TestRequestsThatWereNeverMadeSpendNoBudget(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		down := refuse(connector.ClassUnreachable)
		s.answer("Publish", down, down, down)
		id := s.post(member, "Hello")
		s.Pass(7 * second)
		s.wantOnce(id)
	}, budgets(connector.Budget{Requests: 1, Per: day}))
}

func TestSearchingDoesNotTakeTheBudgetThatAResendWaitsFor(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", dropped)
		id := s.post(page, "Hello")
		s.Pass(5 * minute)
		s.wantOnce(id)
	}, budgets(connector.Budget{Requests: 1, Per: 10 * second}))
}

func TestAConnectionThatHangsDelaysNoOther(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", coretest.Hang)
		s.post(member, "Hangs")
		s.wantOnce(s.post("other", "Goes at once", through(s.Connect(admin, "other"))))
		s.Pass(hour)
	})
}

func TestNothingIsAcceptedOrSentBelowTheDiskFloor(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		id := s.post(member, "Waiting", in(minute))
		s.Disk = &disk.Floor{Dir: t.TempDir(), Bytes: math.MaxInt64}
		s.Restart(0)
		s.Pass(2 * minute)
		s.wantCalls("Publish")
		coretest.Refusal(s.Posts.Submit(t.Context(), admin, coretest.Text(s.conn, "New"), ""))(t, http.StatusServiceUnavailable, "min_free_disk")

		s.Disk = &disk.Floor{Dir: t.TempDir()}
		s.Restart(second)
		s.wantOnce(id)
	})
}

func TestStoppingFinishesTheSendInFlightAndStartsNoOther(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", func(ctx context.Context, _ int, apply func() error) error {
			if time.Sleep(10 * second); ctx.Err() != nil {
				return ctx.Err()
			}
			return apply()
		})
		flying, waiting := s.post(member, "In flight"), s.post(member, "Waiting")
		s.Stop()
		s.wantOnce(flying)
		s.want(waiting, api.Scheduled, "")
		s.Restart(minute)
		s.wantCalls("Publish", 0, 70*second)
	})
}
