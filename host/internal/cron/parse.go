package cron

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	robfig "github.com/robfig/cron/v3"

	"github.com/postern/postern/host/internal/when"
)

const (
	maxLength = 1000
	example   = `"15 8 * * mon-fri"`
)

// Parse reads expr in the zone named tz. It refuses, with the reason, an
// expression that is malformed, carries a zone of its own, never fires, or fires
// more than once a minute.
func Parse(expr, tz string) (Schedule, error) {
	if len(expr) > maxLength {
		return Schedule{}, fmt.Errorf("the expression is %d bytes long; the limit is %d", len(expr), maxLength)
	}
	parts := strings.Split(expr, ";")
	rules := make([]rule, len(parts))
	for i, part := range parts {
		var err error
		if rules[i], err = parse(strings.TrimSpace(part)); err != nil {
			return Schedule{}, err
		}
		if rules[i].every > 0 && len(parts) > 1 {
			return Schedule{}, errors.New("@every cannot be joined with another expression: give it a schedule of its own")
		}
		if rules[i].loc, err = when.Zone(tz); err != nil {
			return Schedule{}, err
		}
	}
	return Schedule{rules}, nil
}

func parse(expr string) (rule, error) {
	fields := strings.Fields(strings.ToLower(expr))
	switch {
	case len(fields) == 0:
		return rule{}, errors.New("the expression is empty: write one like " + example)
	case strings.HasPrefix(fields[0], "tz="), strings.HasPrefix(fields[0], "cron_tz="):
		return rule{}, errors.New("an expression cannot begin with TZ= or CRON_TZ=: give the time zone separately")
	case fields[0] == "@every":
		return parseEvery(strings.Join(fields[1:], ""))
	case strings.HasPrefix(fields[0], "@"):
	case len(fields) == 6:
		return rule{}, fmt.Errorf("%q has 6 fields, but a schedule fires at most once a minute and has no field for seconds: write 5, like %s", expr, example)
	case len(fields) != 5:
		return rule{}, fmt.Errorf("%q does not have 5 fields (minute, hour, day of month, month, day of week): write it like %s", expr, example)
	default:
		if err := checkSteps(fields); err != nil {
			return rule{}, fmt.Errorf("%q %w", expr, err)
		}
		fields[4] = sundayAsZero(dayName.ReplaceAllStringFunc(fields[4], dayNumber))
	}
	parsed, err := robfig.ParseStandard(strings.Join(fields, " "))
	if err != nil {
		reason, _, _ := strings.Cut(err.Error(), ": strconv.")
		return rule{}, fmt.Errorf("%q is not a cron expression (%s): write it like %s", expr, reason, example)
	}
	spec, ok := parsed.(*robfig.SpecSchedule)
	// A field of commas alone parses as empty, and an empty one is slow to search.
	if !ok || spec.Minute == 0 || spec.Hour == 0 || spec.Dom == 0 || spec.Month == 0 || spec.Dow == 0 {
		return rule{}, fmt.Errorf("%q has an empty field: write it like %s", expr, example)
	}
	spec.Location = time.UTC
	r := rule{spec: spec}
	if r.nextWall(time.Unix(0, 0).UTC()).IsZero() {
		return rule{}, fmt.Errorf("%q never fires: none of its months has such a day", expr)
	}
	return r, nil
}

func parseEvery(text string) (rule, error) {
	every, err := time.ParseDuration(text)
	switch {
	case err != nil:
		return rule{}, fmt.Errorf("@every needs a duration such as 90m or 48h, not %q", text)
	case every < time.Minute:
		return rule{}, fmt.Errorf("@every %s fires more than once a minute: the shortest interval is 1m", text)
	case every%time.Second != 0:
		return rule{}, fmt.Errorf("@every %s is not a whole number of seconds: round it", text)
	}
	return rule{every: every}, nil
}

// checkSteps refuses a step that is longer than its field. It starts again with
// the field, so */90 would run every hour and not every 90 minutes.
func checkSteps(fields []string) error {
	for i, field := range []struct {
		unit   string
		length int
	}{{"minutes", 60}, {"hours", 24}, {"days", 31}, {"months", 12}, {"days", 7}} {
		for item := range strings.SplitSeq(fields[i], ",") {
			_, text, _ := strings.Cut(item, "/")
			if step, err := strconv.Atoi(text); err == nil && step > field.length {
				return fmt.Errorf("cannot run every %d %s, since that field has only %d: write a fixed interval like @every 90m", step, field.unit, field.length)
			}
		}
	}
	return nil
}

var dayName = regexp.MustCompile(`[a-z]{3,}`)

// dayNumber turns a day's name, whole or shortened, into its number.
func dayNumber(name string) string {
	for day := range time.Weekday(7) {
		if strings.HasPrefix(strings.ToLower(day.String()), name) {
			return strconv.Itoa(int(day))
		}
	}
	return name
}

var upToSunday = regexp.MustCompile(`^([0-6])-([07])(?:/([1-7]))?$`)

// sundayAsZero rewrites a day-of-week field that calls Sunday 7 or ends a range
// with it, neither of which robfig/cron allows.
func sundayAsZero(field string) string {
	var days []string
	for item := range strings.SplitSeq(field, ",") {
		m := upToSunday.FindStringSubmatch(item)
		switch {
		case item == "7":
			days = append(days, "0")
		case m == nil, m[1] == "0" && m[2] == "0":
			days = append(days, item)
		default:
			first, _ := strconv.Atoi(m[1])
			step, _ := strconv.Atoi(m[3])
			for day := first; day <= 7; day += max(step, 1) {
				days = append(days, strconv.Itoa(day%7))
			}
		}
	}
	return strings.Join(days, ",")
}
