// Package cron says when a recurring schedule is due. It keeps no state and runs
// nothing: due times follow from the expression and the zone alone, never from
// when the schedule was saved.
//
// An expression has five fields (minute, hour, day of month, month, day of week)
// or is one of @hourly, @daily, @weekly, @monthly, @yearly and @every DURATION.
// Several, other than @every, can be joined with semicolons, since no single one
// names 09:00 and 13:30. A time that more than one of them names is due once.
//
// When the clocks change:
//
//   - An expression that names its hours is due once for each time that it names.
//     A repeated time is due the first time round. Skipped times are due at the
//     end of the gap, together as one run.
//   - An expression that covers all 24 hours keeps its rhythm. It is due whenever
//     the clock matches, so an hourly one runs 23 times on a short day and 25 times
//     on a long one.
//   - @every counts elapsed time from 1970-01-01T00:00Z, whatever the zone.
package cron

import (
	"time"

	robfig "github.com/robfig/cron/v3"

	"github.com/postern/postern/host/internal/when"
)

// Schedule is a parsed expression in a zone. It is safe for concurrent use.
// The zero Schedule is never due.
type Schedule struct{ rules []rule }

// rule is one of a schedule's expressions.
type rule struct {
	// spec is in UTC and is asked about wall-clock readings, because robfig/cron
	// drops and doubles runs in a zone whose clocks change.
	spec  *robfig.SpecSchedule
	loc   *time.Location
	every time.Duration
}

// Next returns the first due time later than after, in UTC, or the zero time if
// there is none before the year 10000.
func (s Schedule) Next(after time.Time) time.Time {
	var first time.Time
	for _, r := range s.rules {
		if next := r.next(after); first.IsZero() || !next.IsZero() && next.Before(first) {
			first = next
		}
	}
	return first
}

func (r rule) next(after time.Time) time.Time {
	const allHours = 1<<24 - 1
	var next time.Time
	switch {
	case r.every > 0:
		step := int64(r.every / time.Second)
		past := (after.Unix()%step + step) % step
		next = time.Unix(after.Unix()-past+step, 0).UTC()
	case r.spec.Hour&allHours == allHours:
		next = r.nextMatch(after)
	default:
		next = r.nextReached(after)
	}
	if next.Year() > 9999 {
		return time.Time{}
	}
	return next
}

// nextReached finds when the clock next reaches a named time for the first time.
func (r rule) nextReached(after time.Time) time.Time {
	for wall := r.nextWall(when.Wall(after, r.loc)); !wall.IsZero(); wall = r.nextWall(wall) {
		if t := when.Reached(wall, r.loc); t.After(after) {
			return t
		}
	}
	return time.Time{}
}

// nextMatch finds when the clock next matches, even with a reading seen before.
func (r rule) nextMatch(after time.Time) time.Time {
	// If the clocks are about to go back, earlier readings will come again.
	const day = 24 * time.Hour
	from := when.Wall(after, r.loc)
	if back := when.Wall(after.Add(day), r.loc).Add(-day); back.Before(from) {
		from = back
	}
	var best time.Time
	for wall := r.nextWall(from); !wall.IsZero(); wall = r.nextWall(wall) {
		for round, t := range when.Instants(wall, r.loc) {
			if !t.After(after) {
				continue
			}
			if best.IsZero() || t.Before(best) {
				best = t
			}
			if round == 0 {
				return best // Later readings all come later than this one.
			}
		}
	}
	return best
}

// nextWall returns the next matching reading, or the zero time. robfig/cron looks
// five years ahead, but around 2100 there are eight between two leap days.
func (r rule) nextWall(wall time.Time) time.Time {
	if next := r.spec.Next(wall); !next.IsZero() {
		return next
	}
	return r.spec.Next(wall.AddDate(4, 0, 0))
}
