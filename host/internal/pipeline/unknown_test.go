package pipeline_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func TestAPostWhoseAnswerIsLostGoesOutOnce(t *testing.T) {
	faults := map[string]coretest.Interceptor{
		"lost on its way":                  dropped,
		"hangs":                            coretest.Hang,
		"stored, then a broken connection": unanswered,
		"stored, then hangs": func(ctx context.Context, n int, apply func() error) error {
			_ = apply()
			return coretest.Hang(ctx, n, apply)
		},
		"stored just after the call timed out": func(ctx context.Context, n int, apply func() error) error {
			time.AfterFunc(30*second+second/2, func() { _ = apply() })
			return coretest.Hang(ctx, n, apply)
		},
		"stored after the resend": func(ctx context.Context, n int, apply func() error) error {
			time.AfterFunc(minute, func() { _ = apply() })
			return coretest.Hang(ctx, n, apply)
		},
	}
	for name, fault := range faults {
		for _, account := range []string{member, page} {
			t.Run(name+" as "+account, func(t *testing.T) {
				play(t, func(t *testing.T, s *scene) {
					s.answer("Publish", fault)
					id := s.post(account, "Hello")
					s.Pass(hour)
					if first := attempts(s.wantOnce(id))[0]; first.Outcome != "unknown" {
						t.Errorf("the first attempt is %+v", first)
					}
					s.wantEvents("post.published", 1)
					s.wantNoLetters()
				})
			})
		}
	}
}

func TestAPageIsSearchedBeforeAResend(t *testing.T) {
	for lag, sends := range map[time.Duration][]time.Duration{0: {0}, minute: {0, second}} {
		play(t, func(t *testing.T, s *scene) {
			s.answer("Publish", unanswered)
			id := s.post(page, "Hello")
			s.Pass(hour)
			s.wantOnce(id)
			s.wantCalls("Find", second)
			s.wantCalls("Publish", sends...)
		}, func(h *coretest.Host) { h.Platform.FindLag = lag })
	}
}

func TestASearchGoesBackTwoMinutes(t *testing.T) {
	for age, want := range map[time.Duration]api.PostState{2 * minute: api.Published, 2*minute + second: api.Unconfirmed} {
		play(t, func(t *testing.T, s *scene) {
			coretest.Must(s.Platform.Publish(t.Context(), connector.PublishRequest{Post: connector.Post{Account: page, Text: "Hello"}}))(t)
			s.Pass(age)
			s.answer("Publish", dropped)
			if p := s.Post(s.post(page, "Hello")); p.State != want {
				t.Errorf("with a twin that is %v old, the post is %s; want %s", age, p.State, want)
			}
		}, neverResend)
	}
}

func TestAnUnknownSticksWhateverFollows(t *testing.T) {
	for _, class := range []connector.Class{
		connector.ClassInvalid, connector.ClassNotReady, connector.ClassMediaFailed, connector.ClassDuplicate, connector.ClassAuth,
		connector.ClassBadClient, connector.ClassForbidden, connector.ClassNotFound, connector.ClassTimeout, connector.ClassTransient,
		connector.ClassRateLimited, connector.ClassQuota, connector.ClassMisconfigured, connector.ClassUnreachable, connector.ClassUnsupported,
	} {
		t.Run(string(class), func(t *testing.T) {
			play(t, func(t *testing.T, s *scene) {
				s.Platform.Intercept("Publish", unanswered)
				id := s.post(member, "Hello")
				s.Platform.Intercept("Publish", refuse(class))
				s.want(id, api.Publishing, "")
				coretest.Refusal(s.Posts.Cancel(t.Context(), admin, id))(t, http.StatusConflict, "")
				s.Pass(5 * minute)
				s.want(id, api.Unconfirmed, api.CodeOutcomeUnknown)

				sent := len(s.Platform.Calls("Publish"))
				s.Platform.Intercept("Publish", nil)
				s.Connect(admin, member)
				s.Restart(0)
				s.Pass(8 * day)
				if again := len(s.Platform.Calls("Publish")) - sent; again > 0 || class == connector.ClassDuplicate && sent != 2 {
					t.Errorf("it was sent %d times, and %d more once it was unconfirmed", sent, again)
				}
				s.letter("publish", api.CodeOutcomeUnknown)
				s.wantEvents("post.unconfirmed", 1)
				s.wantEvents("post.failed", 0)
			})
		})
	}
}

