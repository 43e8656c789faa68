package linkedin

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"image/png"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/postern/postern/connector"
)

func encoded(write func(*bytes.Buffer) error) []byte {
	var b bytes.Buffer
	if err := write(&b); err != nil {
		panic(err)
	}
	return b.Bytes()
}

// pngFile has a header of the given size over one pixel.
func pngFile(width, height uint32) connector.Media {
	data := encoded(func(b *bytes.Buffer) error { return png.Encode(b, image.NewGray(image.Rect(0, 0, 1, 1))) })
	binary.BigEndian.PutUint32(data[16:], width)
	binary.BigEndian.PutUint32(data[20:], height)
	binary.BigEndian.PutUint32(data[29:], crc32.ChecksumIEEE(data[12:29]))
	return file("image/png", data)
}

func jpegFile() connector.Media {
	return file("image/jpeg", encoded(func(b *bytes.Buffer) error { return jpeg.Encode(b, image.NewGray(image.Rect(0, 0, 8, 8)), nil) }))
}

func gifFile(frames int) connector.Media {
	frame := image.NewPaletted(image.Rect(0, 0, 4, 4), color.Palette{color.Black, color.White})
	animation := &gif.GIF{Image: slices.Repeat([]*image.Paletted{frame}, frames), Delay: slices.Repeat([]int{10}, frames)}
	return file("image/gif", encoded(func(b *bytes.Buffer) error { return gif.EncodeAll(b, animation) }))
}

func pdfFile() connector.Media { return file("application/pdf", []byte("%PDF-1.7\n%%EOF\n")) }

// pdfOf states a number of pages, and has none.
func pdfOf(pages int) connector.Media {
	const header, catalog = "%PDF-1.7\n", "1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj\n"
	body := fmt.Sprintf("%s%s2 0 obj <</Type/Pages/Count %d>> endobj\n", header, catalog, pages)
	return file("application/pdf", fmt.Appendf(nil, "%sxref\n1 2\n%010d 00000 n \n%010d 00000 n \ntrailer <</Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n",
		body, len(header), len(header+catalog), len(body)))
}

func box(boxType string, content ...[]byte) []byte {
	body := slices.Concat(content...)
	return slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(8+len(body))), []byte(boxType), body)
}

// mp4File has its header at the end, as a camera writes it.
func mp4File(length time.Duration, size int) connector.Media {
	header := make([]byte, 100)
	binary.BigEndian.PutUint32(header[12:], 1000)
	binary.BigEndian.PutUint32(header[16:], uint32(length.Milliseconds()))
	head, tail := box("ftyp", []byte("isom\x00\x00\x02\x00isommp41")), box("moov", box("mvhd", header))
	frames := make([]byte, size-len(head)-len(tail)-8)
	_, _ = rand.NewChaCha8([32]byte{}).Read(frames)
	return file("video/mp4", slices.Concat(head, box("mdat", frames), tail))
}

func bytesOf(m connector.Media) []byte { return m.Content.(*memory).data }

func with(m connector.Media, change func(*connector.Media)) connector.Media {
	change(&m)
	return m
}

func withMedia(files ...connector.Media) connector.Post {
	return connector.Post{Text: "Hello", Media: files}
}
