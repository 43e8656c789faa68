package coretest

import (
	"context"
	"time"

	"github.com/postern/postern/connector"
)

// Fault is an error of a class, for a request that was not applied.
func Fault(class connector.Class) *connector.Error {
	return &connector.Error{Class: class, Message: "the platform says " + string(class), RequestID: "request-" + string(class)}
}

// Refuse answers every call with err, and applies none.
func Refuse(err error) Interceptor {
	return func(context.Context, int, func() error) error { return err }
}

// Hang answers no call until its deadline, and applies none.
func Hang(ctx context.Context, _ int, _ func() error) error {
	<-ctx.Done()
	return ctx.Err()
}

// Slow applies each call after a while.
func Slow(d time.Duration) Interceptor {
	return func(_ context.Context, _ int, apply func() error) error {
		time.Sleep(d)
		return apply()
	}
}

// InTurn gives the first call to the first interceptor, and so on. Calls past
// the last go through.
func InTurn(turns ...Interceptor) Interceptor {
	return func(ctx context.Context, n int, apply func() error) error {
		if n > len(turns) {
			return apply()
		}
		return turns[n-1](ctx, n, apply)
	}
}

// Offsets gives each time as its distance from start.
func Offsets(start time.Time, times []time.Time) []time.Duration {
	offsets := make([]time.Duration, len(times))
	for i, at := range times {
		offsets[i] = at.Sub(start)
	}
	return offsets
}