func TestAResendEndsWithItsWindow(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		var cutOff time.Duration
		s.answer("Publish", dropped,
			coretest.Refuse(&connector.Error{Class: connector.ClassRateLimited, RetryAt: s.start.Add(5*minute - 10*second)}),
			func(ctx context.Context, n int, apply func() error) error {
				defer func() { cutOff = time.Since(s.start) }()
				return coretest.Hang(ctx, n, apply)
			})
		id := s.post(member, "Hello")
		s.Pass(hour)
		s.want(id, api.Unconfirmed, api.CodeOutcomeUnknown)
		s.wantCalls("Publish", 0, second, 5*minute-10*second)
		if cutOff != 5*minute {
			t.Errorf("the last resend could run until %v", cutOff)
		}
	})
}

func TestAResendIsNotMadeAfterARefreshThatOutlastsTheWindow(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Pass(0) // a token this short is refreshed once on arrival
		s.Platform.Intercept("Refresh", coretest.Slow(20*second))
		s.answer("Publish", dropped, coretest.Refuse(&connector.Error{Class: connector.ClassRateLimited, RetryAt: s.start.Add(5*minute - 10*second)}))
		id := s.post(member, "Hello")
		s.Pass(hour)
		s.want(id, api.Unconfirmed, api.CodeOutcomeUnknown)
		s.wantCalls("Publish", 0, second)
	}, refreshable, func(h *coretest.Host) { h.Platform.TokenLife = 2 * minute })
}

func TestAResendGoesAheadOfABacklog(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Publish", func(ctx context.Context, n int, apply func() error) error {
			if n == 1 {
				return unanswered(ctx, n, apply)
			}
			return coretest.Slow(20*second)(ctx, n, apply)
		})
		ids, _ := s.backlog(30, minute)
		s.Restart(2 * minute)
		s.Pass(hour)
		for _, id := range ids {
			s.wantOnce(id)
		}
	})
}

func TestNothingIsResentWhereThatIsNotSafe(t *testing.T) {
	for name, setup := range map[string]func(*coretest.Host){
		"on_unknown is hold": neverResend,
		"no duplicate check": func(h *coretest.Host) { h.Platform.Manifest.ResendWindow = 0 },
	} {
		t.Run(name, func(t *testing.T) {
			play(t, func(t *testing.T, s *scene) {
				s.Platform.Intercept("Publish", unanswered)
				s.want(s.post(member, "Cannot be read back"), api.Unconfirmed, api.CodeOutcomeUnknown)
				s.wantOnce(s.post(page, "Can be read back"))
				s.Pass(day)
				s.wantCalls("Publish", 0, 0)
			}, setup)
		})
	}
}

func TestAnUnconfirmedPageIsSearchedForAnHour(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", dropped, unanswered)
		never := s.post(page, "Never arrived")
		s.Pass(day)
		s.want(never, api.Unconfirmed, api.CodeOutcomeUnknown)
		s.wantCalls("Find", 0, 2*second, 10*second, 30*second, 2*minute, 10*minute, 30*minute, hour)
		coretest.Must(0, s.DeadLetters.Discard(t.Context(), admin, s.Post(never).DeadLetter))(t)

		late := s.post(page, "Shows late", withComment)
		s.want(late, api.Unconfirmed, api.CodeOutcomeUnknown)
		s.Platform.Intercept("Find", coretest.InTurn(refuse(connector.ClassTransient), coretest.Hang))
		s.Restart(minute)
		s.Pass(hour)
		s.wantOnce(late)
		s.wantNoLetters()
		if comments := s.Platform.Posts()[0].Comments; len(comments) != 1 {
			t.Errorf("the comments are %q", comments)
		}
	}, neverResend, func(h *coretest.Host) { h.Platform.FindLag = 20 * minute })
}

