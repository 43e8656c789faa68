package cron

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// MostClocks is how many times of day a Weekly has at most.
const MostClocks = 12

// Weekly is the kind of schedule that people can read and write without knowing
// cron: the same few times on some days of each week.
type Weekly struct {
	Days   [7]bool         // by time.Weekday
	Clocks []time.Duration // since midnight, in whole minutes
}

// Weekly returns the schedule in that form, with its times in order, if it has one.
func (s Schedule) Weekly() (w Weekly, ok bool) {
	const (
		allDays, allMonths = 1<<7 - 1, 1<<13 - 2
		star               = 1 << 63 // robfig/cron's mark for a field that is *
	)
	for _, r := range s.rules {
		if r.spec == nil || r.spec.Dom&star == 0 || r.spec.Month&allMonths != allMonths || r.spec.Dow&allDays != s.rules[0].spec.Dow&allDays {
			return Weekly{}, false
		}
		for day := range w.Days {
			w.Days[day] = r.spec.Dow>>day&1 == 1
		}
		for minute := range 24 * 60 {
			if r.spec.Hour>>(minute/60)&1 == 1 && r.spec.Minute>>(minute%60)&1 == 1 {
				w.Clocks = append(w.Clocks, time.Duration(minute)*time.Minute)
			}
		}
	}
	slices.Sort(w.Clocks)
	if w.Clocks = slices.Compact(w.Clocks); len(w.Clocks) == 0 || len(w.Clocks) > MostClocks {
		return Weekly{}, false
	}
	return w, true
}

// Expression writes w for Parse. It needs a day and a time.
func (w Weekly) Expression() string {
	var names []string
	for day, chosen := range w.Days {
		if chosen {
			names = append(names, strings.ToLower(time.Weekday(day).String()[:3]))
		}
	}
	days := strings.Join(names, ",")
	if len(names) == len(w.Days) {
		days = "*"
	}
	hours := map[int][]string{} // by minute
	for _, clock := range slices.Compact(slices.Sorted(slices.Values(w.Clocks))) {
		minute := int(clock % time.Hour / time.Minute)
		hours[minute] = append(hours[minute], strconv.Itoa(int(clock/time.Hour)))
	}
	var parts []string
	for _, minute := range slices.Sorted(maps.Keys(hours)) {
		parts = append(parts, strconv.Itoa(minute)+" "+strings.Join(hours[minute], ",")+" * * "+days)
	}
	return strings.Join(parts, "; ")
}
