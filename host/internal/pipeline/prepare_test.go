package pipeline_test

import (
	"context"
	"slices"
	"testing"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func (s *scene) withTwoFiles(p *api.PostInput) {
	p.Media = slices.Concat(s.Attach("one"), s.Attach("two"))
}

func passes(_ context.Context, _ int, apply func() error) error { return apply() }

func TestAnUploadRunsAheadAndResumesFromItsCheckpoint(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Prepare", passes, dropped)
		s.answer("Publish", dropped)
		id := s.post(member, "Hello", in(hour), s.withTwoFiles)
		s.Pass(45 * minute)
		s.Restart(minute)
		s.Pass(hour)
		s.wantOnce(id)
		s.wantCalls("Prepare", 45*minute, 45*minute, 46*minute)
		s.wantCalls("Publish", hour, hour+second)
		if checkpoint := s.Platform.Posts()[0].Checkpoint; checkpoint != "2" {
			t.Errorf("it was resent with the checkpoint %q", checkpoint)
		}
	})
}

func TestChangingAPostDiscardsItsCheckpoint(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		id := s.post(member, "Hello", in(10*minute), s.withTwoFiles)
		s.Pass(minute)
		coretest.Must(s.Posts.Edit(t.Context(), admin, id, api.PostPatch{Media: new(s.Attach("three"))}, 0))(t)
		s.Pass(hour)
		s.wantCalls("Prepare", 0, 0, minute)
		if checkpoint := s.Platform.Posts()[0].Checkpoint; checkpoint != "1" {
			t.Errorf("it was sent with the checkpoint %q", checkpoint)
		}
	})
}

func TestAnUploadThatFailsAheadOfTimeGetsNewAttemptsWhenDue(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Prepare", dropped)
		id := s.post(member, "Hello", in(10*minute), s.withTwoFiles)
		s.Pass(9 * minute)
		s.want(id, api.Scheduled, "")
		s.Pass(hour)
		s.want(id, api.Failed, api.CodeServerError)
		s.wantCalls("Prepare", 0, second, 3*second, 7*second, 600*second, 601*second, 603*second, 607*second)
		s.wantCalls("Publish")
	})
}

func TestMediaThatThePlatformCannotProcessFailsWithItsReason(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Prepare", coretest.Refuse(connector.Errorf(connector.ClassMediaFailed, "the codec is unknown")))
		if p := s.want(s.post(member, "Hello", s.withTwoFiles), api.Failed, api.CodeMediaFailed); p.ErrorMessage != "the codec is unknown" {
			t.Errorf("the message is %q", p.ErrorMessage)
		}
		s.wantCalls("Publish")
	})
}

func TestAPostCancelledDuringItsUploadIsNotSent(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.answer("Prepare", passes, coretest.Slow(second))
		id := s.post(member, "Hello", s.withTwoFiles)
		coretest.Must(s.Posts.Cancel(t.Context(), admin, id))(t)
		s.Pass(hour)
		s.want(id, api.Cancelled, "")
		s.wantCalls("Publish")
	})
}
