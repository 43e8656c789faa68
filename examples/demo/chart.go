package main

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/png"
)

// chart draws a bar for each percentage, as a PNG.
func chart(percentages ...int) ([]byte, error) {
	const bar, gap, height = 60, 20, 300
	canvas := image.NewRGBA(image.Rect(0, 0, gap+len(percentages)*(bar+gap), height))
	draw.Draw(canvas, canvas.Bounds(), image.White, image.Point{}, draw.Src)
	blue := image.NewUniform(color.RGBA{R: 0x2b, G: 0x6c, B: 0xb0, A: 0xff})
	for i, percent := range percentages {
		left := gap + i*(bar+gap)
		draw.Draw(canvas, image.Rect(left, height-percent*height/100, left+bar, height), blue, image.Point{}, draw.Src)
	}
	var file bytes.Buffer
	err := png.Encode(&file, canvas)
	return file.Bytes(), err
}
