package sheet

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// column is what a column means.
type column int

// The first three are in the order in which their cells are joined into a time.
const (
	colDate column = iota
	colAt
	colTime
	colZone
	colText
	colMedia
	colAlt
	colLink
	colLinkTitle
	colComment
	colAccount
	// The last two are read only in an export.
	colState
	colID
	numColumns
)

// spellings holds each column's names as fold leaves them. The first is our own,
// and wins over the others. None may be the name of an export's other columns.
var spellings = [numColumns][]string{
	colDate:      {"date", "postdate", "postingdate", "publishdate", "scheduleddate", "datum"},
	colAt:        {"at", "postingtime", "scheduledate", "scheduledat", "scheduledtime", "publishat", "datetime", "dateandtime", "when"},
	colTime:      {"time", "posttime", "publishtime", "uhrzeit"},
	colZone:      {"tz", "timezone"},
	colText:      {"text", "post", "posttext", "message", "content", "caption"},
	colMedia:     {"media", "mediaurls", "mediaurl", "imageurl", "imageurls", "image", "images"},
	colAlt:       {"alt", "alttext"},
	colLink:      {"link", "linkurl"},
	colLinkTitle: {"linktitle"},
	colComment:   {"firstcomment"},
	colAccount:   {"account"},
	colState:     {"state"},
	colID:        {"id"},
}

// headerWithin is how many rows with content may come before the header.
const headerWithin = 100

type header struct {
	line    int
	names   []string
	columns [numColumns]int // the index of each column, or -1
	export  bool            // Writer made the file
	utc     bool            // the file is Ayrshare's, which defines its times as UTC
}

// noHeaderError describes the row that came closest to being a header.
type noHeaderError struct {
	line    int    // 0 if the file is empty
	missing string // empty if no row came close
}

func (e *noHeaderError) Error() string {
	switch {
	case e.line == 0:
		return "the file is empty: it needs a header with the columns at and text, and a row for each post"
	case e.missing == "":
		return "no header was found: above the posts, add a row that names the columns, such as at and text"
	}
	return fmt.Sprintf("the header on line %d has no column %q: add it, or rename the one that is meant", e.line, e.missing)
}

// moreTelling picks, of two failures to find a header, the one that says more.
func moreTelling(a, b error) error {
	rank := func(err error) int {
		var e *noHeaderError
		switch {
		case !errors.As(err, &e):
			return 3
		case e.missing != "":
			return 2
		}
		return min(e.line, 1)
	}
	if rank(b) > rank(a) {
		return b
	}
	return a
}

// findHeader consumes records up to and including the header.
func findHeader(next func() (record, error)) (header, error) {
	var failure error = &noHeaderError{}
	for seen := 0; seen <= headerWithin; {
		rec, err := next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return header{}, err
		}
		if rec.flaw == nil && !slices.ContainsFunc(rec.cells, filled) {
			continue
		}
		seen++
		h, clash := newHeader(rec)
		timed, content := h.has(colAt) || h.has(colDate) || h.has(colTime), h.has(colText)
		miss := &noHeaderError{line: rec.line}
		switch {
		case timed && content && rec.flaw != nil:
			return header{}, fmt.Errorf("the header on line %d cannot be read: %w", rec.line, rec.flaw)
		case timed && content:
			return h, clash
		case timed:
			miss.missing = "text"
		case content:
			miss.missing = "at"
		}
		failure = moreTelling(failure, miss)
	}
	return header{}, failure
}

// newHeader reads rec as a header. It also reports two columns that mean the same.
func newHeader(rec record) (h header, clash error) {
	h.line = rec.line
	folded := make([]string, len(rec.cells))
	for i, cell := range rec.cells {
		h.names = append(h.names, strings.TrimSpace(cell))
		folded[i] = fold(cell)
	}
	named := func(name string) bool { return slices.Contains(folded, name) }
	h.export = named("at") && named("text") && named("state") && named("url") && named("id")
	for c, names := range spellings {
		h.columns[c] = -1
		if named("at") && (column(c) == colDate || column(c) == colTime) || column(c) >= colState && !h.export {
			continue
		}
		if named(names[0]) {
			names = names[:1]
		}
		for i, name := range folded {
			if !slices.Contains(names, name) {
				continue
			}
			if first := h.columns[c]; first >= 0 {
				clash = fmt.Errorf("the columns %q and %q on line %d mean the same: rename or remove one", h.names[first], h.names[i], h.line)
			}
			h.columns[c] = i
		}
	}
	h.utc = named("scheduledate") && named("platforms")
	return h, clash
}

func (h *header) has(c column) bool { return h.columns[c] >= 0 }

// fold reduces a column's name to its letters and digits, in lower case.
func fold(name string) string {
	if len(name) > 100 {
		return ""
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func filled(cell string) bool { return strings.TrimSpace(cell) != "" }
