package sim

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	_ "image/gif" // the three formats that LinkedIn takes
	_ "image/jpeg"
	_ "image/png"
	"io"
	"os"
	"regexp"
	"slices"
)

const (
	maxPixels        = 36_152_320 - 1
	maxFrames        = 250
	minVideoBytes    = 75_000
	maxVideoBytes    = 500 << 20
	maxDocumentBytes = 100 << 20
	maxDocumentPages = 300
)

// inspect says why LinkedIn would not take a file. It never holds the file in memory.
func inspect(kind string, b *blob) error {
	f, err := os.Open(b.path)
	if err != nil {
		return err
	}
	defer f.Close()
	file := io.NewSectionReader(f, 0, b.size)
	switch kind {
	case kindImage:
		return inspectImage(file)
	case kindVideo:
		return inspectVideo(file)
	}
	return inspectDocument(file)
}

func inspectImage(file *io.SectionReader) error {
	config, format, err := image.DecodeConfig(file)
	// Another package in the same program may have registered more formats.
	if err != nil || !slices.Contains([]string{"jpeg", "png", "gif"}, format) {
		return errors.New("the file is not a JPEG, PNG or GIF image")
	}
	if pixels := int64(config.Width) * int64(config.Height); pixels > maxPixels {
		return fmt.Errorf("the image has %d pixels; the most is %d", pixels, maxPixels)
	}
	if format == "gif" {
		if frames := countFrames(bufio.NewReader(io.NewSectionReader(file, 0, file.Size()))); frames > maxFrames {
			return fmt.Errorf("the GIF has %d frames; the most is %d", frames, maxFrames)
		}
	}
	return nil
}

// countFrames walks a GIF's blocks without decoding them.
func countFrames(r *bufio.Reader) (frames int) {
	// Past the end every byte reads as 0, which ends both loops.
	after := func(skip int) byte {
		_, _ = r.Discard(skip)
		b, _ := r.ReadByte()
		return b
	}
	palette := func(flags byte) int { return int(flags>>7) * 3 << (flags&7 + 1) }
	for block := after(2 + palette(after(10))); block == '!' || block == ','; block = after(0) {
		header := 1 // an extension's label, or a frame's code size
		if block == ',' {
			frames++
			header += palette(after(8))
		}
		for size := after(header); size > 0; {
			size = after(int(size))
		}
	}
	return frames
}

// inspectVideo checks the duration only where the file states one, so that a
// test can make do with an ftyp box and filler.
func inspectVideo(file *io.SectionReader) error {
	var head [32]byte
	if _, err := file.ReadAt(head[:8], 0); err != nil || string(head[4:8]) != "ftyp" {
		return errors.New("the file is not an MP4 video")
	}
	if file.Size() < minVideoBytes {
		return fmt.Errorf("the video has %d bytes; the least is %d", file.Size(), minVideoBytes)
	}
	if _, err := io.ReadFull(findBox(findBox(file, "moov"), "mvhd"), head[:]); err != nil {
		return nil
	}
	be := binary.BigEndian
	scale, ticks := be.Uint32(head[12:]), uint64(be.Uint32(head[16:]))
	if head[0] == 1 {
		scale, ticks = be.Uint32(head[20:]), be.Uint64(head[24:])
	}
	if seconds := float64(ticks) / float64(scale); ticks > 0 && (seconds < 3 || seconds > 30*60) {
		return fmt.Errorf("the video lasts %.1f seconds; it must last 3 seconds to 30 minutes", seconds)
	}
	return nil
}

// findBox returns the content of an MP4 box, which is empty if there is none.
func findBox(in *io.SectionReader, name string) *io.SectionReader {
	var head [16]byte
	for at := int64(0); ; {
		if _, err := in.ReadAt(head[:], at); err != nil {
			break
		}
		size, header := int64(binary.BigEndian.Uint32(head[:])), int64(8)
		if size == 1 {
			size, header = int64(binary.BigEndian.Uint64(head[8:])), 16
		}
		if size < header || size > in.Size()-at {
			break
		}
		if string(head[4:8]) == name {
			return io.NewSectionReader(in, at+header, size-header)
		}
		at += size
	}
	return io.NewSectionReader(in, 0, 0)
}

var pdfPage = regexp.MustCompile(`^Page\b`)

func inspectDocument(file *io.SectionReader) error {
	if file.Size() > maxDocumentBytes {
		return fmt.Errorf("the document has %d bytes; the most is %d", file.Size(), maxDocumentBytes)
	}
	r := bufio.NewReader(file)
	switch magic, _ := r.Peek(4); string(magic) {
	case "PK\x03\x04", "\xd0\xcf\x11\xe0": // the containers of Office files, new and old
		return nil
	case "%PDF":
		if pages := countPages(r); pages > maxDocumentPages {
			return fmt.Errorf("the document has %d pages; the most is %d", pages, maxDocumentPages)
		}
		return nil
	}
	return errors.New("the file is not a PDF, PowerPoint or Word document")
}

// countPages counts "/Type /Page". It misses pages in compressed object streams.
func countPages(r *bufio.Reader) (pages int) {
	for afterType := false; ; {
		name, err := r.ReadSlice('/')
		if afterType && pdfPage.Match(name) {
			pages++
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return pages
		}
		afterType = string(bytes.TrimRight(name, "/ \r\n")) == "Type"
	}
}
