package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// readWorkbook reads the first visible sheet that has a header.
func readWorkbook(data []byte) (*table, error) {
	if err := checkArchive(data); err != nil {
		return nil, err
	}
	// With the two limits equal, nothing is unpacked into temporary files.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: MaxBytes, UnzipXMLSizeLimit: MaxBytes})
	if err != nil {
		return nil, damaged(err)
	}
	defer book.Close()
	var (
		found   *table
		skipped []string
		failure error = &noHeaderError{}
	)
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); visible && found == nil {
			var none *noHeaderError
			if found, err = readSheet(book, name); err == nil {
				continue
			} else if !errors.As(err, &none) {
				return nil, err
			}
			failure = moreTelling(failure, err)
		}
		skipped = append(skipped, fmt.Sprintf("the sheet %q was not read: only the first visible sheet with a header is", name))
	}
	if found == nil {
		return nil, failure
	}
	found.notes = skipped
	return found, nil
}

// checkArchive refuses a zip bomb before anything is unpacked. The sizes can be
// trusted, because archive/zip fails on an entry that outgrows its own.
func checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(err)
	}
	room, isWorkbook := uint64(MaxBytes), false
	for _, f := range archive.File {
		if f.UncompressedSize64 > room {
			return errTooBig
		}
		room -= f.UncompressedSize64
		name := strings.ToLower(f.Name)
		isWorkbook = isWorkbook || strings.Contains(name, "workbook") && strings.HasSuffix(name, ".xml")
	}
	if !isWorkbook {
		return errors.New("the file is an archive but not an xlsx workbook: save it as xlsx or CSV")
	}
	return nil
}

func damaged(err error) error {
	return fmt.Errorf("the workbook is damaged (%w): save it again as xlsx or CSV", err)
}

func readSheet(book *excelize.File, name string) (*table, error) {
	props, err := book.GetWorkbookProps()
	if err != nil {
		return nil, damaged(err)
	}
	s := &worksheet{
		stored: cursor{book: book, sheet: name, options: excelize.Options{RawCellValue: true}},
		shown:  cursor{book: book, sheet: name},
		epoch:  time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC),
	}
	if props.Date1904 != nil && *props.Date1904 {
		s.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	t := new(table)
	if t.header, err = findHeader(s.next); err != nil {
		return nil, err
	}
	s.header = &t.header
	if err := t.collect(s.next); err != nil {
		return nil, err
	}
	return t, nil
}

// worksheet delivers records with their numbers turned into text. A date comes
// from the stored number, which has no order of day and month to mistake.
type worksheet struct {
	stored, shown cursor
	epoch         time.Time
	header        *header // nil until it is found
}

func (s *worksheet) next() (record, error) {
	cells, err := s.stored.seek(s.stored.line + 1)
	if err != nil {
		return record{}, err
	}
	if len(cells) > MaxColumns {
		return record{}, errTooWide
	}
	rec := record{line: s.stored.line, cells: cells}
	if s.header == nil {
		return rec, nil
	}
	for c, i := range s.header.columns {
		if i < 0 || i >= len(cells) || cells[i] == "" {
			continue
		}
		if n, err := strconv.ParseFloat(cells[i], 64); err == nil {
			if cells[i], err = s.spell(column(c), n); err != nil {
				return record{}, err
			}
		}
	}
	return rec, nil
}

// spell returns the text for the number n in column c of the current row.
func (s *worksheet) spell(c column, n float64) (string, error) {
	const firstDate, lastDate = 20_000, 2_900_000 // days after the epoch: the 1950s, and the 9800s
	isClock, isDate := n >= 0 && n < 1, n >= firstDate && n <= lastDate
	if c > colTime || !isClock && !isDate {
		return s.asShown(c)
	}
	t := time.Unix(s.epoch.Unix()+int64(math.Round(n*24*60*60)), 0).UTC()
	switch {
	case isClock:
		return t.Format(time.TimeOnly), nil
	case n != math.Trunc(n):
		return t.Format(time.DateTime), nil
	case c < colTime && s.header.has(colTime):
		return t.Format(time.DateOnly), nil
	}
	// Only the cell's format tells midnight from a date whose time was left out.
	shown, err := s.asShown(c)
	if strings.Contains(shown, ":") {
		return t.Format(time.DateTime), err
	}
	return t.Format(time.DateOnly), err
}

func (s *worksheet) asShown(c column) (string, error) {
	cells, err := s.shown.seek(s.stored.line)
	if i := s.header.columns[c]; i < len(cells) {
		return cells[i], nil
	}
	return "", err
}

// cursor moves forward through a sheet's rows. It does no work until it is used,
// so most files never pay for formatting.
type cursor struct {
	book    *excelize.File
	sheet   string
	options excelize.Options

	rows  *excelize.Rows
	line  int
	cells []string
}

func (c *cursor) seek(line int) (cells []string, err error) {
	if line == c.line {
		return c.cells, nil
	}
	if c.rows == nil {
		if c.rows, err = c.book.Rows(c.sheet); err != nil {
			return nil, damaged(err)
		}
	}
	for ; c.line < line; c.line++ {
		if c.rows.Next() {
			continue
		}
		if err := c.rows.Error(); err != nil {
			return nil, damaged(err)
		}
		return nil, io.EOF
	}
	if c.cells, err = c.rows.Columns(c.options); err != nil {
		return nil, damaged(err)
	}
	return c.cells, nil
}
