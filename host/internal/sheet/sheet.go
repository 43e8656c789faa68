// Package sheet reads calendars of posts as people save them (CSV, TSV or xlsx)
// and writes posts as CSV for a spreadsheet. It never guesses: what a file leaves
// open, such as the order of day and month, is refused with the line and the fix.
// It does not talk to the host, and does not judge whether a time has passed.
//
// The header is the first row that names a time column and a text column,
// in any order, letter case and spacing:
//
//	at              date and time; or a date and a time column; with an optional tz
//	text            the post
//	media           paths inside the file's folder, or URLs, separated by |
//	alt             a description for each of the media, separated by |
//	link, link_title, first_comment, account
//
// Buffer's Text, Image URL and Posting Time are known, and so are Ayrshare's
// post, mediaUrls and scheduleDate, whose times are UTC unless they say otherwise.
//
// Cells lose the space around them, and their line ends become \n. A file that
// Writer made is known by its columns, and gives its texts back exactly.
package sheet

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// Limits of one file. MaxBytes also bounds a workbook once it is unpacked.
const (
	MaxRows    = 200_000
	MaxBytes   = 128 << 20
	MaxColumns = 256
)

var (
	errTooLong = fmt.Errorf("the file has more than %d rows: split it", MaxRows)
	errTooBig  = fmt.Errorf("the file holds more than %d MiB: split it", MaxBytes>>20)
	errTooWide = fmt.Errorf("the file has more than %d columns: remove those that are not needed", MaxColumns)
)

// DateOrder says how to read a date such as 03/04/2027. Its values are those of
// the --date-order flag. The zero value lets the file settle it.
type DateOrder string

// The orders of day and month.
const (
	DMY DateOrder = "dmy"
	MDY DateOrder = "mdy"
)

// Options holds what a file may leave unsaid.
type Options struct {
	// Zone is for times without an offset. If it is nil, they are problems.
	Zone      *time.Location
	DateOrder DateOrder
}

// Calendar is what a file holds.
type Calendar struct {
	Rows   []Row    // the good rows, in the file's order
	Unused []string // the names of the columns that were not read
	Notes  []string // sentences to show: a code page assumed, a sheet not read
}

// Row is one post. It has a text, media or a link and, unless it is a draft, a time.
type Row struct {
	Line         int       // where it begins, from 1; in a workbook, the row number
	At           time.Time // in UTC
	Text         string
	Media        []string // for OpenMedia
	Alt          []string // as long as Media; empty where none was given
	Link         string
	LinkTitle    string
	FirstComment string
	Account      string

	// Key is a hash of all of the above but Line, so it survives sorting the file
	// and saving it in another format. A row that repeats another is a problem,
	// so no two rows of a Calendar share a key.
	Key string

	// Draft and Approval come from an export's state, so that a post that was
	// cancelled, unfinished, unapproved or sent already does not go out by being imported.
	Draft, Approval bool
}

// Problem is what is wrong with one row.
type Problem struct {
	Line    int
	Message string
}

// Problems is the error for a file with bad rows, in the order of their lines.
type Problems []Problem

func (p Problems) Error() string {
	lines := make([]string, len(p))
	for i, problem := range p {
		lines[i] = fmt.Sprintf("line %d: %s", problem.Line, problem.Message)
	}
	return strings.Join(lines, "\n")
}

// Read reads the calendar at path, whose format is known by its content. If some
// rows are bad, the error is Problems and the Calendar holds the others. Any
// other error is about the file as a whole.
func Read(path string, opts Options) (Calendar, error) {
	if opts.DateOrder != "" && opts.DateOrder != DMY && opts.DateOrder != MDY {
		return Calendar{}, fmt.Errorf("--date-order is %q: it must be dmy or mdy", opts.DateOrder)
	}
	data, err := load(path)
	if err != nil {
		return Calendar{}, err
	}
	return parse(data, opts)
}

func parse(data []byte, opts Options) (Calendar, error) {
	read := readDelimited
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		read = readWorkbook
	}
	t, err := read(data)
	if err != nil {
		return Calendar{}, err
	}
	return t.calendar(opts)
}

func load(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > MaxBytes {
		return nil, errTooBig
	}
	// A pipe has no size, so the limit applies to what is read as well.
	buf := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := buf.ReadFrom(io.LimitReader(f, MaxBytes+1)); err != nil {
		return nil, err
	}
	if buf.Len() > MaxBytes {
		return nil, errTooBig
	}
	return buf.Bytes(), nil
}

// key must never change: hosts remember the keys of rows that they have imported.
func (r Row) key() string {
	parts := []string{r.At.Format(time.RFC3339Nano), r.Text, r.Link, r.FirstComment, r.Account}
	for i, ref := range r.Media {
		parts = append(parts, strings.ReplaceAll(ref, `\`, "/"), r.Alt[i])
	}
	if r.LinkTitle != "" { // Media come in pairs, so this cannot be taken for one.
		parts = append(parts, r.LinkTitle)
	}
	return hash(parts...)
}

func hash(parts ...string) string {
	h := sha256.New()
	for _, part := range parts {
		part = norm.NFC.String(part) // Some programs take accents apart when they save.
		fmt.Fprintf(h, "%d:%s", len(part), part)
	}
	return hex.EncodeToString(h.Sum(nil)[:16])
}
