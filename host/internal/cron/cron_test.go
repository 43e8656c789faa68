package cron

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/postern/postern/host/internal/when"
)

func TestMain(m *testing.M) {
	// A seed on the command line is parsed later, and wins.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

const minutes = "2006-01-02T15:04"

func TestNext(t *testing.T) {
	// Times are in UTC: where to start, and then the due times.
	for _, c := range []struct{ name, expr, tz, times string }{
		{"keeps its local time", "15 8 * * *", "Europe/Berlin", "2027-03-27T00:00 2027-03-27T07:15 2027-03-28T06:15"},
		{"skipped", "30 2 * * *", "Europe/Berlin", "2027-03-27T12:00 2027-03-28T01:00 2027-03-29T00:30"},
		{"repeated", "30 2 * * *", "Europe/Berlin", "2027-10-30T12:00 2027-10-31T00:30 2027-11-01T01:30"},
		{"asked within the repeat", "30 2 * * *", "Europe/Berlin", "2027-10-31T01:10 2027-11-01T01:30"},
		{"several skipped", "0,30 2,3 * * *", "Europe/Berlin", "2027-03-28T00:00 2027-03-28T01:00 2027-03-28T01:30"},
		{"hourly in spring", "30 * * * *", "Europe/Berlin", "2027-03-28T00:00 2027-03-28T00:30 2027-03-28T01:30"},
		{"hourly in autumn", "@hourly", "Europe/Berlin", "2027-10-30T23:30 2027-10-31T00:00 2027-10-31T01:00 2027-10-31T02:00"},
		{"half an hour skipped", "15 2 * * *", "Australia/Lord_Howe", "2027-10-02T00:00 2027-10-02T15:30 2027-10-03T15:15"},
		{"midnight skipped", "@daily", "America/Santiago", "2022-09-10T12:00 2022-09-11T04:00 2022-09-12T03:00"},
		{"a day skipped", "0 9 * * *", "Pacific/Apia", "2011-12-29T20:00 2011-12-30T10:00 2011-12-30T19:00"},
		{"leap day", "0 9 29 2 *", "UTC", "2095-01-01T00:00 2096-02-29T09:00 2104-02-29T09:00"},
		{"Sunday as 7", "0 9 * * 6-7", "UTC", "2027-03-01T00:00 2027-03-06T09:00 2027-03-07T09:00 2027-03-13T09:00"},
		{"a weekend by name", "0 9 * * SAT-SUN", "UTC", "2027-03-01T00:00 2027-03-06T09:00 2027-03-07T09:00 2027-03-13T09:00"},
		{"Sunday to Sunday", "0 9 * * sun-sun", "UTC", "2027-03-01T00:00 2027-03-07T09:00 2027-03-14T09:00"},
		{"whole names", "0 9 * * Tuesday,thurs", "UTC", "2027-03-01T00:00 2027-03-02T09:00 2027-03-04T09:00 2027-03-09T09:00"},
		{"a step of the whole field", "*/60 * * * *", "UTC", "2027-03-01T00:00 2027-03-01T01:00 2027-03-01T02:00"},
		{"either day field", "0 9 3 * fri", "UTC", "2027-03-01T00:00 2027-03-03T09:00 2027-03-05T09:00"},
		{"joined", "30 13 * * *; 0 9 * * *;0 9 * * mon", "UTC", "2027-03-01T00:00 2027-03-01T09:00 2027-03-01T13:30 2027-03-02T09:00"},
		{"joined and both skipped", "10 2 * * *; 40 2 * * *", "Europe/Berlin", "2027-03-27T12:00 2027-03-28T01:00 2027-03-29T00:10"},
		{"anchored", "@every 90m", "Asia/Kolkata", "2027-03-01T00:17 2027-03-01T01:30 2027-03-01T03:00"},
		{"the end of time", "@yearly", "UTC", "9999-06-01T00:00 0001-01-01T00:00"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, err := Parse(c.expr, c.tz)
			if err != nil {
				t.Fatal(err)
			}
			times := strings.Fields(c.times)
			at, _ := time.Parse(minutes, times[0])
			for _, want := range times[1:] {
				if at = s.Next(at); at.Format(minutes) != want {
					t.Fatalf("got %v, want %s", at, want)
				}
			}
		})
	}
}

