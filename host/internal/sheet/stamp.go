package sheet

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/postern/postern/host/internal/when"
)

// stamp is a date and time as a row spells it.
type stamp struct {
	line int
	text string
	err  error // why text is not a date and time

	year, month, day int // a swappable date is held as if the day came first
	clock            time.Duration
	zone             string       // an offset or an abbreviation, in lower case
	weekday          time.Weekday // -1 if none is named
	swappable        bool         // 03/04/2027
	maybeYearFirst   bool         // 27-03-15, which proves no order
}

// date returns the date under an order, and whether the calendar has such a day.
func (s stamp) date(order DateOrder) (time.Time, bool) {
	month, day := s.month, s.day
	if s.swappable && order == MDY {
		month, day = day, month
	}
	t := time.Date(s.year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t, int(t.Month()) == month && t.Day() == day
}

func (s stamp) fits(order DateOrder) bool {
	_, ok := s.date(order)
	return ok
}

// needsOrder reports whether the stamp's meaning depends on the order.
func (s stamp) needsOrder() bool {
	return s.err == nil && s.swappable && s.day != s.month && (s.fits(DMY) || s.fits(MDY))
}

// settle finds the one order that the file's dates prove. If they prove none or
// both, and it matters, it returns no order and says why.
func settle(stamps []stamp) (DateOrder, Problems) {
	var dmy, mdy, open *stamp
	for i := len(stamps) - 1; i >= 0; i-- { // Backwards, to end with the first of each.
		switch s := &stamps[i]; {
		case !s.needsOrder():
		case s.maybeYearFirst, s.fits(DMY) && s.fits(MDY):
			open = s
		case s.fits(DMY):
			dmy = s
		default:
			mdy = s
		}
	}
	switch {
	case dmy != nil && mdy != nil:
		return "", Problems{{Line: max(dmy.line, mdy.line), Message: fmt.Sprintf(
			"%q on line %d has the day first, but %q on line %d has the month first: correct one, or give --date-order dmy or mdy to list the rows that differ",
			dmy.text, dmy.line, mdy.text, mdy.line)}}
	case dmy != nil:
		return DMY, nil
	case mdy != nil:
		return MDY, nil
	case open != nil:
		return "", Problems{{Line: open.line, Message: fmt.Sprintf(
			"%q can be read in more than one way, and no other row settles it: give --date-order dmy or --date-order mdy, or write dates like 2027-03-15", open.text)}}
	}
	return "", nil
}

var offsetPattern = regexp.MustCompile(`^(?:z|utc|gmt)? ?(?:([+-])(\d\d??):?([0-5]\d)?)?$`)

// instant resolves the stamp, in loc unless it has an offset of its own.
func (s stamp) instant(order DateOrder, loc *time.Location) (time.Time, error) {
	if s.err != nil {
		return time.Time{}, s.err
	}
	date, ok := s.date(order)
	switch {
	case !ok && s.needsOrder():
		return time.Time{}, fmt.Errorf("%q does not fit --date-order %s: correct the date or the flag", s.text, order)
	case !ok:
		return time.Time{}, fmt.Errorf("%q is not on the calendar: check its day and month", s.text)
	case s.weekday >= 0 && s.weekday != date.Weekday():
		return time.Time{}, fmt.Errorf("%q is a %s: correct the date or the weekday", s.text, date.Weekday())
	}
	wall := date.Add(s.clock)
	if s.zone != "" {
		if m := offsetPattern.FindStringSubmatch(s.zone); m != nil && number(m[2]) <= 14 {
			offset := time.Duration(number(m[2])*60+number(m[3])) * time.Minute
			if m[1] == "-" {
				offset = -offset
			}
			return when.Resolve(wall.Add(-offset), time.UTC)
		}
	}
	if loc == nil {
		return time.Time{}, fmt.Errorf("%q has no offset: give --tz, such as --tz Europe/Berlin", s.text)
	}
	if s.zone == "" {
		return when.Resolve(wall, loc)
	}
	// An abbreviation such as IST has several meanings, so only loc's own counts.
	for _, t := range when.Instants(wall, loc) {
		if name, _ := t.In(loc).Zone(); strings.EqualFold(name, s.zone) {
			return when.Resolve(t, time.UTC)
		}
	}
	return time.Time{}, fmt.Errorf("%q ends in %s, which is not the time in %s on that day: write an offset such as +01:00, or change --tz", s.text, strings.ToUpper(s.zone), loc)
}
