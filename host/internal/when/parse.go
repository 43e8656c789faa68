package when

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
)

var stamp = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[T ](\d\d?:\d\d)(:\d\d(?:\.\d{1,9})?)? ?(Z|[+-](?:[01]\d|2[0-3]):?[0-5]\d)?$`)

var errShape = errors.New("is not a time")

// Parse reads a time as the API takes it, and returns it in UTC: RFC 3339 with
// an offset, or a local time in the zone named tz. A space may stand for the T,
// and seconds are optional. An offset wins over tz, which must still be a zone.
func Parse(text, tz string) (time.Time, error) {
	var loc *time.Location
	if tz != "" {
		var err error
		if loc, err = Zone(tz); err != nil {
			return time.Time{}, err
		}
	}
	t, err := parseStamp(text, loc)
	if errors.Is(err, errShape) {
		err = fmt.Errorf("%w: write it like 2027-02-10T16:20:00+05:30, or like 2027-02-10T16:20 with a time zone", err)
	}
	return t, err
}

func parseStamp(text string, loc *time.Location) (time.Time, error) {
	m := stamp.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text)))
	if m == nil {
		return time.Time{}, fmt.Errorf("%.64q %w", text, errShape)
	}
	date, clock, seconds, zone := m[1], m[2], m[3], m[4]
	if seconds == "" {
		seconds = ":00"
	}
	local := zone == ""
	if local {
		zone = "Z"
	} else if len(zone) == len("+0530") { // As strftime's %z writes it.
		zone = zone[:3] + ":" + zone[3:]
	}
	t, err := time.Parse(time.RFC3339, date+"T"+clock+seconds+zone)
	switch {
	case err != nil:
		return time.Time{}, fmt.Errorf("%.64q is not on the calendar: check its month, day, hour and minute", text)
	case !local:
		return inRange(t)
	case loc == nil:
		return time.Time{}, fmt.Errorf("%.64q has no offset: add one, such as Z or +01:00, or give a time zone such as Europe/Berlin", text)
	}
	return Resolve(t, loc)
}
