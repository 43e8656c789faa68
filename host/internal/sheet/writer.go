package sheet

import (
	"bufio"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// The byte-order mark is what makes Excel read the file as UTF-8.
const exportHeader = bom + "at,text,state,url,account,link,link_title,first_comment,id,error,impressions,clicks,reactions,comments,reshares\r\n"

// Post is a row of an export. A zero time and a nil figure are left blank.
type Post struct {
	At           time.Time
	Text         string
	State        string
	URL          string
	Account      string
	Link         string
	LinkTitle    string
	FirstComment string
	ID           string
	Error        string

	Impressions, Clicks, Reactions, Comments, Reshares *int64
}

// Writer streams posts as CSV for a spreadsheet. A cell that could run as a
// formula gets a leading apostrophe, which Read takes off again.
type Writer struct {
	out       *bufio.Writer
	delimiter byte
}

// NewWriter starts an export, which has its header even if it gets no posts.
// The delimiter is a comma or a semicolon. The caller must call Flush.
func NewWriter(w io.Writer, delimiter byte) *Writer {
	out := bufio.NewWriter(w)
	_, _ = out.WriteString(strings.ReplaceAll(exportHeader, ",", string(delimiter))) // It fits in the buffer.
	return &Writer{out: out, delimiter: delimiter}
}

// Write adds a post. Its time is written as RFC 3339, to the second, with the offset that it has.
func (w *Writer) Write(p Post) error {
	// encoding/csv, when it ends rows with CRLF, also rewrites line ends in cells.
	row := w.out.AvailableBuffer()
	if !p.At.IsZero() {
		row = p.At.AppendFormat(row, time.RFC3339)
	}
	for _, text := range []string{p.Text, p.State, p.URL, p.Account, p.Link, p.LinkTitle, p.FirstComment, p.ID, p.Error} {
		row = append(row, w.delimiter)
		if text != "" {
			row = append(row, '"')
			row = append(row, strings.ReplaceAll(guard(text), `"`, `""`)...)
			row = append(row, '"')
		}
	}
	for _, figure := range []*int64{p.Impressions, p.Clicks, p.Reactions, p.Comments, p.Reshares} {
		row = append(row, w.delimiter)
		if figure != nil {
			row = strconv.AppendInt(row, *figure, 10)
		}
	}
	_, err := w.out.Write(append(row, "\r\n"...))
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

// needsGuard reports whether text begins like a formula, with something that a
// spreadsheet may skip on its way to one, or with the guard itself.
func needsGuard(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return strings.ContainsRune("=+-@＝＋－＠'", r) || unicode.IsSpace(r) || unicode.In(r, unicode.Cc, unicode.Cf)
}

func guard(text string) string {
	if needsGuard(text) {
		return "'" + text
	}
	return text
}

// unguard leaves alone an apostrophe that guard would not have added, such as
// one typed into an export afterwards.
func unguard(cell string) string {
	if text, ok := strings.CutPrefix(cell, "'"); ok && needsGuard(text) {
		return text
	}
	return cell
}
