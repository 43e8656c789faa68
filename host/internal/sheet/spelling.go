package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The patterns see text in lower case, with single spaces.
const (
	ordinal = `(?:st|nd|rd|th|er|\.)?`
	// thenClock ends a date, and captures the rest.
	thenClock = `\.?(?:(?:t|,? (?:at |um |à |@ |- )?|,)(.+))?$`
)

var (
	yearFirst  = regexp.MustCompile(`^(\d{4})[-/.年] ?(\d\d?|\pL+)[-/.月] ?(\d\d?)日?` + thenClock)
	compact    = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)` + thenClock)
	yearLast   = regexp.MustCompile(`^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)` + thenClock)
	dayFirst   = regexp.MustCompile(`^(\d\d?)` + ordinal + `[-/ ]?(?:of |de )?(\pL+)\.?,?[-/ ]?(?:de )?(\d{4}|\d\d)` + thenClock)
	monthFirst = regexp.MustCompile(`^(\pL+)\.?[-/ ](\d\d?)` + ordinal + `(?:, ?|[-/ ])(\d{4}|\d\d)` + thenClock)

	serialNumber = regexp.MustCompile(`^\d{5}(?:$|[., ])`)
	span         = regexp.MustCompile(`^(\d\d?):\d\d ?-(\d\d?):\d\d$`)
	leadingWord  = regexp.MustCompile(`^(\pL+)\.?,? (.+)$`)
	leadingClock = regexp.MustCompile(`^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d? ?[ap]m),? (?:on )?(.+)$`)
	clockPattern = regexp.MustCompile(`^(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d{1,9}))?)?)? ?(?:([ap])\.? ?m\.?|(uhr|h))? ?` +
		`((?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|[a-z]{1,5})?$`)
)

// months holds the names in English, German, French and Spanish. Any beginning of
// three letters or more names a month, if it fits only one.
var months = [12][]string{
	{"january", "januar", "janvier", "enero"},
	{"february", "februar", "février", "febrero"},
	{"march", "märz", "mrz", "mars", "marzo"},
	{"april", "avril", "abril"},
	{"may", "mai", "mayo"},
	{"june", "juni", "juin", "junio"},
	{"july", "juli", "juillet", "julio"},
	{"august", "août", "agosto"},
	{"september", "septembre", "septiembre"},
	{"october", "oktober", "octobre", "octubre"},
	{"november", "novembre", "noviembre"},
	{"december", "dezember", "décembre", "diciembre"},
}

// parseStamp reads the usual spellings of a date and time. It leaves open what
// only the whole file or the options can tell: the order, and the zone.
func parseStamp(line int, text string) stamp {
	s := stamp{line: line, text: text, weekday: -1}
	if text == "" {
		s.err = errors.New("the row has no time: give a date and time like 2027-03-15 09:30")
		return s
	}
	clock, ok := "", false
	if len(text) <= 100 {
		clock, ok = s.readDate(strings.ToLower(strings.Join(strings.Fields(strings.TrimPrefix(text, "'")), " ")))
	}
	switch {
	case ok && clock == "":
		s.err = fmt.Errorf("%q has no time of day: add one, like 09:30", text)
	case !ok && serialNumber.MatchString(text):
		s.err = fmt.Errorf("%.60q is a date saved as a number: format the column as dates and save again, or import the xlsx", text)
	case !ok || !s.readClock(clock):
		s.err = fmt.Errorf("%.60q is not a date and time: write it like 2027-03-15 09:30", text)
	case mayBeSpan(clock) && !strings.Contains(text, "T"):
		s.err = fmt.Errorf("%q may be a span of time or have an offset: give one time, or write the offset like UTC-10:00", text)
	}
	return s
}

// readDate returns what follows the date.
func (s *stamp) readDate(text string) (clock string, ok bool) {
	if m := leadingClock.FindStringSubmatch(text); m != nil {
		text = m[2] + " " + m[1]
	}
	if m := leadingWord.FindStringSubmatch(text); m != nil && len(m[1]) >= 3 {
		for day := range time.Weekday(7) {
			if strings.HasPrefix(strings.ToLower(day.String()), m[1]) {
				s.weekday, text = day, m[2]
			}
		}
	}
	for _, form := range []struct {
		pattern          *regexp.Regexp
		year, month, day int
	}{{yearFirst, 1, 2, 3}, {yearLast, 3, 2, 1}, {dayFirst, 3, 2, 1}, {monthFirst, 3, 1, 2}, {compact, 1, 2, 3}} {
		m := form.pattern.FindStringSubmatch(text)
		if m == nil {
			continue
		}
		s.year, s.month, s.day = number(m[form.year]), monthNumber(m[form.month]), number(m[form.day])
		s.swappable = form.pattern == yearLast
		if len(m[form.year]) == 2 {
			s.year += 2000
			s.maybeYearFirst = s.swappable && s.day >= 25 && text[2] == '-'
		}
		return m[4], s.month > 0
	}
	return "", false
}

func (s *stamp) readClock(text string) bool {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil {
		return false
	}
	hour, minute, second, half := number(m[1]), number(m[2]), number(m[3]), m[5]
	switch {
	case cmp.Or(m[2], half, m[6]) == "", hour > 23, minute > 59, second > 59:
		return false
	case half != "" && (hour < 1 || hour > 12):
		return false
	case half == "a":
		hour %= 12
	case half == "p":
		hour = hour%12 + 12
	}
	nanoseconds := number((m[4] + "000000000")[:9])
	s.clock = time.Duration((hour*60+minute)*60+second)*time.Second + time.Duration(nanoseconds)
	s.zone = m[7]
	return true
}

// mayBeSpan reports whether a clock with an offset, such as 09:30-10:00, reads as
// well as a time from and to.
func mayBeSpan(clock string) bool {
	m := span.FindStringSubmatch(clock)
	return m != nil && number(m[2]) >= number(m[1])
}

// monthNumber returns 0 for what is not a month's number or name.
func monthNumber(text string) int {
	if len(text) < 3 {
		return number(text)
	}
	found := 0
	for i, names := range months {
		for _, name := range names {
			if strings.HasPrefix(name, text) {
				if found != 0 && found != i+1 {
					return 0
				}
				found = i + 1
			}
		}
	}
	return found
}

// number reads a few digits that a pattern has matched. Anything else is zero.
func number(digits string) int {
	if digits == "" {
		return 0
	}
	n, _ := strconv.Atoi(digits)
	return n
}
