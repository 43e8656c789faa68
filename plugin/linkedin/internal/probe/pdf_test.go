package probe

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"strings"
	"testing"
)

const catalog = "<</Type/Catalog/Outlines<</Count 999>>/Pages 2 0 R>>"

func tree(pages int) string { return fmt.Sprintf("<< /Type /Pages /Kids [] /Count %d >>", pages) }

// revise appends objects, numbered from first, with a table that lists them.
func revise(file string, first int, objects ...string) string {
	table, prev := fmt.Sprintf("xref\n0 1\n0000000000 65535 f \n%d %d\n", first, len(objects)), ""
	if at := firstNumber(startXRef, []byte(file)); at >= 0 {
		prev = fmt.Sprint("/Prev ", at)
	}
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file += fmt.Sprintf("%d 0 obj\n%s\nendobj\n", first+i, object)
	}
	return fmt.Sprintf("%s%strailer\n<</Root 1 0 R%s>>\nstartxref\n%d\n%%%%EOF\n", file, table, prev, len(file))
}

func deflated(id int, dict, data string) string {
	var b bytes.Buffer
	w := zlib.NewWriter(&b)
	_, _ = w.Write([]byte(data)) // a buffer takes anything
	_ = w.Close()
	return fmt.Sprintf("%d 0 obj\n<</Filter/FlateDecode%s>>\nstream\n%s\nendstream\nendobj\n", id, dict, b.Bytes())
}

// packed has objects 1 and 2 inside the object stream 3, which is at offset 9.
func packed(pages int, dict, rows string) string {
	index := fmt.Sprintf("1 0 2 %d ", len(catalog))
	file := "%PDF-1.5\n" + deflated(3, fmt.Sprint("/Type/ObjStm/N 2/First ", len(index)), index+catalog+tree(pages))
	return fmt.Sprintf("%s%sstartxref\n%d\n%%%%EOF\n", file, deflated(4, "/Type/XRef/Size 4/W[1 2 1]/Root 1 0 R"+dict, rows), len(file))
}

type pdfCase struct {
	file  string
	pages int // zero if not known
}

func pdfCases() map[string]pdfCase {
	const (
		rows      = "\x02\x00\x03\x00" + "\x02\x00\x03\x01" + "\x01\x00\x09\x00"
		predicted = "\x02\x02\x00\x03\x00" + "\x02\x00\x00\x00\x01" + "\x02\xff\x00\x06\xff"
	)
	plain := revise("%PDF-1.4\n", 1, catalog, tree(301))
	loop := fmt.Sprint("/Prev ", firstNumber(startXRef, []byte(plain)), "/Root")
	return map[string]pdfCase{
		"a table":                {plain, 301},
		"pages taken out later":  {revise(plain, 2, tree(12)), 12},
		"another object revised": {revise(plain, 3, tree(5)), 301},
		"packed":                 {packed(40, "", "\x00\x00\x00\xff"+rows), 40},
		"packed and predicted":   {packed(41, "/Index[1 3]/DecodeParms<</Columns 4/Predictor 12>>", predicted), 41},
		"packed, then revised":   {revise(packed(400, "/Index[1 3]", rows), 2, tree(7)), 7},
		"too few entries":        {packed(40, "", rows), 0},
		"an indirect count":      {revise("%PDF-1.4\n", 1, catalog, "<</Type/Pages/Count 301 0 R>>"), 0},
		"not a page tree":        {revise("%PDF-1.4\n", 1, catalog, "<</Count 301>>"), 0},
		"offsets that are wrong": {"%PDF-1.4\n" + plain, 0},
		"revisions in a loop":    {strings.Replace(plain, "/Root", loop, 1), 0},
		"no structure":           {"%PDF-1.7\n%%EOF\n", 0},
	}
}

func TestPDFPages(t *testing.T) {
	for name, tc := range pdfCases() {
		got, known := PDFPages(strings.NewReader(tc.file), int64(len(tc.file)))
		if got != tc.pages || known != (tc.pages > 0) {
			t.Errorf("%s: got %d, %v; want %d", name, got, known, tc.pages)
		}
	}
}

// within fails a test that reads past the end of a file.
type within struct {
	*testing.T
	file string
}

func (w within) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 || offset+int64(len(p)) > int64(len(w.file)) {
		w.Fatalf("read %d bytes at %d, of %d", len(p), offset, len(w.file))
	}
	return copy(p, w.file[offset:]), nil
}

func FuzzPDFIsReadWithinItsSize(f *testing.F) {
	for _, tc := range pdfCases() {
		f.Add(tc.file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if pages, known := PDFPages(within{t, file}, int64(len(file))); pages < 0 || !known && pages != 0 {
			t.Errorf("got %d, %v", pages, known)
		}
	})
}
