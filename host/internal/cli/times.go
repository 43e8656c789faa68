package cli

import (
	"strings"
	"time"

	"github.com/postern/postern/host/internal/when"
)

// location returns the zone that --tz names, or else the machine's.
func (r *run) location(tz string) (*time.Location, error) {
	if tz == "" {
		if r.zoneErr != nil {
			return nil, badInput{r.zoneErr}
		}
		return r.zone, nil
	}
	loc, err := when.Zone(tz)
	if err != nil {
		return nil, badInputf("--tz: %w", err)
	}
	return loc, nil
}

// zoneName returns the name by which the host knows loc, or "" if it has none.
func zoneName(loc *time.Location) string {
	if _, err := when.Zone(loc.String()); err != nil {
		return ""
	}
	return loc.String()
}

// moment reads a flag's time in the zone tz. An empty flag is the zero time.
func (r *run) moment(flag, text, tz string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	loc, err := r.location(tz)
	if err != nil {
		return time.Time{}, err
	}
	t, err := when.Human(text, time.Now(), loc)
	if err != nil {
		return time.Time{}, badInputf("--%s: %w", flag, err)
	}
	return t, nil
}

// stamp is moment, written for the API. It rounds up, so that nothing is early,
// unless the time has come: "now" must not turn into a moment to wait for.
func (r *run) stamp(flag, text, tz string) (string, error) {
	t, err := r.moment(flag, text, tz)
	if t.IsZero() {
		return "", err
	}
	if !t.After(time.Now()) {
		return t.Format(time.RFC3339Nano), nil
	}
	return t.Add(time.Second - 1).Format(time.RFC3339), nil
}

// boundary is moment for a filter, where a day stands for its start, and 2h or
// -2h for that long ago.
func (r *run) boundary(flag, text, tz string) (time.Time, error) {
	loc, err := r.location(tz)
	if err != nil || text == "" {
		return time.Time{}, err
	}
	now := time.Now()
	if ahead, err := when.Human("+"+strings.TrimPrefix(text, "-"), now, loc); err == nil {
		return now.Add(now.Sub(ahead)), nil
	}
	for name, days := range map[string]int{"yesterday": -1, "today": 0, "tomorrow": 1} {
		if strings.EqualFold(text, name) {
			text = when.Wall(now, loc).AddDate(0, 0, days).Format(time.DateOnly)
		}
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return when.Reached(day, loc), nil
	}
	return r.moment(flag, text, tz)
}

// clock writes t in the machine's zone, and the zero time as nothing.
func (r *run) clock(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(r.zone).Format("2006-01-02 15:04:05 MST")
}

// spell writes t so that a misunderstanding shows: with its weekday, in the zone
// tz or else the machine's, and in UTC.
func (r *run) spell(t time.Time, tz string) string {
	if t.IsZero() {
		return ""
	}
	loc, err := when.Zone(tz)
	if err != nil {
		loc = r.zone
	}
	layout := "Mon 2006-01-02 15:04 MST"
	if t.Second() != 0 {
		layout = "Mon 2006-01-02 15:04:05 MST"
	}
	return t.In(loc).Format(layout) + " (" + t.UTC().Format(time.RFC3339) + ")"
}
