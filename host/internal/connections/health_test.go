package connections_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func TestAConnectionIsCheckedEverySixHoursAcrossRestarts(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		for range 24 {
			s.Pass(hour)
			s.Restart(0)
		}
		checks := s.Platform.Calls("Check")
		if len(checks) != 4 || checks[3].Sub(checks[0]) != 18*hour || !s.want(api.Healthy, "").CheckedAt.Equal(checks[3]) {
			t.Errorf("a day's checks were at %v", checks)
		}
		s.Settings.Health.Every = time.Minute
		s.Restart(0)
		s.Pass(10 * time.Minute)
		if more := len(s.Platform.Calls("Check")) - 4; more != 10 {
			t.Errorf("with a period of a minute, ten minutes saw %d checks", more)
		}
	})
}

func TestChecksAreSpreadOverThePeriod(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		for i := range 99 {
			s.Connect(admin, fmt.Sprint("member-", i))
		}
		s.Pass(6 * hour)
		checks := s.Platform.Calls("Check")
		if len(checks) != 100 || checks[99].Sub(checks[0]) < 3*hour {
			t.Errorf("%d checks, from %v to %v", len(checks), checks[0], checks[len(checks)-1])
		}
	})
}

func TestOnlyADeadTokenFailsACheck(t *testing.T) {
	for _, fault := range []coretest.Interceptor{
		coretest.Hang, refuse(connector.ClassRateLimited), refuse(connector.ClassQuota), refuse(connector.ClassTransient),
		refuse(connector.ClassUnreachable), refuse(connector.ClassForbidden), refuse(connector.ClassMisconfigured),
	} {
		play(t, func(t *testing.T, s *scene) {
			s.Platform.Intercept("Check", fault)
			s.Pass(12 * hour)
			s.want(api.Healthy, "")
			if n := len(s.Platform.Calls("Check")); n != 2 || strings.Contains(s.Logged(), "health_check_failure") {
				t.Errorf("after %d checks, the log has %s", n, s.Logged())
			}
		})
	}
}

func TestADeadTokenIsRefreshedIfItCanBe(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Check", coretest.InTurn(refuse(connector.ClassAuth)))
		s.Pass(6 * hour)
		s.wantEvents("connection.*", 0)
		if token := s.token(); token.Access != "access-token-2" {
			t.Errorf("the token in use is %+v", token)
		}
	}, refreshable)
}

func TestADeadTokenHoldsPostsUntilACheckFindsItAlive(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Check", refuse(connector.ClassAuth))
		s.Pass(6 * hour)
		post := s.Submit(coretest.Text(s.want(api.Attention, "says auth"), "Hello"))
		s.Pass(day)
		if log := s.Logged(); !strings.Contains(log, "health_check_failure") || strings.Contains(log, "access-token") {
			t.Errorf("the log has %s", log)
		}
		if held := s.Post(post.ID); held.HoldReason == "" || len(held.Warnings) != 1 || len(s.Raised("connection.attention")) != 1 {
			t.Errorf("the post is %+v, after the events %v", held, s.Raised("connection.*"))
		}
		s.Platform.Intercept("Check", nil)
		s.Pass(6 * hour)
		s.want(api.Healthy, "")
		if state := s.Post(post.ID).State; state != api.Published {
			t.Errorf("the post is %s", state)
		}
	})
}

func TestOnlyAPersonsCheckTakesBackARefusedPost(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Publish", refuse(connector.ClassForbidden))
		s.Submit(coretest.Text(s.want(api.Healthy, ""), "Hello"))
		s.Pass(day)
		s.want(api.Attention, "refused a post as member")
		coretest.Must(s.Connections.Check(t.Context(), admin, s.id))(t)
		s.want(api.Healthy, "")
	})
}

func TestTheHealthLoopStaysWithinTheBudget(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Submit(coretest.Text(s.want(api.Healthy, ""), "Hello"))
		s.Pass(23 * hour)
		s.wantCalls("Check")
		s.want(api.Healthy, "")
	}, func(h *coretest.Host) { h.Platform.Manifest.Budgets = []connector.Budget{{Requests: 1, Per: day}} })
}
