package probe

import (
	"bytes"
	"io"
	"regexp"
	"strconv"
)

const (
	// maxObject bounds what is read of one object, such as a long list of pages.
	maxObject = 256 << 10
	// maxSections bounds the walk through a file's earlier revisions.
	maxSections = 64
)

var (
	startXRef = regexp.MustCompile(`(?s).*startxref\s+(\d+)`)
	pageTree  = regexp.MustCompile(`/Type\s*/Pages\b`)
	// pageCount does not match a count that is a reference to another object.
	pageCount = regexp.MustCompile(`/Count\s+(\d+)\s*[/>]`)
)

// PDFPages reads the number of pages that a PDF's latest revision states. It is
// not known for a file that is damaged, or whose structure is encrypted.
func PDFPages(file io.ReaderAt, size int64) (pages int, known bool) {
	const tail = 1024
	d := pdf{file: io.NewSectionReader(file, 0, size)}
	root := int64(-1)
	offset := firstNumber(startXRef, d.read(max(size-tail, 0), tail))
	for offset >= 0 {
		s, ok := d.readSection(offset)
		if !ok || len(d.sections) == maxSections {
			return 0, false
		}
		d.sections = append(d.sections, s)
		if root < 0 {
			root = number(s.trailer, "Root")
		}
		offset = number(s.trailer, "Prev")
	}
	tree := d.object(number(d.object(root), "Pages"))
	if count := firstNumber(pageCount, tree); count >= 0 && pageTree.Match(tree) {
		return int(count), true
	}
	return 0, false
}

// pdf is a file with its cross-reference sections, the latest first.
type pdf struct {
	file     *io.SectionReader
	sections []section
}

// read gives as much of the range as there is.
func (d pdf) read(offset int64, length int) []byte {
	b := make([]byte, length)
	n, _ := d.file.ReadAt(b, offset) // a short read ends in "not known"
	return b[:n]
}

func (d pdf) locate(object int64) place {
	for _, s := range d.sections {
		if p, listed := s.locate(object); listed {
			return p
		}
	}
	return place{}
}

// object gives an object's text, or nil.
func (d pdf) object(id int64) []byte {
	switch p := d.locate(id); p.kind {
	case inFile:
		text, _, whole := bytes.Cut(d.read(p.at, maxObject), []byte("endobj"))
		if whole && bytes.HasPrefix(bytes.TrimSpace(text), []byte(strconv.FormatInt(id, 10)+" ")) {
			return text
		}
	case inStream:
		if container := d.locate(p.at); container.kind == inFile {
			dict, data := d.stream(container.at)
			return member(data, number(dict, "First"), id)
		}
	}
	return nil
}

// member cuts an object out of an object stream, whose first bytes pair each
// object's number with its offset from there.
func member(data []byte, first, id int64) []byte {
	if first < 0 || first > min(int64(len(data)), maxObject) {
		return nil
	}
	index, objects := numbers(data[:first]), data[first:]
	for i := 0; i+1 < len(index); i += 2 {
		from, to := index[i+1], int64(len(objects))
		if i+3 < len(index) {
			to = min(to, index[i+3])
		}
		if index[i] == id && from <= to {
			return objects[from:to]
		}
	}
	return nil
}

// number is the number that follows a key, be it a value or a reference, or -1.
func number(dict []byte, key string) int64 {
	return firstNumber(regexp.MustCompile(`/`+key+`\s+(\d+)`), dict)
}

// array is the list of numbers that follows a key, or nil.
func array(dict []byte, key string) []int64 {
	if m := regexp.MustCompile(`/` + key + `\s*\[([^\]]*)\]`).FindSubmatch(dict); m != nil {
		return numbers(m[1])
	}
	return nil
}

func firstNumber(pattern *regexp.Regexp, text []byte) int64 {
	if m := pattern.FindSubmatch(text); m != nil {
		if n := numbers(m[1]); len(n) == 1 {
			return n[0]
		}
	}
	return -1
}

// numbers is nil unless text holds only numbers, each small enough to multiply.
func numbers(text []byte) []int64 {
	var all []int64
	for field := range bytes.FieldsSeq(text) {
		n, err := strconv.ParseUint(string(field), 10, 31)
		if err != nil {
			return nil
		}
		all = append(all, int64(n))
	}
	return all
}
