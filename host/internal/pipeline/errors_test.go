package pipeline_test

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func TestEachErrorThatPersistsEndsInItsDeadLetter(t *testing.T) {
	once, backoff := []time.Duration{0}, []time.Duration{0, second, 3 * second, 7 * second}
	for _, row := range []struct {
		class  connector.Class
		calls  []time.Duration
		code   api.ErrorCode
		status api.ConnectionStatus
	}{
		{connector.ClassInvalid, once, api.CodeValidation, api.Healthy},
		{connector.ClassUnsupported, once, api.CodeValidation, api.Healthy},
		{connector.ClassMediaFailed, once, api.CodeMediaFailed, api.Healthy},
		{connector.ClassDuplicate, once, api.CodeDuplicate, api.Healthy},
		{connector.ClassAuth, once, api.CodeAuth, api.Attention},
		{connector.ClassForbidden, once, api.CodeAuth, api.Attention},
		{connector.ClassNotFound, once, api.CodeNotFound, api.Healthy},
		{connector.ClassTimeout, []time.Duration{0, 0, 0}, api.CodeTimeout, api.Healthy},
		{connector.ClassTransient, backoff, api.CodeServerError, api.Healthy},
		{connector.ClassRateLimited, backoff, api.CodeRateLimit, api.Healthy},
	} {
		t.Run(string(row.class), func(t *testing.T) {
			play(t, func(t *testing.T, s *scene) {
				fault := coretest.Fault(row.class)
				s.Platform.Intercept("Publish", coretest.Refuse(fault))
				id := s.post(member, "Hello")
				s.Pass(10 * minute)

				p := s.want(id, api.Failed, row.code)
				s.wantCalls("Publish", row.calls...)
				s.wantStatus(row.status)
				s.wantEvents("post.failed", 1)
				s.wantEvents("dead_letter.created", 1)
				var history []api.Step
				for i, at := range row.calls {
					history = append(history, api.Step{
						At: s.start.Add(at), Event: "attempt", Action: "publish", Attempt: i + 1,
						Outcome: string(row.class), Message: fault.Message, RequestID: fault.RequestID,
					})
				}
				if diff := cmp.Diff(history, attempts(p)); diff != "" || p.Attempts != len(history) || p.ErrorMessage != fault.Message {
					t.Errorf("after %d attempts and %q, the history differs:\n%s", p.Attempts, p.ErrorMessage, diff)
				}
				got := s.letter("publish", row.code)
				want := api.DeadLetter{
					ID: p.DeadLetter, JobID: got.JobID, PostID: id, TenantID: admin.Tenant, ConnectionID: s.conn.ID, Platform: "fake",
					Action: "publish", Payload: coretest.Must(json.Marshal(p.Content))(t), ErrorCode: row.code, ErrorMessage: fault.Message,
					RetryCount: len(history), FirstAttempt: s.start, LastAttempt: history[len(history)-1].At, Reason: got.Reason,
				}
				if diff := cmp.Diff(want, got); diff != "" || got.JobID == "" || got.Reason == "" {
					t.Errorf("the dead letter %+v differs:\n%s", got, diff)
				}
			})
		})
	}
}

func TestTheRetrySettingsShapeTheBackoff(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Publish", refuse(connector.ClassTransient))
		s.post(member, "Hello")
		s.Pass(hour)
		s.wantCalls("Publish", 0, second, 4*second, 13*second, 40*second)
	}, func(h *coretest.Host) { h.Settings.Retry.Factor, h.Settings.Retry.Attempts = 3, 5 })
}

func TestRetryAfterReplacesTheBackoffAndDelaysNoOtherPost(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", coretest.Refuse(&connector.Error{Class: connector.ClassRateLimited, RetryAt: s.start.Add(10 * minute)}))
		id := s.post(member, "Limited")
		s.wantOnce(s.post(member, "Next"))
		s.Restart(minute)
		s.Pass(hour)
		s.wantCalls("Publish", 0, 0, 10*minute)
		steps := attempts(s.wantOnce(id))
		if last := steps[len(steps)-1]; last.Attempt != 2 || last.Outcome != "ok" || last.RequestID != "request-for-remote-2" {
			t.Errorf("the last attempt is %+v", last)
		}
	})
}

