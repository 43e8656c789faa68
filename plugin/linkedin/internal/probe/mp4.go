package probe

import (
	"encoding/binary"
	"io"
	"math"
	"time"
)

// maxBoxes bounds the search of one level, each box of which costs a read.
const maxBoxes = 256

// MP4Duration reads a video's length from its movie header, wherever in the
// file that is. A fragmented file's header does not have the whole length.
func MP4Duration(file io.ReaderAt, size int64) (length time.Duration, known bool) {
	movie := findBox(io.NewSectionReader(file, 0, size), "moov")
	if movie == nil {
		return 0, false
	}
	box := findBox(movie, "mvhd")
	var header [32]byte
	if box == nil || findBox(movie, "mvex") != nil {
		return 0, false
	}
	if n, _ := box.ReadAt(header[:], 0); n < len(header) {
		return 0, false
	}
	be := binary.BigEndian
	perSecond, ticks, unknown := be.Uint32(header[12:]), uint64(be.Uint32(header[16:])), uint64(math.MaxUint32)
	if version := header[0]; version == 1 {
		perSecond, ticks, unknown = be.Uint32(header[20:]), be.Uint64(header[24:]), math.MaxUint64
	}
	if perSecond == 0 || ticks == 0 || ticks == unknown {
		return 0, false
	}
	seconds := min(float64(ticks)/float64(perSecond), math.MaxInt32) // so that it cannot overflow
	return time.Duration(seconds * float64(time.Second)), true
}

// findBox gives the content of the first box of a type, or nil.
func findBox(parent *io.SectionReader, boxType string) *io.SectionReader {
	var offset int64
	for range maxBoxes {
		var header [16]byte
		n, _ := parent.ReadAt(header[:], offset) // a last box may be shorter than this
		if n < 8 {
			return nil
		}
		left := parent.Size() - offset
		size, headerSize := int64(binary.BigEndian.Uint32(header[:])), int64(8)
		switch size {
		case 0:
			size = left
		case 1:
			size, headerSize = int64(binary.BigEndian.Uint64(header[8:])), 16
		}
		if size < headerSize || size > left {
			return nil
		}
		if string(header[4:8]) == boxType {
			return io.NewSectionReader(parent, offset+headerSize, size-headerSize)
		}
		offset += size
	}
	return nil
}
