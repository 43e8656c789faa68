package connections_test

import (
	"context"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func lasting(life time.Duration) func(*coretest.Host) {
	return func(h *coretest.Host) { h.Platform.TokenLife = life }
}

func TestATokenIsRefreshedSevenDaysAhead(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Pass(52 * day)
		s.Restart(hour)
		s.Pass(60 * day)
		s.wantCalls("Refresh", 53*day, 106*day)
		s.wantEvents("connection.*", 0)
		if token := s.token(); token.Access != "access-token-3" || token.Refresh != "refresh-token-3" {
			t.Errorf("the token in use is %+v", token)
		}
	}, refreshable)
}

func TestARefreshThatGainsNoTimeIsRepeatedAtEachMark(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Shape(func(token *connector.Token) { token.ExpiresAt = s.start.Add(60 * day) })
		s.Pass(60*day - hour)
		s.wantCalls("Refresh", 53*day, 59*day, 59*day+12*hour)
	}, refreshable)
}

func TestAShortLivedTokenIsNotRefreshedInALoop(t *testing.T) {
	for _, life := range []time.Duration{hour, 12*hour + time.Minute, day + time.Second, 3 * day, 7 * day, 7*day + time.Minute} {
		play(t, func(t *testing.T, s *scene) {
			s.Pass(0)
			if n := len(s.Platform.Calls("Refresh")); life <= 7*day && n != 1 {
				t.Errorf("a token of %v was refreshed %d times on arrival; want once", life, n)
			}
			s.Pass(life / 4)
			if n := len(s.Platform.Calls("Refresh")); n != 1 {
				t.Errorf("a token of %v was refreshed %d times in its first quarter; want once", life, n)
			}
			s.Pass(3 * life)
			if token := s.token(); !token.ExpiresAt.After(time.Now()) {
				t.Errorf("the token in use ended at %v", token.ExpiresAt)
			}
		}, refreshable, lasting(life))
	}
}

func TestAnAnswerWithoutARefreshTokenKeepsTheOldOne(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Shape(func(token *connector.Token) { token.Refresh, token.Scopes = "", nil })
		coretest.Must(s.Connections.Refresh(t.Context(), admin, s.id))(t)
		if token := s.token(); token.Access != "access-token-2" || token.Refresh != "refresh-token-1" || len(token.Scopes) != 1 {
			t.Errorf("the token in use is %+v", token)
		}
	}, refreshable)
}

func TestARefreshThatHangsOrMeetsAnOutageIsRetriedAndMarksNothing(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Refresh", coretest.InTurn(coretest.Hang, refuse(connector.ClassUnreachable),
			coretest.Refuse(&connector.Error{Class: connector.ClassRateLimited, RetryAt: s.start.Add(54 * day)})))
		s.Pass(55 * day)
		s.wantCalls("Refresh", 53*day, 53*day+31*time.Second, 53*day+33*time.Second, 54*day)
		s.wantEvents("connection.*", 0)
	}, refreshable)
}

func TestARefreshAfterA401IsRetriedThroughAnOutage(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Check", coretest.InTurn(refuse(connector.ClassAuth)))
		s.Platform.Intercept("Refresh", coretest.InTurn(refuse(connector.ClassTransient)))
		coretest.Refusal(s.Connections.Check(t.Context(), admin, s.id))(t, http.StatusBadGateway, "could not be refreshed")
		s.Pass(time.Minute)
		s.wantCalls("Refresh", 0, time.Second)
		s.want(api.Healthy, "")
	}, refreshable, unchecked)
}

func TestADeadRefreshTokenAsksForAttentionWhileTheOldTokenServes(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Refresh", refuse(connector.ClassAuth))
		s.Pass(59 * day)
		post := s.Submit(coretest.Text(s.want(api.Attention, "postern connection reconnect"), "Hello"))
		s.Pass(2 * day)
		s.wantCalls("Refresh", 53*day)
		if state, letters := s.Post(post.ID).State, s.Letters(); state != api.Published || len(letters) > 0 {
			t.Errorf("the post is %s, and the dead letters are %v", state, letters)
		}
	}, refreshable)
}

func TestAConnectionThatCannotBeRenewedWarnsAtEachMark(t *testing.T) {
	for name, setup := range map[string]func(*coretest.Host){
		"no refresh token": func(*coretest.Host) {},
		"a refresh token that has run out": func(h *coretest.Host) {
			h.Platform.Refreshable = true
			h.Platform.Shape(func(token *connector.Token) { token.RefreshExpiresAt = time.Now().Add(10 * day) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, func(t *testing.T, s *scene) {
				s.Pass(53*day - time.Second)
				s.want(api.Healthy, "")
				s.Pass(time.Second)
				s.want(api.Expiring, "postern connection reconnect "+s.id)
				s.Restart(hour)
				s.Pass(10 * day)
				s.want(api.Attention, "expired")
				s.wantEvents("connection.expiring", 53*day, 59*day, 59*day+12*hour)
				s.wantEvents("connection.attention", 60*day)
				s.wantCalls("Refresh")
				s.Connect(admin, "member")
				s.want(api.Healthy, "")
			}, setup)
		})
	}
}

func TestClientCredentialsAreFetchedWhenNeededAndNeverExpiring(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.id = coretest.Must(s.Connections.Connect(t.Context(), admin, api.ConnectionInput{
			App: "app", Grant: "client_credentials", Params: map[string]string{"user": "1"},
		}))(t).ID
		first := s.token().Access
		s.Pass(day)
		s.want(api.Healthy, "")
		if s.token().Access == first {
			t.Error("the token that had run out was used")
		}
		s.wantCalls("Exchange", 0, 0, day)
	}, unchecked, lasting(30*time.Minute))
}

func TestRefreshesThatAreAskedForTogetherAreOne(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Refresh", coretest.Slow(time.Second))
		var callers sync.WaitGroup
		for range 5 {
			callers.Go(func() {
				if _, err := s.Connections.Refresh(t.Context(), admin, s.id); err != nil {
					t.Error(err)
				}
			})
		}
		callers.Wait()
		s.wantCalls("Refresh", 0)
	}, refreshable)
}

func TestAReconnectWinsOverARefreshInFlight(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Refresh", func(context.Context, int, func() error) error {
			time.Sleep(time.Second)
			return coretest.Fault(connector.ClassAuth)
		})
		s.Pass(53 * day)
		s.Connect(admin, "member")
		s.Pass(hour)
		s.want(api.Healthy, "")
	}, refreshable)
}

func TestStoppingStoresTheTokenOfARefreshInFlight(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Refresh", coretest.Slow(time.Second))
		s.Pass(53 * day)
		s.Restart(hour)
		s.wantCalls("Refresh", 53*day)
		if token := s.token(); token.Refresh != "refresh-token-2" {
			t.Errorf("the token in use is %+v", token)
		}
	}, refreshable)
}
