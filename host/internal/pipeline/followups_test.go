package pipeline_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func (s *scene) wantComments(n int) {
	s.T.Helper()
	if comments := s.Platform.Posts()[0].Comments; len(comments) != n {
		s.T.Errorf("the post has the comments %q; want %d", comments, n)
	}
}

func TestOnlyTheCommentIsRetriedWhileThePostIsNotYetVisible(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Comment", refuse(connector.ClassNotFound), refuse(connector.ClassNotFound))
		id := s.post(member, "Hello", withComment)
		s.Pass(hour)
		if p := s.wantOnce(id); len(p.Warnings) > 0 || p.Attempts != 1 {
			t.Errorf("the post has %d attempts and the warnings %q", p.Attempts, p.Warnings)
		}
		s.wantCalls("Publish", 0)
		s.wantCalls("Comment", 0, second, 3*second)
		s.wantComments(1)
	})
}

func TestEachFollowUpIsInTheHistoryWithItsRequestID(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		id := s.post(member, "Hello", withComment)
		coretest.Must(s.Posts.Edit(t.Context(), admin, id, api.PostPatch{Text: new("Hello again")}, 0))(t)
		var requests []string
		for _, step := range coretest.Must(s.Posts.Delete(t.Context(), admin, id))(t).History {
			if step.Event == "attempt" && step.Action != "publish" {
				requests = append(requests, step.RequestID)
			}
		}
		if got := strings.Join(requests, " "); got != "request-comment request-edit request-delete" {
			t.Errorf("the request ids are %q", got)
		}
	})
}

func TestARefusedCommentLeavesThePostPublished(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Comment", refuse(connector.ClassForbidden))
		id := s.post(member, "Hello", withComment)
		letter := s.letter("comment", api.CodeAuth)
		if p := s.wantOnce(id); len(p.Warnings) != 1 || !strings.Contains(p.Warnings[0], letter.ID) {
			t.Errorf("the warnings are %q", p.Warnings)
		}
		s.wantStatus(api.Healthy)

		coretest.Must(s.DeadLetters.Replay(t.Context(), admin, letter.ID, api.Replay{}))(t)
		s.Pass(0)
		s.wantComments(1)
		if p := s.wantOnce(id); len(p.Warnings) > 0 {
			t.Errorf("the warnings are still %q", p.Warnings)
		}
	})
}

func TestACommentWithAnUnknownOutcomeIsNotResent(t *testing.T) {
	for _, crash := range []bool{false, true} {
		play(t, func(t *testing.T, s *scene) {
			s.answer("Comment", func(ctx context.Context, n int, apply func() error) error {
				if crash {
					s.Kill()
				}
				return unanswered(ctx, n, apply)
			})
			id := s.post(member, "Hello", withComment)
			s.Restart(0)
			s.Pass(day)
			s.wantOnce(id)
			s.wantComments(1)
			s.letter("comment", api.CodeOutcomeUnknown)
		})
	}
}

func TestEditsAndDeletesAreRepeatedAfterAnUnknown(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		id := s.post(member, "Hello")
		s.answer("Edit", dropped)
		s.answer("Delete", unanswered)
		coretest.Must(s.Posts.Edit(t.Context(), admin, id, api.PostPatch{Text: new("Goodbye")}, 0))(t)
		s.wantTexts("Goodbye")
		s.wantOnce(id)

		coretest.Must(s.Posts.Delete(t.Context(), admin, id))(t)
		s.want(id, api.Deleted, "")
		s.wantEvents("post.deleted", 1)
		s.wantNoLetters()
		if edits, deletes := s.Platform.Calls("Edit"), s.Platform.Calls("Delete"); len(edits) != 2 || len(deletes) != 2 {
			t.Errorf("edits at %v and deletes at %v; want two of each", edits, deletes)
		}
	})
}

func TestACommentIsDroppedOnceItsPostIsDeleted(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Comment", coretest.Refuse(&connector.Error{Class: connector.ClassRateLimited, RetryAt: time.Now().Add(minute)}))
		coretest.Must(s.Posts.Delete(t.Context(), admin, s.post(member, "Hello", withComment)))(t)
		s.Pass(hour)
		s.wantCalls("Comment", 0)
		s.wantNoLetters()
	})
}
