package pgstore

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/time/rate"
)

// riverLog carries River's warnings, and the store's own, to the host's log.
// An outage makes every poll fail, so only a few of them get through.
type riverLog struct {
	log   hclog.Logger
	limit *rate.Limiter
	attrs []slog.Attr
}

func newRiverLog(log hclog.Logger) *riverLog {
	return &riverLog{log: log, limit: rate.NewLimiter(rate.Every(5*time.Second), 5)}
}

func (l *riverLog) report(message string, args ...any) {
	level := hclog.Trace
	if l.limit.Allow() {
		level = hclog.Warn
	}
	l.log.Log(level, message, args...)
}

func (l *riverLog) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (l *riverLog) Handle(_ context.Context, r slog.Record) error {
	var args []any
	for _, a := range slices.AppendSeq(slices.Clone(l.attrs), r.Attrs) {
		args = append(args, a.Key, a.Value.String())
	}
	l.report(r.Message, args...)
	return nil
}

func (l *riverLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &riverLog{log: l.log, limit: l.limit, attrs: slices.Concat(l.attrs, attrs)}
}

func (l *riverLog) WithGroup(name string) slog.Handler {
	return &riverLog{log: l.log.Named(name), limit: l.limit, attrs: l.attrs}
}
