package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

const (
	second = time.Second
	minute = time.Minute
	hour   = time.Hour
	day    = 24 * time.Hour
	// member cannot read its own posts back, and page can.
	member = "member"
	page   = coretest.Page
)

var admin = coretest.Admin

// scene is a host with one connection, no jitter, and LinkedIn's duplicate check.
type scene struct {
	*coretest.Host
	conn  api.Connection
	start time.Time
}

func play(t *testing.T, test func(*testing.T, *scene), setup ...func(*coretest.Host)) {
	t.Helper()
	exact := func(h *coretest.Host) {
		h.Settings.Retry.Jitter, h.Platform.DuplicateWindow = 0, 10*minute
		h.Settings.Health.Every = 100 * 365 * day // checks fall at random times, and spend budget
	}
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		test(t, &scene{Host: h, conn: h.Connect(admin, member), start: time.Now()})
	}, append([]func(*coretest.Host){exact}, setup...)...)
}

func refreshable(h *coretest.Host) { h.Platform.Refreshable = true }
func neverResend(h *coretest.Host) {
	h.Settings.Retry.OnUnknown, h.Platform.DuplicateWindow = "hold", 0
}

// post submits text as an account, and lets the host do what is due.
func (s *scene) post(account, text string, options ...func(*api.PostInput)) string {
	s.T.Helper()
	in := coretest.Text(s.conn, text)
	in.Account = account
	for _, option := range options {
		option(&in)
	}
	id := s.Submit(in).ID
	s.Pass(0)
	return id
}

func in(d time.Duration) func(*api.PostInput) {
	return func(p *api.PostInput) { p.At = coretest.In(d) }
}

func through(c api.Connection) func(*api.PostInput) {
	return func(p *api.PostInput) { p.Connection = c.ID }
}

func withComment(p *api.PostInput) { p.FirstComment = "First!" }

// answer scripts the next calls of a method; those after them go through.
func (s *scene) answer(method string, turns ...coretest.Interceptor) {
	s.Platform.Intercept(method, coretest.InTurn(turns...))
}

func refuse(class connector.Class) coretest.Interceptor {
	return coretest.Refuse(coretest.Fault(class))
}

var (
	errBroken = errors.New("the connection broke")
	// dropped is a request that was lost on its way there.
	dropped = coretest.Refuse(errBroken)
)

// unanswered is a request that was applied, and whose answer was lost.
func unanswered(_ context.Context, _ int, apply func() error) error {
	_ = apply() // the caller never learns it
	return errBroken
}

func (s *scene) want(id string, state api.PostState, code api.ErrorCode) api.Post {
	s.T.Helper()
	p := s.Post(id)
	if p.State != state || p.ErrorCode != code {
		s.T.Fatalf("%q is %s %s (%s%s); want %s %s\n%+v", p.Text, p.State, p.ErrorCode, p.ErrorMessage, p.HoldReason, state, code, p.History)
	}
	return p
}

// wantOnce wants the post published, as the platform's only copy of its text.
func (s *scene) wantOnce(id string) api.Post {
	s.T.Helper()
	p := s.want(id, api.Published, "")
	copies := slices.DeleteFunc(s.Platform.Posts(), func(r coretest.Remote) bool { return r.Text != p.Text })
	if len(copies) != 1 || copies[0].ID != p.RemoteID || copies[0].URL != p.URL || p.HoldReason != "" {
		s.T.Fatalf("%q is known as %s, held for %q; the platform has %v", p.Text, p.RemoteID, p.HoldReason, copies)
	}
	return p
}

func (s *scene) wantHeld(id, words string) {
	s.T.Helper()
	if p := s.want(id, api.Scheduled, ""); !strings.Contains(p.HoldReason, words) || p.Attempts != 0 {
		s.T.Fatalf("%q is held for %q after %d attempts; want %q and none", p.Text, p.HoldReason, p.Attempts, words)
	}
}

// wantCalls wants a method called at these times from the start, and no others.
func (s *scene) wantCalls(method string, want ...time.Duration) {
	s.T.Helper()
	if got := coretest.Offsets(s.start, s.Platform.Calls(method)); !slices.Equal(got, want) {
		s.T.Errorf("%s was called at %v; want %v", method, got, want)
	}
}

func (s *scene) wantTexts(want ...string) {
	s.T.Helper()
	var got []string
	for _, post := range s.Platform.Posts() {
		got = append(got, post.Text)
	}
	if !slices.Equal(got, want) {
		s.T.Errorf("the platform has %q; want %q", got, want)
	}
}

func (s *scene) wantEvents(pattern string, n int) {
	s.T.Helper()
	if got := s.Raised(pattern); len(got) != n {
		s.T.Errorf("%s was raised %d times; want %d", pattern, len(got), n)
	}
}

func (s *scene) wantStatus(want api.ConnectionStatus) {
	s.T.Helper()
	if c := coretest.Must(s.Connections.Get(s.T.Context(), admin, s.conn.ID))(s.T); c.Status != want {
		s.T.Errorf("the connection is %s (%s); want %s", c.Status, c.Reason, want)
	}
}

// letter wants exactly one dead letter.
func (s *scene) letter(action string, code api.ErrorCode) api.DeadLetter {
	s.T.Helper()
	letters := s.Letters()
	if len(letters) != 1 || letters[0].Action != action || letters[0].ErrorCode != code {
		s.T.Fatalf("the dead letters are %+v; want one for %s with %s", letters, action, code)
	}
	return letters[0]
}

func (s *scene) wantNoLetters() {
	s.T.Helper()
	if letters := s.Letters(); len(letters) > 0 {
		s.T.Errorf("there are dead letters: %+v", letters)
	}
}

// backlog submits n posts that fall due a second apart, the last submitted
// first, and returns their ids and texts in due order.
func (s *scene) backlog(n int, from time.Duration) (ids, texts []string) {
	s.T.Helper()
	ids, texts = make([]string, n), make([]string, n)
	for i := n - 1; i >= 0; i-- {
		texts[i] = fmt.Sprint("post ", i)
		ids[i] = s.post(member, texts[i], in(from+time.Duration(i)*second))
	}
	return ids, texts
}

func attempts(p api.Post) []api.Step {
	return slices.DeleteFunc(p.History, func(step api.Step) bool { return step.Event != "attempt" })
}
