package coretest

import (
	"strings"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/problem"
)

// Colleague holds a key of the default tenant.
func Colleague(name string, role api.Role) access.Caller {
	return access.Caller{Tenant: access.DefaultTenant, KeyID: "key-" + name, Name: name, Role: role}
}

// Attach uploads a file as the admin, ready to go on a post.
func (h *Host) Attach(content string) []api.Attachment {
	h.T.Helper()
	return []api.Attachment{{ID: Must(h.Media.Upload(h.T.Context(), Admin, strings.NewReader(content), -1))(h.T).ID}}
}

// Refusal fails a test unless a call was refused with a status, in words that
// include the given ones: Refusal(f())(t, 409, "cancel it instead").
func Refusal[T any](_ T, err error) func(t testing.TB, status int, words string) {
	return func(t testing.TB, status int, words string) {
		t.Helper()
		if problem.Status(err) != status || !strings.Contains(problem.From(err).Detail, words) {
			t.Errorf("got %d (%v); want %d with %q", problem.Status(err), err, status, words)
		}
	}
}

// Timeline lists the platform's posts as "DAY HH:MM:SS TEXT", in UTC and with
// commas between them.
func (p *Platform) Timeline() string {
	var lines []string
	for _, post := range p.Posts() {
		lines = append(lines, post.CreatedAt.UTC().Format("2 15:04:05 ")+post.Text)
	}
	return strings.Join(lines, ", ")
}

// WantTimeline fails the test unless the platform has just these posts.
func (h *Host) WantTimeline(want ...string) {
	h.T.Helper()
	if got, want := h.Platform.Timeline(), strings.Join(want, ", "); got != want {
		h.T.Errorf("the platform has [%s]; want [%s]", got, want)
	}
}