func TestMediaThatIsNotReadyIsWaitedFor(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		wait := refuse(connector.ClassNotReady)
		s.answer("Publish", wait, wait, wait, wait, wait)
		id := s.post(member, "In the end")
		s.Pass(hour)
		s.wantCalls("Publish", 0, second, 3*second, 7*second, 15*second, 31*second)
		if p := s.wantOnce(id); p.Attempts != 1 {
			t.Errorf("waiting spent attempts: %d", p.Attempts)
		}

		s.Platform.Intercept("Publish", wait)
		id = s.post(member, "Never")
		s.Pass(hour)
		s.want(id, api.Failed, api.CodeMediaFailed)
	})
}

func TestA401GetsOneRefreshAndOneMoreTry(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", refuse(connector.ClassAuth))
		s.wantOnce(s.post(member, "With a new token"))
		s.wantStatus(api.Healthy)
		s.wantCalls("Refresh", 0)

		s.Platform.Intercept("Publish", refuse(connector.ClassAuth))
		s.want(s.post(member, "Refused twice"), api.Failed, api.CodeAuth)
		s.wantStatus(api.Attention)
		s.wantCalls("Refresh", 0, 0)
		s.wantCalls("Publish", 0, 0, 0, 0)
	}, refreshable)
}

func TestA401WhoseRefreshIsRefusedFailsOnePostAndHoldsTheRest(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", refuse(connector.ClassAuth))
		s.answer("Refresh", refuse(connector.ClassAuth))
		s.want(s.post(member, "First"), api.Failed, api.CodeAuth)
		s.wantHeld(s.post(member, "Second"), "postern connection reconnect "+s.conn.ID)
		s.letter("publish", api.CodeAuth)
		s.wantCalls("Publish", 0)
	}, refreshable)
}

func TestA401WhoseRefreshMeetsAnOutageMarksNothing(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", refuse(connector.ClassAuth))
		s.answer("Refresh", coretest.Hang, refuse(connector.ClassTransient), refuse(connector.ClassUnreachable))
		id := s.post(member, "Hello")
		s.Pass(10 * minute)
		s.wantOnce(id)
		s.wantEvents("connection.attention", 0)
	}, refreshable)
}

func TestA401ForAnOlderTokenMarksNothing(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", func(context.Context, int, func() error) error {
			time.Sleep(second)
			return coretest.Fault(connector.ClassAuth)
		})
		id := s.post(member, "Hello")
		s.Connect(admin, member)
		s.Pass(second)
		s.wantOnce(id)
		s.wantEvents("connection.attention", 0)
	})
}

func TestA403AsksForAttentionWhileOtherPostsGoOn(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", refuse(connector.ClassForbidden))
		s.want(s.post(page, "Refused"), api.Failed, api.CodeAuth)
		s.wantOnce(s.post(member, "As someone else"))
		s.wantStatus(api.Attention)
		s.wantOnce(s.post(page, "Allowed again"))
		s.wantStatus(api.Healthy)
	})
}

func TestAPostIsNotSentTooLate(t *testing.T) {
	notAfter := func(d time.Duration) func(*api.PostInput) {
		return func(p *api.PostInput) { p.NotAfter = coretest.In(d) }
	}
	play(t, func(t *testing.T, s *scene) {
		brief := s.post(member, "Past not_after", in(hour), notAfter(2*hour))
		stale := s.post(member, "Seven days late", in(day))
		late := s.post(member, "Just under seven days late", in(day+second))
		s.Restart(8 * day)
		if p := s.want(brief, api.Failed, api.CodeExpired); !strings.Contains(p.ErrorMessage, "not_after") {
			t.Errorf("the message is %q", p.ErrorMessage)
		}
		s.want(stale, api.Failed, api.CodeExpired)
		s.wantOnce(late)
		s.wantCalls("Publish", 8*day)

		coretest.Must(s.Operations.Pause(t.Context(), admin))(t)
		held := s.post(member, "Held too long", notAfter(hour))
		s.Pass(hour)
		if p := s.want(held, api.Failed, api.CodeExpired); !strings.Contains(p.ErrorMessage, "paused") || p.HoldReason != "" {
			t.Errorf("the message is %q, and the hold %q", p.ErrorMessage, p.HoldReason)
		}
	})
}
