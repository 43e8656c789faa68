package when

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	relative  = regexp.MustCompile(`^\+(?:(\d{1,4})w)?(?:(\d{1,4})d)?((?:\d+(?:\.\d+)?(?:h|m|s))*)$`)
	timeOfDay = regexp.MustCompile(`^(\d\d?)(?::([0-5]\d))? ?(am|pm)?$`)
)

// Human reads a time as it is typed on a command line, and returns it in UTC.
// Besides what Parse takes, read in loc, it knows:
//
//	now
//	+2h, +90m, +1d2h, +1w    elapsed time, so a day is 24 hours
//	today 5pm, tomorrow 09:00, 2027-02-10 4:20pm
//	monday 9:00, mon 9am     the next such moment, which may be today
func Human(text string, now time.Time, loc *time.Location) (time.Time, error) {
	words := strings.ToLower(strings.Join(strings.Fields(text), " "))
	if words == "now" {
		return now.UTC(), nil
	}
	if d, ok := elapsed(strings.ReplaceAll(words, " ", "")); ok {
		return inRange(now.Add(d))
	}
	if wall, ok := dayAndClock(words, Wall(now, loc)); ok {
		return Resolve(wall, loc)
	}
	t, err := parseStamp(text, loc)
	if errors.Is(err, errShape) {
		err = fmt.Errorf(`%w: write it like "2027-02-10 16:20", "tomorrow 09:00", "monday 5pm", "+2h" or "now"`, err)
	}
	return t, err
}

func elapsed(text string) (time.Duration, bool) {
	m := relative.FindStringSubmatch(text)
	if m == nil || text == "+" {
		return 0, false
	}
	// ParseDuration adds the parts up, and notices an overflow.
	d, err := time.ParseDuration(fmt.Sprintf("%dh%s", 24*(7*number(m[1])+number(m[2])), m[3]))
	return d, err == nil
}

// Clock reads a time of day, such as 09:00 or 4:20pm, as the time since midnight.
func Clock(text string) (time.Duration, bool) {
	m := timeOfDay.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if m == nil {
		return 0, false
	}
	hour, minute, half := number(m[1]), m[2], m[3]
	switch {
	case half == "" && (minute == "" || hour > 23), half != "" && (hour < 1 || hour > 12):
		return 0, false
	case half == "am":
		hour %= 12
	case half == "pm":
		hour = hour%12 + 12
	}
	return time.Duration(hour*60+number(minute)) * time.Minute, true
}

// dayAndClock returns the wall-clock reading that text names, seen from the
// reading now.
func dayAndClock(text string, now time.Time) (time.Time, bool) {
	name, rest, _ := strings.Cut(text, " ")
	clock, ok := Clock(strings.TrimPrefix(rest, "at "))
	if !ok {
		return time.Time{}, false
	}
	today := now.Truncate(day).Add(clock)
	switch name {
	case "today":
		return today, true
	case "tomorrow":
		return today.Add(day), true
	}
	for ahead := range 8 {
		wall := today.AddDate(0, 0, ahead)
		if wall.After(now) && len(name) >= 3 && strings.HasPrefix(strings.ToLower(wall.Weekday().String()), name) {
			return wall, true
		}
	}
	date, err := time.Parse(time.DateOnly, name)
	return date.Add(clock), err == nil
}

// number reads a few digits that a pattern has matched. None is zero.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
