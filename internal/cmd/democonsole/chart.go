package main

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/png"
)

// chart draws bars, each a percentage of the full height, as a PNG.
func chart(bars []int) ([]byte, error) {
	const width, height, margin = 1200, 628, 90
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	fill := func(area image.Rectangle, c color.RGBA) {
		draw.Draw(picture, area, image.NewUniform(c), image.Point{}, draw.Src)
	}
	fill(picture.Bounds(), color.RGBA{22, 38, 74, 255})
	step := (width - 2*margin) / len(bars)
	for i, bar := range bars {
		shade := color.RGBA{94, 137, 232, 255}
		if i == len(bars)-1 {
			shade = color.RGBA{255, 196, 92, 255}
		}
		left := margin + i*step + step/6
		fill(image.Rect(left, height-margin-bar*(height-2*margin)/100, left+2*step/3, height-margin), shade)
	}
	var out bytes.Buffer
	err := png.Encode(&out, picture)
	return out.Bytes(), err
}