func TestParseRefuses(t *testing.T) {
	for expr, want := range map[string]string{
		"":                        "empty",
		"CRON_TZ=Europe/Lisbon":   "time zone separately",
		" TZ=UTC 0 9 * * *":       "time zone separately",
		"0 9 30 2 *":              "never fires",
		"0 9 31 4,6 *":            "never fires",
		"*/10 * * * * *":          "once a minute",
		"@every 0s":               "once a minute",
		"@every 59s":              "once a minute",
		"@every 60.5s":            "whole number",
		"@every":                  "needs a duration",
		"@sometimes":              "not a cron expression",
		"0 9 * *":                 "5 fields",
		"61 9 * * *":              "above maximum",
		"*/90 * * * *":            "cannot run every 90 minutes",
		"0 */48 * * *":            "cannot run every 48 hours",
		"0 9 * * mon/14":          "cannot run every 14 days",
		"@daily; @every 90s":      "cannot be joined",
		"@daily; 0 9 30 2 *":      "never fires",
		", 9 * * *":               "empty field",
		strings.Repeat("1,", 600): "limit",
	} {
		if _, err := Parse(expr, "UTC"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", expr, err, want)
		}
	}
	for _, tz := range []string{"", "Local"} {
		if _, err := Parse("@daily", tz); err == nil || !strings.Contains(err.Error(), "time zone") {
			t.Errorf("zone %q: got %v", tz, err)
		}
	}
}

// TestNextAgreesWithAWatchedClock compares Next with someone who looks at the clock
// every minute around a change, and asks Next from any moment in between.
func TestNextAgreesWithAWatchedClock(t *testing.T) {
	changes := []string{
		"Europe/Berlin 2027-03-28", "Europe/Berlin 2027-10-31", "America/New_York 2027-11-07",
		"Australia/Lord_Howe 2027-04-04", "Australia/Lord_Howe 2027-10-03", "America/Santiago 2022-04-03",
		"America/Santiago 2022-09-11", "Pacific/Apia 2011-12-30", "Antarctica/Troll 2027-10-31",
		"America/Havana 2027-11-07", "Pacific/Chatham 2027-09-26",
	}
	for _, change := range changes {
		tz, date, _ := strings.Cut(change, " ")
		loc, _ := when.Zone(tz)
		day, _ := time.Parse(time.DateOnly, date)
		start, end := day.Add(-24*time.Hour), day.Add(24*time.Hour)
		t.Run(change, rapid.MakeCheck(func(t *rapid.T) {
			mins := rapid.SliceOfN(rapid.IntRange(0, 59), 1, 4).Draw(t, "minutes")
			hours := rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, 2, 3, 12, 23}), 0, 3).Draw(t, "hours")
			s, err := Parse(list(mins)+" "+list(hours)+" * * *", tz)
			if err != nil {
				t.Fatal(err)
			}
			due := watch(start, end, loc, mins, hours)
			from := start
			for _, want := range due {
				within := time.Duration(rapid.Int64Range(1, int64(want.Sub(from))).Draw(t, "before"))
				for _, after := range []time.Time{from, want.Add(-within)} {
					if got := s.Next(after); !got.Equal(want) {
						t.Fatalf("after %v: got %v, want %v", after, got, want)
					}
				}
				from = want
			}
			if got := s.Next(from); !got.After(end) {
				t.Fatalf("an extra run at %v", got)
			}
		}))
	}
}

func list(values []int) string {
	if len(values) == 0 {
		return "*"
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(values), "[]"), " ", ",")
}

func watch(start, end time.Time, loc *time.Location, mins, hours []int) (due []time.Time) {
	highest := when.Wall(start, loc)
	for t := start.Add(time.Minute); !t.After(end); t = t.Add(time.Minute) {
		wall := when.Wall(t, loc)
		fires := len(hours) == 0 && slices.Contains(mins, wall.Minute())
		for highest.Before(wall) {
			highest = highest.Add(time.Minute)
			fires = fires || slices.Contains(hours, highest.Hour()) && slices.Contains(mins, highest.Minute())
		}
		if fires {
			due = append(due, t)
		}
	}
	return due
}
