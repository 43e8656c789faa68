package console

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/when"
)

const day = 24 * time.Hour

// moment is a time as one visitor reads it.
type moment struct {
	time.Time
	now time.Time
}

func (v *visit) moment(t time.Time) moment { return moment{t.In(v.zone()), v.now} }

// dateOf is a time's day on the wall calendar of its zone, as midnight UTC.
func dateOf(t time.Time) time.Time { return when.Wall(t, t.Location()).Truncate(day) }

// Date names the day as briefly as is clear.
func (m moment) Date() string {
	switch dateOf(m.Time).Sub(dateOf(m.now)) {
	case -day:
		return "Yesterday"
	case 0:
		return "Today"
	case day:
		return "Tomorrow"
	}
	if m.Year() == m.now.Year() {
		return m.Format("Mon 2 Jan")
	}
	return m.Format("Mon 2 Jan 2006")
}

func (m moment) Clock() string  { return m.Format("15:04") }
func (m moment) String() string { return m.Date() + ", " + m.Clock() }
func (m moment) Exact() string  { return m.Format(time.RFC3339) }

// Input is the value of a datetime-local control.
func (m moment) Input() string {
	if m.IsZero() {
		return ""
	}
	return m.Format("2006-01-02T15:04")
}

// Left says how long there is until the moment.
func (m moment) Left() string {
	switch left := m.Sub(m.now); {
	case left <= 0:
		return "Expired"
	case left < time.Hour:
		return "Under an hour left"
	case left < day:
		return plural(int(left/time.Hour), "hour") + " left"
	default:
		return plural(int(left.Round(day)/day), "day") + " left"
	}
}

// countLimit is where counting stops, so that no page reads a whole index.
const countLimit = 1000

// tally is a count that may have been cut short.
type tally struct {
	N       int
	AtLeast bool
}

func tallyOf(n int) tally { return tally{n, n >= countLimit} }

func (t tally) String() string {
	if t.AtLeast {
		return count(t.N) + "+"
	}
	return count(t.N)
}

// count writes a number as in 3,000.
func count[N int | int64](n N) string {
	s := strconv.FormatInt(int64(n), 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(n) + " " + noun
}

func size(bytes int64) string {
	if bytes < 1<<20 {
		return count((bytes+1023)>>10) + " KB"
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/(1<<20))
}

func capital(s string) string {
	first, n := utf8.DecodeRuneInString(s)
	if n == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + s[n:]
}

// reconnectHint is advice for the command line, where the console has a button.
var reconnectHint = regexp.MustCompile(" with `postern connection reconnect [^`]*`")

// timeHints are advice for the API, which a control for a date and time cannot follow.
var (
	pastHint   = regexp.MustCompile(`^\S+Z is in the past; give a later time`)
	offsetHint = regexp.MustCompile(`(as the clocks go \w+): write \S+ or \S+$`)
)

// sentence dresses a service's message for a page.
func sentence(s string) string {
	s = reconnectHint.ReplaceAllString(s, "")
	if s == "" || strings.ContainsAny(s[len(s)-1:], ".!?") {
		return capital(s)
	}
	return capital(s) + "."
}

// words turns a name such as logged_in into Logged in.
func words(name string) string { return capital(strings.ReplaceAll(name, "_", " ")) }

var mention = regexp.MustCompile(`@\[([^\]\n]+)\]\([^\s()]+\)`)

// excerpt is the start of a post on one line, or what it has in place of text.
func excerpt(c api.Content) string {
	const longest = 160
	text := []rune(strings.Join(strings.Fields(mention.ReplaceAllString(c.Text, "$1")), " "))
	switch {
	case len(text) > longest:
		return string(text[:longest]) + "…"
	case len(text) > 0:
		return string(text)
	case c.Poll != nil:
		return "Poll: " + c.Poll.Question
	case c.Link != nil:
		return "Link: " + c.Link.URL
	case c.Reshare != "":
		return "Reshare of " + c.Reshare
	default:
		return plural(len(c.Media), "file") + ", with no text"
	}
}

var position = regexp.MustCompile(`\[(\d+)\]`)

// fieldLabels are the forms' names for those of the API's fields that differ.
var fieldLabels = strings.NewReplacer("not_after", "latest time", "client_id", "client ID", "remote_id", "address", "media", "file", "options[", "option[", ".alt", " alt text", ".", " ")

// label names one of the API's fields, such as media[0].alt, as the forms do.
func label(field string) string {
	switch field = strings.TrimPrefix(field, "post."); field {
	case "at":
		return "Time"
	case "tz":
		return "Time zone"
	}
	return words(position.ReplaceAllStringFunc(fieldLabels.Replace(field), func(index string) string {
		i, _ := strconv.Atoi(strings.Trim(index, "[]")) // The pattern has matched digits.
		return " " + strconv.Itoa(i+1)
	}))
}

// reasons words a refusal for a page, a sentence for each field.
func reasons(p *api.Problem) []api.FieldError {
	if p == nil {
		return nil
	}
	if len(p.Errors) == 0 {
		return []api.FieldError{{Message: sentence(p.Detail)}}
	}
	worded := make([]api.FieldError, len(p.Errors))
	for i, e := range p.Errors {
		e.Message = pastHint.ReplaceAllString(e.Message, "it has passed; choose a later one, or Now")
		e.Message = offsetHint.ReplaceAllString(e.Message, "$1; choose another time, or give it in UTC")
		if rest, ok := strings.CutPrefix(e.Message, strings.TrimPrefix(e.Field, "post.")+" "); ok {
			e.Message = label(e.Field) + " " + rest
		} else if e.Field != "" {
			e.Message = label(e.Field) + ": " + e.Message
		}
		worded[i] = api.FieldError{Field: e.Field, Message: sentence(e.Message)}
	}
	return worded
}

// badge shows a state in words and by an icon. Its tone only adds a colour.
type badge struct{ Label, Icon, Tone string }

var stateBadges = map[api.PostState]badge{
	api.Draft:           {"Draft", "pencil", "quiet"},
	api.PendingApproval: {"Needs approval", "eye", "ask"},
	api.Scheduled:       {"Scheduled", "clock", "plan"},
	api.Publishing:      {"Publishing", "send", "plan"},
	api.Published:       {"Published", "check", "good"},
	api.Unconfirmed:     {"Unconfirmed", "question", "warn"},
	api.Failed:          {"Failed", "alert", "bad"},
	api.Cancelled:       {"Cancelled", "ban", "quiet"},
	api.Deleted:         {"Deleted", "trash", "quiet"},
}

func stateBadge(p api.Post) badge {
	if p.State == api.Scheduled && p.HoldReason != "" {
		return badge{"Held", "pause", "warn"}
	}
	return stateBadges[p.State]
}

func health(status api.ConnectionStatus) badge {
	switch status {
	case api.Healthy:
		return badge{"Healthy", "check", "good"}
	case api.Expiring:
		return badge{"Expiring", "clock", "warn"}
	case api.Attention:
		return badge{"Needs attention", "alert", "bad"}
	default:
		return badge{"Disconnected", "ban", "quiet"}
	}
}
