package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/rogpeppe/go-internal/testscript"
)

// hash FILE sets $SHA256 to a file's hash. The commands that write media do so too.
func hashCommand(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv("SHA256", fmt.Sprintf("%x", sha256.Sum256([]byte(ts.ReadFile(args[0])))))
}

func writeMedia(ts *testscript.TestScript, name string, content []byte) {
	write(ts, name, content)
	hashCommand(ts, false, []string{name})
}

// noise fills b with bytes that no other name gives.
func noise(name string, b []byte) {
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(name))).Read(b)
}

// picture FILE [KILOBYTES] writes a PNG of a little over that size.
func pictureCommand(ts *testscript.TestScript, _ bool, args []string) {
	rows := 10
	if len(args) > 1 {
		var err error
		rows, err = strconv.Atoi(args[1])
		ts.Check(err)
	}
	picture := image.NewGray(image.Rect(0, 0, 1000, rows))
	noise(args[0], picture.Pix)
	var b bytes.Buffer
	ts.Check((&png.Encoder{CompressionLevel: png.NoCompression}).Encode(&b, picture))
	writeMedia(ts, args[0], b.Bytes())
}

// gif FILE writes an animation.
func gifCommand(ts *testscript.TestScript, _ bool, args []string) {
	frame := image.NewPaletted(image.Rect(0, 0, 4, 4), color.Palette{color.Black, color.White})
	var b bytes.Buffer
	ts.Check(gif.EncodeAll(&b, &gif.GIF{Image: []*image.Paletted{frame, frame, frame}, Delay: []int{10, 10, 10}}))
	writeMedia(ts, args[0], b.Bytes())
}

// video FILE BYTES writes an MP4 of exactly that size, which lasts ten seconds.
func videoCommand(ts *testscript.TestScript, _ bool, args []string) {
	size, err := strconv.Atoi(args[1])
	ts.Check(err)
	box := func(name string, content []byte) []byte {
		return slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(8+len(content))), []byte(name), content)
	}
	header := make([]byte, 100)
	binary.BigEndian.PutUint32(header[12:], 1)  // ticks in a second
	binary.BigEndian.PutUint32(header[16:], 10) // ticks
	head, tail := box("ftyp", []byte("isom\x00\x00\x02\x00isommp41")), box("moov", box("mvhd", header))
	frames := make([]byte, size-len(head)-len(tail)-8)
	noise(args[0], frames)
	writeMedia(ts, args[0], slices.Concat(head, box("mdat", frames), tail))
}
