package wire

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

func TestConnectorExplainsItsOwnTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		deadline := time.Now().Add(time.Minute)
		remote, _ := serveStub(t, stub(func(ctx context.Context, _ string, _ any) (any, error) {
			if got, _ := ctx.Deadline(); !got.Equal(deadline) {
				t.Errorf("the deadline is %v, want %v", got, deadline)
			}
			<-ctx.Done()
			time.Sleep(Grace / 2)
			return nil, connector.Errorf(connector.ClassUnreachable, "the dial timed out")
		}))
		ctx, cancel := context.WithDeadline(t.Context(), deadline)
		defer cancel()
		_, err := remote.Publish(ctx, connector.PublishRequest{})
		wantClass(t, err, connector.ClassUnreachable, false)
	})
}

func TestHostDoesNotWaitForAStuckConnector(t *testing.T) {
	for name, tc := range map[string]struct{ cancelAfter, want time.Duration }{
		"deadline":  {cancelAfter: time.Hour, want: time.Minute + Grace},
		"cancelled": {cancelAfter: time.Second, want: time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				remote, _ := serveStub(t, stub(func(context.Context, string, any) (any, error) {
					<-t.Context().Done()
					return nil, nil
				}))
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer time.AfterFunc(tc.cancelAfter, cancel).Stop()
				start := time.Now()
				_, err := remote.Publish(ctx, connector.PublishRequest{})
				wantClass(t, err, connector.ClassTransient, true)
				if got := time.Since(start); got != tc.want {
					t.Errorf("it returned after %v, want %v", got, tc.want)
				}
			})
		})
	}
}

func TestLateCallIsRefused(t *testing.T) {
	never := stub(func(context.Context, string, any) (any, error) {
		t.Error("the connector was called")
		return nil, nil
	})

	// As from a host that froze after it had checked the time.
	plugin := &server{impl: Local(never, hclog.NewNullLogger())}
	_, err := plugin.Publish(t.Context(), &pb.PublishRequest{Envelope: &pb.Envelope{Deadline: encodeTime(time.Now().Add(-time.Second))}})
	wantClass(t, classify(err, true), connector.ClassUnreachable, false)

	remote, _ := serveStub(t, never)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = remote.Publish(ctx, connector.PublishRequest{})
	wantClass(t, err, connector.ClassUnreachable, false)
}

func TestBrokenConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		remote, stop := serveStub(t, stub(func(ctx context.Context, _ string, _ any) (any, error) {
			calls.Add(1)
			<-ctx.Done()
			return nil, nil
		}))
		time.AfterFunc(time.Second, stop)
		_, err := remote.Publish(t.Context(), connector.PublishRequest{})
		wantClass(t, err, connector.ClassTransient, true)

		synctest.Wait()
		for _, post := range []connector.Post{{}, {Media: []connector.Media{{Content: text("file")}}}} {
			_, err = remote.Publish(t.Context(), connector.PublishRequest{Post: post})
			wantClass(t, err, connector.ClassUnreachable, false)
		}
		if n := calls.Load(); n != 1 {
			t.Errorf("the connector saw %d calls, want 1", n)
		}
	})
}
