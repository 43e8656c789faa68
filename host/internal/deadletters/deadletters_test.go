package deadletters_test

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/coretest"
)

var (
	admin   = coretest.Admin
	invalid = coretest.Refuse(coretest.Fault(connector.ClassInvalid))
	dropped = coretest.Refuse(errors.New("the connection broke"))
)

func unanswered(ctx context.Context, n int, apply func() error) error {
	return errors.Join(apply(), dropped(ctx, n, apply))
}

func neverResend(h *coretest.Host) {
	h.Settings.Retry.OnUnknown, h.Platform.DuplicateWindow = "hold", 10*time.Minute
}

// bury submits a post whose one send meets a fault.
func bury(h *coretest.Host, text string, fault coretest.Interceptor) api.Post {
	h.T.Helper()
	h.Platform.Intercept("Publish", coretest.InTurn(fault))
	in := coretest.Text(h.Connect(admin, "member"), text)
	in.NotAfter = coretest.In(time.Hour)
	id := h.Submit(in).ID
	h.Pass(0)
	return h.Post(id)
}

func wantPublishedOnce(h *coretest.Host, id string) {
	h.T.Helper()
	h.Pass(time.Minute)
	p, sent := h.Post(id), h.Platform.Posts()
	if p.State != api.Published || len(sent) != 1 || p.URL != sent[0].URL || p.ErrorCode != "" || p.DeadLetter != "" || len(h.Letters()) > 0 {
		h.T.Errorf("the post is %+v, the platform has %v, and the dead letters are %v", p, sent, h.Letters())
	}
}

func TestReplayingManyTimesAtOncePublishesOnce(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		p := bury(h, "Hello", invalid)
		var callers sync.WaitGroup
		var replayed atomic.Int32
		for range 8 {
			callers.Go(func() {
				if _, err := h.DeadLetters.Replay(t.Context(), admin, p.DeadLetter, api.Replay{}); err == nil {
					replayed.Add(1)
				}
			})
		}
		if callers.Wait(); replayed.Load() != 1 {
			t.Errorf("%d replays succeeded", replayed.Load())
		}
		wantPublishedOnce(h, p.ID)
		coretest.Refusal(h.DeadLetters.Replay(t.Context(), admin, p.DeadLetter, api.Replay{Force: true}))(t, http.StatusNotFound, p.DeadLetter)
	})
}

func TestAReplayThatCouldDoHarmNeedsForce(t *testing.T) {
	for _, row := range []struct {
		name, words string
		fault       coretest.Interceptor
		after       time.Duration
	}{
		{"past not_after", "not_after", invalid, time.Hour},
		{"unknown, and not on the platform", "may have gone out", dropped, 0},
		{"unknown, and named by the duplicate check", "may have gone out", unanswered, 0},
	} {
		t.Run(row.name, func(t *testing.T) {
			coretest.Run(t, func(t *testing.T, h *coretest.Host) {
				p := bury(h, "Hello", row.fault)
				h.Pass(row.after)
				coretest.Refusal(h.DeadLetters.Replay(t.Context(), admin, p.DeadLetter, api.Replay{}))(t, http.StatusConflict, row.words)
				coretest.Must(h.DeadLetters.Replay(t.Context(), admin, p.DeadLetter, api.Replay{Force: true}))(t)
				wantPublishedOnce(h, p.ID)
			}, neverResend)
		})
	}
}

func TestResolvingGivesAnUnconfirmedPostAnIDOfItsOwn(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		resolve := func(p api.Post, reference string) (api.Post, error) {
			return h.Posts.Resolve(t.Context(), admin, p.ID, api.Resolution{RemoteID: reference})
		}
		p := bury(h, "Hello", unanswered)
		coretest.Refusal(resolve(p, "nonsense"))(t, http.StatusUnprocessableEntity, "not the id")
		coretest.Must(resolve(p, h.Platform.Posts()[0].URL))(t)
		wantPublishedOnce(h, p.ID)
		coretest.Refusal(resolve(bury(h, "Another", dropped), "remote-1"))(t, http.StatusConflict, "belongs to another post")
		coretest.Refusal(resolve(bury(h, "Failed", invalid), "remote-2"))(t, http.StatusConflict, "only an unconfirmed post")
	}, neverResend)
}

func TestLettersAreFilteredDiscardedAndSummedUp(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		ctx := t.Context()
		first, _, _ := bury(h, "One", invalid), bury(h, "Two", invalid), bury(h, "Three", dropped)
		for filter, want := range map[api.DeadLetterFilter]int{
			{Connection: first.Connection}: 3, {Connection: "other"}: 0, {Post: first.ID}: 1,
			{Action: "publish", ErrorCode: api.CodeValidation}: 2, {Action: "comment"}: 0,
		} {
			if got := coretest.Must(h.DeadLetters.List(ctx, admin, filter))(t).Items; len(got) != want {
				t.Errorf("%+v gave %d letters; want %d", filter, len(got), want)
			}
		}
		coretest.Refusal(h.DeadLetters.Get(ctx, access.Admin("another"), first.DeadLetter))(t, http.StatusNotFound, "")
		coretest.Refusal(0, h.DeadLetters.Discard(ctx, coretest.Colleague("editor", api.Editor), first.DeadLetter))(t, http.StatusForbidden, "approver")

		coretest.Must(0, h.DeadLetters.Discard(ctx, admin, first.DeadLetter))(t)
		if p := h.Post(first.ID); p.State != api.Failed || p.DeadLetter != "" || p.History[len(p.History)-1].Event != "discarded" {
			t.Errorf("after the discard the post is %+v", p)
		}
		h.Pass(24 * time.Hour)
		var digest struct {
			Codes map[api.ErrorCode]int `json:"error_codes"`
		}
		coretest.Must(0, json.Unmarshal(h.Raised("dead_letter.digest")[0].Data, &digest))(t)
		if !maps.Equal(digest.Codes, map[api.ErrorCode]int{api.CodeValidation: 1, api.CodeOutcomeUnknown: 1}) {
			t.Errorf("the digest counts %v", digest.Codes)
		}
	}, neverResend)
}
