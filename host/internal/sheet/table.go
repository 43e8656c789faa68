package sheet

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/host/internal/when"
)

// record is a row as its format delivers it.
type record struct {
	line  int
	cells []string
	flaw  error // why the row could not be split into cells
}

// entry is a row reduced to the columns that are read.
type entry struct {
	line      int
	cells     [numColumns]string
	width     int  // how many cells the record had
	overflows bool // it had content beyond the header's last column
	flaw      error
}

// table is a file of any format, before its cells are interpreted.
type table struct {
	header  header
	entries []entry
	notes   []string
	filled  [MaxColumns]bool // the columns in which some row has content
}

// collect takes the records under the header. It does the least that it can, so
// that a file over a limit is refused quickly.
func (t *table) collect(next func() (record, error)) error {
	size := 0
	for {
		rec, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		e := entry{line: rec.line, width: len(rec.cells), flaw: rec.flaw}
		for i, cell := range rec.cells {
			// A workbook can repeat one long text in any number of cells.
			if size += len(cell); size > MaxBytes {
				return errTooBig
			}
			if filled(cell) {
				t.filled[i] = true
				e.overflows = i >= len(t.header.names)
			}
		}
		isHeader := true // as in two files joined together
		for c, i := range t.header.columns {
			if i >= 0 && i < len(rec.cells) {
				e.cells[c] = rec.cells[i]
			}
			isHeader = isHeader && (i < 0 || fold(e.cells[c]) == fold(t.header.names[i]))
		}
		if e.flaw == nil && (isHeader || !slices.ContainsFunc(e.cells[:], filled)) {
			continue
		}
		if len(t.entries) == MaxRows {
			return errTooLong
		}
		t.entries = append(t.entries, e)
	}
}

// unused names the columns that are not read. One without a name counts only if
// it has content.
func (t *table) unused() []string {
	var names []string
	for i := range MaxColumns {
		switch {
		case slices.Contains(t.header.columns[:], i):
		case i < len(t.header.names) && t.header.names[i] != "":
			names = append(names, t.header.names[i])
		case t.filled[i]:
			names = append(names, fmt.Sprintf("column %d", i+1))
		}
	}
	return names
}

// calendar interprets the entries. Times are read twice over, since any row may
// be the one that settles the order of day and month.
func (t *table) calendar(opts Options) (Calendar, error) {
	cal := Calendar{Rows: make([]Row, 0, len(t.entries)), Unused: t.unused(), Notes: t.notes}
	var problems Problems
	report := func(line int, err error) {
		if err != nil {
			problems = append(problems, Problem{Line: line, Message: err.Error()})
		}
	}
	stamps := make([]stamp, len(t.entries))
	for i, e := range t.entries {
		if e.flaw == nil {
			stamps[i] = parseStamp(e.line, e.timeText())
		}
	}
	order := opts.DateOrder
	if order == "" {
		order, problems = settle(stamps)
	}
	if t.header.utc && slices.ContainsFunc(stamps, func(s stamp) bool { return s.zone == "" }) {
		cal.Notes = append(cal.Notes, "the file has Ayrshare's columns, so times without an offset were read as UTC")
	}
	if t.header.export {
		cal.Notes = append(cal.Notes, "the file is an export: its rows become new posts beside those that they came from, and drafts unless their state is scheduled, pending_approval or blank")
	}
	lines := make(map[string]int, len(t.entries))
	for i, e := range t.entries {
		if e.flaw != nil {
			report(e.line, e.flaw)
			continue
		}
		row, contentErr := e.content(t.header.export)
		report(e.line, contentErr)
		if order == "" && stamps[i].needsOrder() {
			continue // settle has reported it, once for the file.
		}
		var timeErr error
		if stamps[i].text != "" || !e.draft() {
			row.At, timeErr = t.instant(e, stamps[i], order, opts.Zone)
		}
		report(e.line, timeErr)
		if contentErr != nil || timeErr != nil {
			continue
		}
		if row.Key = row.key(); row.Draft {
			// A post that was cancelled often has a twin that took its place.
			row.Key = hash(row.Key, e.cells[colID])
		}
		if first, ok := lines[row.Key]; ok {
			report(e.line, fmt.Errorf("the row repeats line %d: remove one of them", first))
			continue
		}
		lines[row.Key] = e.line
		cal.Rows = append(cal.Rows, row)
	}
	if len(problems) > 0 {
		slices.SortStableFunc(problems, func(a, b Problem) int { return a.Line - b.Line })
		return cal, problems
	}
	return cal, nil
}

func (t *table) instant(e entry, s stamp, order DateOrder, loc *time.Location) (time.Time, error) {
	if name := strings.TrimSpace(e.cells[colZone]); name != "" {
		var err error
		if loc, err = when.Zone(name); err != nil {
			return time.Time{}, err
		}
	} else if t.header.utc {
		loc = time.UTC
	}
	return s.instant(order, loc)
}

// midnight is what programs append to a date that has its time in another column.
var midnight = regexp.MustCompile(`(?i)[ T](?:0?0:00(?::00)?|12:00(?::00)? ?am)$`)

// timeText joins the cells that together give the row's time.
func (e entry) timeText() string {
	text := ""
	for _, cell := range e.cells[colDate : colTime+1] {
		if cell = strings.TrimSpace(cell); text == "" {
			text = cell
		} else if cell != "" {
			text = midnight.ReplaceAllString(text, "") + " " + cell
		}
	}
	return text
}
