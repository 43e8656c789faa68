package when

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func mustZone(t *testing.T, name string) *time.Location {
	t.Helper()
	loc, err := Zone(name)
	if err != nil {
		t.Fatal(err)
	}
	return loc
}

// expect compares a result with an RFC 3339 time or, after "!", a part of an error.
func expect(t *testing.T, input string, got time.Time, err error, want string) {
	t.Helper()
	if part, refused := strings.CutPrefix(want, "!"); refused {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("%q: got %v, %v; want an error with %q", input, got, err, part)
		}
	} else if err != nil || got.Format(time.RFC3339Nano) != want {
		t.Errorf("%q: got %v, %v; want %s", input, got, err, want)
	}
}

func TestParse(t *testing.T) {
	for _, c := range []struct{ text, tz, want string }{
		{"2027-02-10T16:20", "Asia/Kolkata", "2027-02-10T10:50:00Z"},
		{" 2027-02-10 9:05:07 ", "UTC", "2027-02-10T09:05:07Z"},
		{"2027-02-10T16:20:00.25+05:30", "", "2027-02-10T10:50:00.25Z"},
		{"2027-02-10T16:20:00+0530", "", "2027-02-10T10:50:00Z"},
		{"2027-02-10t16:20z", "Asia/Tokyo", "2027-02-10T16:20:00Z"},
		{"2027-03-28T03:00", "Europe/Berlin", "2027-03-28T01:00:00Z"},
		{"9999-12-31T23:59:59Z", "", "9999-12-31T23:59:59Z"},
		{"9999-12-31T23:59:59-01:00", "", "!out of range"},
		{"0001-01-01T00:00:00Z", "", "!out of range"},
		{"2027-02-10T16:20", "", "!has no offset"},
		{"2027-02-10T16:20Z", "Mars/Olympus", "!not a time zone"},
		{"2027-02-30T16:20Z", "", "!not on the calendar"},
		{"2027-02-10T16:20+24:00", "", "!is not a time"},
		{"2027-02-10", "UTC", "!is not a time"},
		{"2027-03-28T02:30", "Europe/Berlin", "!does not exist in Europe/Berlin, as the clocks go forward: write 2027-03-28T01:30:00+01:00 or 2027-03-28T03:30:00+02:00"},
		{"2027-10-31T02:30", "Europe/Berlin", "!twice in Europe/Berlin, as the clocks go back: write 2027-10-31T02:30:00+02:00 or 2027-10-31T02:30:00+01:00"},
		{"2027-04-04T01:45", "Australia/Lord_Howe", "!01:45:00+11:00 or 2027-04-04T01:45:00+10:30"},
		{"2011-12-30T12:00", "Pacific/Apia", "!does not exist"},
	} {
		got, err := Parse(c.text, c.tz)
		expect(t, c.text, got, err, c.want)
	}
}

func TestHuman(t *testing.T) {
	berlin := mustZone(t, "Europe/Berlin")
	now := time.Date(2027, 3, 27, 0, 30, 0, 0, berlin) // A Saturday; Friday in UTC; the eve of summer time.
	for text, want := range map[string]string{
		"now":               "2027-03-26T23:30:00Z",
		"+2h":               "2027-03-27T01:30:00Z",
		"+1d2h":             "2027-03-28T01:30:00Z",
		"+1w 30m":           "2027-04-03T00:00:00Z",
		"today 5pm":         "2027-03-27T16:00:00Z",
		"today 12 PM":       "2027-03-27T11:00:00Z",
		"Tomorrow at 09:00": "2027-03-28T07:00:00Z",
		"tomorrow 12am":     "2027-03-27T23:00:00Z",
		"monday 9:00":       "2027-03-29T07:00:00Z",
		"sat 9am":           "2027-03-27T08:00:00Z",
		"saturday 0:15":     "2027-04-02T22:15:00Z",
		"2027-02-10 4:20pm": "2027-02-10T15:20:00Z",
		"2027-02-10T16:20Z": "2027-02-10T16:20:00Z",
		"tomorrow 02:30":    "!does not exist",
		"tomorrow 9":        "!is not a time",
		"today 13pm":        "!is not a time",
		"today 24:00":       "!is not a time",
		"+":                 "!is not a time",
		"+5":                "!is not a time",
		"+99999999999h":     "!is not a time",
	} {
		got, err := Human(text, now, berlin)
		expect(t, text, got, err, want)
	}
}

func TestZoneTakesOnlyIANANames(t *testing.T) {
	for _, name := range []string{"UTC", "Etc/GMT+5", "America/Argentina/Buenos_Aires", "America/Port-au-Prince"} {
		if got := mustZone(t, name).String(); got != name {
			t.Errorf("Zone(%q) is called %q", name, got)
		}
	}
	for _, name := range []string{"", "Local", "localtime", "right/UTC", "Europe", "Asia//Tokyo", "../UTC", "+01:00"} {
		if _, err := Zone(name); err == nil {
			t.Errorf("Zone(%q) was accepted", name)
		}
	}
}

func TestLocalZone(t *testing.T) {
	link := filepath.Join(t.TempDir(), "localtime")
	if err := os.Symlink("zoneinfo/Asia/Kolkata", link); err != nil {
		t.Skip("no symbolic links:", err)
	}
	for entry, want := range map[string]string{
		"LANG=C":           "Asia/Kolkata",
		"TZ=Europe/Lisbon": "Europe/Lisbon",
		"TZ=:Asia/Tokyo":   "Asia/Tokyo",
		"TZ=:" + link:      "Asia/Kolkata",
		"TZ=":              "UTC",
	} {
		if loc, err := localZone([]string{entry}, link); err != nil || loc.String() != want {
			t.Errorf("%s: got %v, %v; want %s", entry, loc, err, want)
		}
	}
	if _, err := LocalZone([]string{"TZ=Nowhere"}); err == nil || !strings.Contains(err.Error(), "TZ") {
		t.Errorf("a bad TZ gave %v", err)
	}
}
