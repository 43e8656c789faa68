package probe

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color/palette"
	"image/gif"
	"slices"
	"testing"
	"time"
)

func TestGIF(t *testing.T) {
	var b bytes.Buffer
	frame := image.NewPaletted(image.Rect(0, 0, 30, 20), palette.Plan9)
	if err := gif.EncodeAll(&b, &gif.GIF{Image: slices.Repeat([]*image.Paletted{frame}, 5), Delay: make([]int, 5)}); err != nil {
		t.Fatal(err)
	}
	for name, tc := range map[string]struct{ cut, limit, frames int }{
		"whole":          {0, 10, 5},
		"no trailer":     {1, 10, 5},
		"past the limit": {0, 2, 3},
	} {
		got, err := Image(bytes.NewReader(b.Bytes()), int64(b.Len()-tc.cut), tc.limit)
		if want := (ImageInfo{Width: 30, Height: 20, Frames: tc.frames}); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func box(boxType string, content ...[]byte) []byte {
	body := slices.Concat(content...)
	return slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(8+len(body))), []byte(boxType), body)
}

func TestMP4Duration(t *testing.T) {
	short, long := make([]byte, 100), make([]byte, 112)
	binary.BigEndian.PutUint32(short[12:], 600)
	binary.BigEndian.PutUint32(short[16:], 2700)
	long[0] = 1
	binary.BigEndian.PutUint32(long[20:], 1<<30)
	binary.BigEndian.PutUint64(long[24:], 60<<30)
	wideData := binary.BigEndian.AppendUint64([]byte("\x00\x00\x00\x01mdat"), 16)
	movie := box("moov", box("udta"), box("mvhd", short))

	for name, tc := range map[string]struct {
		file []byte
		want time.Duration
	}{
		"32 bits":            {movie, 4500 * time.Millisecond},
		"64 bits":            {slices.Concat(wideData, box("moov", box("mvhd", long))), time.Minute},
		"box to the end":     {slices.Concat(make([]byte, 4), movie[4:]), 4500 * time.Millisecond},
		"fragmented":         {box("moov", box("mvhd", short), box("mvex")), 0},
		"no time scale":      {box("moov", box("mvhd", make([]byte, 100))), 0},
		"cut short":          {movie[:50], 0},
		"impossible size":    {slices.Concat([]byte("\x00\x00\x00\x02free"), movie), 0},
		"endless tiny boxes": {slices.Concat(bytes.Repeat(box("free"), maxBoxes), movie), 0},
	} {
		got, known := MP4Duration(bytes.NewReader(tc.file), int64(len(tc.file)))
		if got != tc.want || known != (tc.want > 0) {
			t.Errorf("%s: got %v, %v", name, got, known)
		}
	}
}
