package sheet

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

var sepLine = regexp.MustCompile(`^(?i)"?sep=([^"\r\n\x{80}-\x{10ffff}])"?[,;\t ]*(?:\r\n?|\n)`)

// readDelimited reads CSV or TSV. The delimiter is the one that yields a header,
// so commas in the posts or in a title cannot mislead it.
func readDelimited(data []byte) (*table, error) {
	text, note, err := decode(data)
	if err != nil {
		return nil, err
	}
	text = strings.TrimSuffix(text, "\x1a") // DOS marks the end of a file.
	text = unfence(text)
	delimiters, line := ",;\t|", 1
	if m := sepLine.FindStringSubmatch(text); m != nil {
		delimiters, text, line = m[1], text[len(m[0]):], 2
	}
	var (
		t       table
		body    *scanner
		failure error = &noHeaderError{}
	)
	for _, delimiter := range []byte(delimiters) {
		s := &scanner{rest: text, line: line, delimiter: delimiter}
		h, err := findHeader(s.next)
		if err != nil {
			failure = moreTelling(failure, err)
		} else if body == nil || h.line < t.header.line {
			t.header, body = h, s
		}
	}
	if body == nil {
		return nil, failure
	}
	if note != "" {
		t.notes = append(t.notes, note)
	}
	if err := t.collect(body.next); err != nil {
		return nil, err
	}
	t.flagShifted()
	return &t, nil
}

// unfence drops the last line of a file that was pasted with its Markdown code fence.
// The first is left, to be skipped as a title and keep the lines' numbers.
func unfence(text string) string {
	const fence = "```"
	body, closed := strings.CutSuffix(strings.TrimSpace(text), "\n"+fence)
	if closed && strings.HasPrefix(text, fence) {
		return body
	}
	return text
}

// flagShifted marks the rows in which a stray delimiter has cut a cell in two and
// pushed the others to the right. Cells beyond the header are innocent only if they
// are empty, and either every row has them or the text, being last, cannot be cut.
func (t *table) flagShifted() {
	width := len(t.header.names)
	usual := MaxColumns
	for _, e := range t.entries {
		if e.flaw == nil {
			usual = min(usual, max(e.width, width))
		}
	}
	textIsLast := t.header.columns[colText] == width-1
	for i := range t.entries {
		if e := &t.entries[i]; e.flaw == nil && (e.overflows || e.width > usual && !textIsLast) {
			e.flaw = fmt.Errorf("the row has %d cells and the header %d: put quotation marks around a cell that holds the delimiter", e.width, width)
		}
	}
}

// scanner splits delimited text into records. encoding/csv would not do: it drops
// the CR of a CRLF inside a cell, does not know CR as a line end, and either
// refuses a quotation in an unquoted cell or lets an unclosed one swallow the file.
type scanner struct {
	rest      string
	line      int
	delimiter byte
	cells     []string
}

var errQuote = errors.New(`a quotation mark is not closed, or is inside a quoted cell: close it, or double it ("")`)

// next returns a record whose cells are valid until the next call.
func (s *scanner) next() (record, error) {
	if s.rest == "" {
		return record{}, io.EOF
	}
	rec := record{line: s.line}
	s.cells = s.cells[:0]
	for {
		cell, ok := s.cell()
		if !ok {
			// Going on with the next line lets the other rows be checked too.
			rec.flaw = errQuote
			s.rest = s.rest[indexOrEnd(s.rest, "\r\n"):]
			break
		}
		if len(s.cells) < MaxColumns {
			s.cells = append(s.cells, cell)
		} else if cell != "" {
			rec.flaw = errTooWide
		}
		if s.rest == "" || s.rest[0] != s.delimiter {
			break
		}
		s.rest = s.rest[1:]
	}
	s.rest = strings.TrimPrefix(strings.TrimPrefix(s.rest, "\r"), "\n")
	s.line++
	rec.cells = s.cells
	return rec, nil
}

// cell consumes one cell, up to the delimiter or line end after it.
func (s *scanner) cell() (string, bool) {
	end := 0
	for !s.endsCell(s.rest[end:]) {
		end++
	}
	plain := s.rest[:end]
	if !strings.HasPrefix(strings.TrimLeft(plain, " "), `"`) {
		s.rest = s.rest[end:]
		return plain, true
	}
	open := strings.IndexByte(plain, '"') + 1
	length := closingQuote(s.rest[open:])
	if length < 0 {
		return "", false
	}
	quoted, after := s.rest[open:open+length], strings.TrimLeft(s.rest[open+length+1:], " ")
	switch {
	case s.endsCell(after):
		s.rest = after
		s.line += lineEnds(quoted)
		return strings.ReplaceAll(quoted, `""`, `"`), true
	case open+length < end && !strings.HasSuffix(strings.TrimRight(plain, " "), `"`):
		// The cell is not quoted, but begins with a quotation: "Go" is a verb.
		s.rest = s.rest[end:]
		return plain, true
	}
	return "", false
}

func (s *scanner) endsCell(rest string) bool {
	return rest == "" || rest[0] == s.delimiter || rest[0] == '\n' || rest[0] == '\r'
}

// closingQuote returns the index of the first quotation mark that is not doubled, or -1.
func closingQuote(text string) int {
	for at := 0; ; at += 2 {
		i := strings.IndexByte(text[at:], '"')
		if i < 0 {
			return -1
		}
		at += i
		if !strings.HasPrefix(text[at:], `""`) {
			return at
		}
	}
}

func indexOrEnd(text, chars string) int {
	if i := strings.IndexAny(text, chars); i >= 0 {
		return i
	}
	return len(text)
}
