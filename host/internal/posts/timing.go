package posts

import (
	"context"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/when"
	"github.com/postern/postern/internal/storage"
)

// grace is how far in the past a time may be, for clocks that disagree and for
// a form that was sent in the minute that it names.
const grace = 2 * time.Minute

// timing is a request's times, read but not yet judged.
type timing struct {
	at, notAfter time.Time
	tz, queue    string
}

func readTiming(at, tz, notAfter, queue string) (t timing, err error) {
	t = timing{tz: tz, queue: queue}
	if tz != "" {
		if _, err := when.Zone(tz); err != nil {
			return t, problem.Invalid("tz", "%v", err)
		}
	}
	if t.at, err = readTime("at", at, tz); err != nil {
		return t, err
	}
	t.notAfter, err = readTime("not_after", notAfter, tz)
	return t, err
}

func readTime(field, text, tz string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	t, err := when.Parse(text, tz)
	if err != nil {
		return t, problem.Invalid(field, "%v", err)
	}
	// The zero time stands for none, and the last days of year 9999 leave no
	// room for the deadlines that follow from a time.
	if t.Year() < 2000 || t.Year() > 9000 {
		return t, problem.Invalid(field, "the year %d is too far from now", t.Year())
	}
	return t, nil
}

func (s *Service) checkNotPast(at time.Time) error {
	if ago := s.DB.Now().Sub(at); !at.IsZero() && ago > grace {
		return problem.Invalid("at", "%s is in the past; give a later time", at.Format(time.RFC3339))
	}
	return nil
}

func (s *Service) checkNotAfter(at, notAfter time.Time) error {
	switch {
	case notAfter.IsZero():
	case !notAfter.After(s.DB.Now()):
		return problem.Invalid("not_after", "%s has passed, so the post could never be sent", notAfter.Format(time.RFC3339))
	case !notAfter.After(at):
		return problem.Invalid("not_after", "not_after must be later than the post's time, %s", at.Format(time.RFC3339))
	}
	return nil
}

// setTime gives a post a time, a slot in a queue, or neither.
func (s *Service) setTime(ctx context.Context, tx *storage.Tx, p *Post, at time.Time, queue string) (err error) {
	s.leaveQueue(tx, p)
	p.At = at
	if queue != "" {
		p.Queue, p.At, err = s.Queues.Take(ctx, tx, p.Tenant, queue, p.ID, at)
	}
	p.Timed = !p.At.IsZero()
	return err
}

func (s *Service) leaveQueue(tx *storage.Tx, p *Post) {
	if p.Queue != "" {
		s.Queues.Free(tx, p.Tenant, p.Queue, p.At)
		p.Queue = ""
	}
}

// waiting reports whether a post is on its way out, and can still be stopped.
func (p *Post) waiting() bool { return p.State == api.Scheduled || p.State == api.PendingApproval }
