package cron

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestWeekly(t *testing.T) {
	// Each expression, and how its weekly form is written, if it has one.
	for expr, want := range map[string]string{
		"0 9 * * MON-WED":           "0 9 * * mon,tue,wed",
		"30 13 * * *; 0 9,17 * * *": "0 9,17 * * *; 30 13 * * *",
		"@weekly":                   "0 0 * * sun",
		"0 9 1 * *":                 "",
		"0 9 1-31 * mon":            "",
		"0 9 * jan *":               "",
		"0 9 * * mon; 0 8 * * tue":  "",
		"@hourly":                   "",
		"@every 24h":                "",
	} {
		s, err := Parse(expr, "UTC")
		if err != nil {
			t.Fatal(err)
		}
		if w, ok := s.Weekly(); ok != (want != "") || w.Expression() != want {
			t.Errorf("%q gave %q, %v; want %q", expr, w.Expression(), ok, want)
		}
	}
}

func TestAWeeklyScheduleIsDueAtItsTimesAndNoOthers(t *testing.T) {
	sunday := time.Date(2027, 2, 28, 0, 0, 0, 0, time.UTC)
	rapid.Check(t, func(t *rapid.T) {
		var w Weekly
		for _, day := range rapid.SliceOfN(rapid.IntRange(0, 6), 1, 12).Draw(t, "days") {
			w.Days[day] = true
		}
		for _, minute := range rapid.SliceOfN(rapid.IntRange(0, 24*60-1), 1, MostClocks).Draw(t, "minutes") {
			w.Clocks = append(w.Clocks, time.Duration(minute)*time.Minute)
		}
		s, err := Parse(w.Expression(), "UTC")
		if err != nil {
			t.Fatal(err)
		}
		clocks := slices.Compact(slices.Sorted(slices.Values(w.Clocks)))
		if back, ok := s.Weekly(); !ok || back.Days != w.Days || !slices.Equal(back.Clocks, clocks) {
			t.Fatalf("%q came back as %v", w.Expression(), back)
		}
		at := sunday.Add(-time.Second)
		for day := range 14 {
			if !w.Days[day%7] {
				continue
			}
			for _, clock := range clocks {
				want := sunday.AddDate(0, 0, day).Add(clock)
				if at = s.Next(at); !at.Equal(want) {
					t.Fatalf("%q is due at %v, want %v", w.Expression(), at, want)
				}
			}
		}
	})
}
