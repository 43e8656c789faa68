package pgstore

import (
	"context"
	"fmt"
	"runtime"

	"github.com/postern/postern/internal/storage"
)

var errClosed = fmt.Errorf("%w: it has been closed", storage.ErrUnavailable)

// maxMergedWeight closes a group once its calls come to about this many bytes.
const maxMergedWeight = 1 << 20

type weighed interface{ weight() int }

// merger runs calls that wait at the same time as one. A lone call goes at once.
type merger[C weighed] struct {
	// waiting has no buffer, so a call that was taken is sure of an answer, and
	// is run by a statement that begins after the call did.
	waiting chan ticket[C]
	closed  <-chan struct{}
}

type ticket[C any] struct {
	call    C
	outcome chan error
}

func startMerger[C weighed](s *store, runners int, run func(context.Context, []C) error) *merger[C] {
	m := &merger[C]{waiting: make(chan ticket[C]), closed: s.life.Done()}
	for range runners {
		s.background.Go(func() {
			for tickets := m.gather(); tickets != nil; tickets = m.gather() {
				calls := make([]C, len(tickets))
				for i, t := range tickets {
					calls[i] = t.call
				}
				err := s.call(context.Background(), callTimeout, func(ctx context.Context) error { return run(ctx, calls) })
				for _, t := range tickets {
					t.outcome <- err
				}
			}
		})
	}
	return m
}

// gather waits for a call and adds those that are waiting. It returns nil once
// the store is closed.
func (m *merger[C]) gather() (tickets []ticket[C]) {
	select {
	case t := <-m.waiting:
		tickets = append(tickets, t)
	case <-m.closed:
		return nil
	}
	// Goroutines that are about to call can then share this round trip.
	runtime.Gosched()
	for weight := tickets[0].call.weight(); weight < maxMergedWeight; {
		select {
		case t := <-m.waiting:
			tickets = append(tickets, t)
			weight += t.call.weight()
		default:
			return tickets
		}
	}
	return tickets
}

// do runs a call. It returns early when ctx ends, and the call may then still
// be written to.
func (m *merger[C]) do(ctx context.Context, call C) error { return m.submit(ctx, call, ctx.Done()) }

// finish runs a call and, once that has begun, waits for its outcome.
func (m *merger[C]) finish(ctx context.Context, call C) error { return m.submit(ctx, call, nil) }

func (m *merger[C]) submit(ctx context.Context, call C, abandon <-chan struct{}) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t := ticket[C]{call, make(chan error, 1)}
	select {
	case m.waiting <- t:
	case <-m.closed:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-t.outcome:
		return err
	case <-abandon:
		return ctx.Err()
	}
}