func TestAnIDThatAnotherPostOwnsIsNeverAdopted(t *testing.T) {
	for _, account := range []string{member, page} {
		for _, deleted := range []bool{false, true} {
			play(t, func(t *testing.T, s *scene) {
				first := s.post(account, "Hello")
				if deleted {
					coretest.Must(s.Posts.Delete(t.Context(), admin, first))(t)
				}
				s.want(s.post(account, "Hello"), api.Failed, api.CodeDuplicate)
				s.answer("Publish", dropped)
				id := s.post(account, "Hello")
				s.Pass(hour)
				if p := s.want(id, api.Failed, api.CodeDuplicate); p.RemoteID != "" || p.ErrorMessage != "a duplicate of remote-1" {
					t.Errorf("it has the id %q and says %q", p.RemoteID, p.ErrorMessage)
				}
				s.wantTexts("Hello")
			})
		}
	}
}

func TestASearchDoesNotTakeThePostOfACreateInFlight(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", dropped, func(_ context.Context, _ int, apply func() error) error {
			defer time.Sleep(5 * second)
			return apply()
		})
		lost, sent := s.post(page, "Hello"), s.post(page, "Hello")
		s.Pass(day)
		s.wantOnce(sent)
		s.want(lost, api.Unconfirmed, api.CodeOutcomeUnknown)
		if looks := len(s.Platform.Calls("Find")); looks != 8 {
			t.Errorf("it looked %d times; want 8", looks)
		}
	}, neverResend)
}

func TestASearchAdoptsWhileTheAccountStaysBusy(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", unanswered)
		id := s.post(page, "Hello")
		s.Platform.Intercept("Publish", coretest.Slow(7*second))
		for _, text := range "abcdefghij" {
			s.post(page, string(text))
		}
		s.Pass(8 * second)
		s.wantOnce(id)
		s.Pass(hour)
	}, neverResend, func(h *coretest.Host) { h.Platform.FindLag = second })
}

func TestAYesWithoutAnIDIsNeverResent(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Publish", func(context.Context, int, func() error) error { return nil })
		ids := []string{s.post(member, "One"), s.post(page, "Two")}
		s.Pass(day)
		for _, id := range ids {
			s.want(id, api.Unconfirmed, api.CodeOutcomeUnknown)
		}
		s.wantCalls("Publish", 0, 0)
	})
}

func TestACrashBetweenIntentAndResult(t *testing.T) {
	for _, row := range []struct {
		name, account string
		stored        bool
		down          time.Duration
		sends         []time.Duration
		state         api.PostState
	}{
		{"before the platform stored it", member, false, second, []time.Duration{0, 2 * second}, api.Published},
		{"after the platform stored it", member, true, second, []time.Duration{0, 2 * second}, api.Published},
		{"down past the window", member, true, 5 * minute, []time.Duration{0}, api.Unconfirmed},
		{"down past the window, as a page", page, true, day, []time.Duration{0}, api.Published},
		{"down past the window, as a page, not stored", page, false, day, []time.Duration{0}, api.Unconfirmed},
	} {
		t.Run(row.name, func(t *testing.T) {
			play(t, func(t *testing.T, s *scene) {
				s.answer("Publish", func(_ context.Context, _ int, apply func() error) error {
					if s.Kill(); row.stored {
						return apply()
					}
					return errBroken
				})
				id := s.post(row.account, "Hello")
				s.want(id, api.Publishing, "")
				s.Restart(row.down)
				s.Pass(day)
				s.wantCalls("Publish", row.sends...)
				if row.state == api.Published {
					s.wantOnce(id)
				} else {
					s.want(id, row.state, api.CodeOutcomeUnknown)
				}
			})
		})
	}
}

func TestRemovingTheConnectionLeavesAnUnknownUnconfirmed(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Publish", unanswered)
		unknown, waiting := s.post(page, "Unknown"), s.post(member, "Waiting", in(hour))
		coretest.Must(s.Connections.Disconnect(t.Context(), admin, s.conn.ID))(t)
		s.Pass(day)
		s.want(unknown, api.Unconfirmed, api.CodeOutcomeUnknown)
		s.want(waiting, api.Cancelled, "")
		s.wantCalls("Publish", 0)
	})
}
