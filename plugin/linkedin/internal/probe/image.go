// Package probe measures images, videos and PDFs from their headers. It never
// decodes a picture, holds a file in memory, or reads past the size that it is given.
package probe

import (
	"bufio"
	"errors"
	"image"
	_ "image/gif" // for image.DecodeConfig, like the two below
	_ "image/jpeg"
	_ "image/png"
	"io"
)

// window is how much of a file is read at a time.
const window = 64 << 10

// ImageInfo is the size of a JPEG, PNG or GIF.
type ImageInfo struct {
	Width, Height int
	// Frames is counted only for a GIF.
	Frames int
}

// Image measures an image. It stops counting frames once past maxFrames.
func Image(file io.ReaderAt, size int64, maxFrames int) (ImageInfo, error) {
	r := bufio.NewReaderSize(io.NewSectionReader(file, 0, size), window)
	config, format, err := image.DecodeConfig(r)
	if err != nil {
		return ImageInfo{}, err
	}
	info := ImageInfo{Width: config.Width, Height: config.Height}
	if format == "gif" {
		r.Reset(io.NewSectionReader(file, 0, size))
		info.Frames, err = gifFrames(r, maxFrames)
	}
	return info, err
}

// gifFrames walks a GIF's blocks, skipping their data.
func gifFrames(r *bufio.Reader, limit int) (frames int, err error) {
	g := gifReader{r: r}
	g.skip(10) // signature and size
	flags := g.byte()
	g.skip(2 + colorTableSize(flags))
	for g.err == nil && frames <= limit {
		switch introducer := g.byte(); {
		case introducer == ';', errors.Is(g.err, io.EOF) && frames > 0: // viewers do without the trailer
			return frames, nil
		case introducer == '!': // an extension and its label
			g.skip(1)
			g.skipData()
		case introducer == ',': // a frame: its place, flags, colours and code size
			frames++
			g.skip(8)
			g.skip(colorTableSize(g.byte()) + 1)
			g.skipData()
		case g.err == nil && introducer != 0:
			return frames, errors.New("gif: unknown block")
		}
	}
	if errors.Is(g.err, io.EOF) {
		return frames, io.ErrUnexpectedEOF
	}
	return frames, g.err
}

func colorTableSize(flags byte) int {
	if flags&0x80 == 0 {
		return 0
	}
	return 3 << (flags&7 + 1)
}

// gifReader reads zeros after its first error.
type gifReader struct {
	r   *bufio.Reader
	err error
}

func (g *gifReader) byte() (b byte) {
	if g.err == nil {
		b, g.err = g.r.ReadByte()
	}
	return b
}

func (g *gifReader) skip(n int) {
	if g.err == nil {
		_, g.err = g.r.Discard(n)
	}
}

func (g *gifReader) skipData() {
	for n := g.byte(); n > 0; n = g.byte() {
		g.skip(int(n))
	}
}
