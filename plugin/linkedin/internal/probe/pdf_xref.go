package probe

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"io"
	"regexp"
)

const (
	// maxStream bounds what one stream may inflate to.
	maxStream = 1 << 20
	// maxRuns bounds the runs of one table, each of which costs a read.
	maxRuns = 64
	// tableRow is the size of an entry in a table written as text.
	tableRow = 20
)

// The kinds of place, as a cross-reference stream numbers them.
const (
	inFile   = 1 // at is an offset
	inStream = 2 // at is the number of an object stream
)

// place is where an object is. The zero value is nowhere.
type place struct{ kind, at int64 }

// section says where the objects of one revision are.
type section struct {
	trailer []byte
	runs    []run
	rowSize int64
	// row reads the entry at an offset that a run gives.
	row func(offset int64) place
}

// run is the entries for consecutive objects.
type run struct{ first, count, offset int64 }

func (s section) locate(object int64) (_ place, listed bool) {
	for _, r := range s.runs {
		if r.first <= object && object < r.first+r.count {
			return s.row(r.offset + (object-r.first)*s.rowSize), true
		}
	}
	return place{}, false
}

var (
	runHeader   = regexp.MustCompile(`^\s*(?:xref\s+)?(\d+ \d+)\s+`)
	trailerText = regexp.MustCompile(`(?s)^\s*trailer.*?startxref`)
	usedEntry   = regexp.MustCompile(`^(\d{10}) \d{5} n`)
	streamStart = regexp.MustCompile(`>>\s*stream\r?\n`)
)

func (d pdf) readSection(offset int64) (_ section, ok bool) {
	if bytes.HasPrefix(bytes.TrimSpace(d.read(offset, 16)), []byte("xref")) {
		return d.readTable(offset)
	}
	return d.readPacked(offset)
}

// readTable reads a section that is written as text.
func (d pdf) readTable(offset int64) (_ section, ok bool) {
	s := section{rowSize: tableRow, row: func(offset int64) place {
		if at := firstNumber(usedEntry, d.read(offset, tableRow)); at >= 0 {
			return place{inFile, at}
		}
		return place{}
	}}
	for range maxRuns {
		text := d.read(offset, 4096)
		m := runHeader.FindSubmatch(text)
		if m == nil {
			s.trailer = trailerText.Find(text)
			break
		}
		header := numbers(m[1])
		if header == nil {
			break
		}
		offset += int64(len(m[0]))
		s.runs = append(s.runs, run{first: header[0], count: header[1], offset: offset})
		offset += header[1] * tableRow
	}
	return s, s.trailer != nil
}

// readPacked reads a section that is a cross-reference stream.
func (d pdf) readPacked(offset int64) (_ section, ok bool) {
	dict, data := d.stream(offset)
	widths, index := array(dict, "W"), array(dict, "Index")
	if len(widths) != 3 || widths[0] != 1 || widths[1] > 8 {
		return section{}, false
	}
	s := section{trailer: dict, rowSize: widths[0] + widths[1] + widths[2]}
	if number(dict, "Predictor") > 1 {
		data = unpredict(data, s.rowSize)
	}
	if index == nil {
		index = []int64{0, max(number(dict, "Size"), 0)}
	}
	var end int64
	for ; len(index) >= 2 && end <= int64(len(data)); index = index[2:] {
		s.runs = append(s.runs, run{first: index[0], count: index[1], offset: end})
		end += index[1] * s.rowSize
	}
	s.row = func(offset int64) place {
		p := place{kind: int64(data[offset])}
		for _, b := range data[offset+1:][:widths[1]] {
			p.at = p.at<<8 | int64(b)
		}
		return p
	}
	return s, end <= int64(len(data))
}

// unpredict undoes PNG's filters "none" and "up", the two that writers use here.
// It gives nil for any other.
func unpredict(data []byte, rowSize int64) []byte {
	const none, up = 0, 2
	var rows, above []byte
	for ; int64(len(data)) > rowSize; data = data[rowSize+1:] {
		row := data[1 : rowSize+1]
		switch data[0] {
		case none:
		case up:
			for i, b := range above {
				row[i] += b
			}
		default:
			return nil
		}
		rows, above = append(rows, row...), row
	}
	return rows
}

// stream gives the dictionary and the inflated data of the stream at an offset,
// or nil for both.
func (d pdf) stream(offset int64) (dict, data []byte) {
	head := d.read(offset, 4096)
	at := streamStart.FindIndex(head)
	if at == nil {
		return nil, nil
	}
	inflater, err := zlib.NewReader(bufio.NewReaderSize(io.NewSectionReader(d.file, offset+int64(at[1]), maxStream), window))
	if err != nil {
		return nil, nil
	}
	if data, err = io.ReadAll(io.LimitReader(inflater, maxStream+1)); err != nil || len(data) > maxStream {
		return nil, nil
	}
	return head[:at[0]], data
}
