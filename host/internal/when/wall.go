package when

import (
	"fmt"
	"slices"
	"sort"
	"time"
)

const day = 24 * time.Hour

// Wall returns what the clocks of loc read at t. A reading is not an instant;
// it is carried in a UTC time, where arithmetic meets no clock change.
func Wall(t time.Time, loc *time.Location) time.Time {
	return t.UTC().Add(offset(t, loc))
}

// Instants returns the instants, in order and in UTC, at which the clocks of loc
// read wall: none if they skip it, and two if they repeat it.
func Instants(wall time.Time, loc *time.Location) []time.Time {
	return slices.DeleteFunc(candidates(wall, loc), func(t time.Time) bool {
		return !Wall(t, loc).Equal(wall)
	})
}

// Reached returns the first instant at which the clocks of loc read wall or
// later. For a skipped reading that is the end of the gap.
func Reached(wall time.Time, loc *time.Location) time.Time {
	if found := Instants(wall, loc); len(found) > 0 {
		return found[0]
	}
	around := candidates(wall, loc)
	from, to := around[0], around[len(around)-1]
	at := func(second int) time.Time { return from.Add(time.Duration(second) * time.Second) }
	return at(sort.Search(int(to.Sub(from)/time.Second), func(second int) bool {
		return Wall(at(second), loc).After(wall)
	}))
}

// Resolve returns the one instant at which the clocks of loc read wall. If there
// is none, or there are two, the error offers the choices.
func Resolve(wall time.Time, loc *time.Location) (time.Time, error) {
	found := Instants(wall, loc)
	if len(found) == 1 {
		return inRange(found[0])
	}
	trouble := "happens twice in %s, as the clocks go back"
	if len(found) == 0 {
		trouble, found = "does not exist in %s, as the clocks go forward", candidates(wall, loc)
	}
	return time.Time{}, fmt.Errorf("%s %s: write %s or %s",
		wall.Format("2006-01-02 15:04"), fmt.Sprintf(trouble, loc),
		found[0].In(loc).Format(withOffset), found[len(found)-1].In(loc).Format(withOffset))
}

// withOffset is RFC 3339 that writes +00:00 for Z, so that choices look alike.
const withOffset = "2006-01-02T15:04:05-07:00"

// candidates reads wall with the offset in force before it and with the one after.
// No zone is a day from UTC, and none changes its clocks twice in two days.
func candidates(wall time.Time, loc *time.Location) []time.Time {
	before, after := offset(wall.Add(-day), loc), offset(wall.Add(day), loc)
	if before == after {
		return []time.Time{wall.Add(-before)}
	}
	return []time.Time{wall.Add(-max(before, after)), wall.Add(-min(before, after))}
}

func offset(t time.Time, loc *time.Location) time.Duration {
	_, seconds := t.In(loc).Zone()
	return time.Duration(seconds) * time.Second
}

// inRange refuses what RFC 3339 cannot write, and the zero time, which means
// "no time" everywhere else.
func inRange(t time.Time) (time.Time, error) {
	t = t.UTC()
	if t.Year() < 1970 || t.Year() > 9999 {
		return time.Time{}, fmt.Errorf("the year %d is out of range: it must be from 1970 to 9999", t.Year())
	}
	return t, nil
}
