// Package picture draws charts as PNG: axes, lines, boxes, labels and heat maps.
// Its font is a table of bitmaps, so importing it adds nothing to a program's start.
package picture

import (
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"math"
	"unicode/utf8"

	"golang.org/x/image/font"
	"golang.org/x/image/font/inconsolata"
	"golang.org/x/image/math/fixed"
)

// The size of a letter, in pixels.
const (
	LetterWidth = 8
	LineHeight  = 16
)

// Colours. The bright ones differ to the colour-blind too, and show on a heat map.
var (
	White  = color.RGBA{255, 255, 255, 255}
	Ink    = color.RGBA{25, 25, 30, 255}
	Grey   = color.RGBA{140, 140, 148, 255}
	Pale   = color.RGBA{228, 228, 232, 255}
	Blue   = color.RGBA{0, 114, 178, 255}
	Sky    = color.RGBA{86, 180, 233, 255}
	Green  = color.RGBA{0, 190, 130, 255}
	Yellow = color.RGBA{240, 228, 66, 255}
	Orange = color.RGBA{240, 160, 0, 255}
	Red    = color.RGBA{230, 70, 30, 255}
	Purple = color.RGBA{214, 121, 187, 255}
)

// A Canvas is a picture, in pixels from its top left corner.
type Canvas struct{ *image.RGBA }

// New returns a white canvas.
func New(width, height int) Canvas {
	c := Canvas{image.NewRGBA(image.Rect(0, 0, width, height))}
	c.Fill(c.Rect, White)
	return c
}

// WritePNG writes the picture.
func (c Canvas) WritePNG(w io.Writer) error { return png.Encode(w, c.RGBA) }

// Fill paints a rectangle.
func (c Canvas) Fill(r image.Rectangle, colour color.RGBA) {
	draw.Draw(c.RGBA, r, image.NewUniform(colour), image.Point{}, draw.Over)
}

// Outline paints the outermost pixels of a rectangle.
func (c Canvas) Outline(r image.Rectangle, colour color.RGBA) {
	c.Fill(image.Rect(r.Min.X, r.Min.Y, r.Max.X, r.Min.Y+1), colour)
	c.Fill(image.Rect(r.Min.X, r.Max.Y-1, r.Max.X, r.Max.Y), colour)
	c.Fill(image.Rect(r.Min.X, r.Min.Y, r.Min.X+1, r.Max.Y), colour)
	c.Fill(image.Rect(r.Max.X-1, r.Min.Y, r.Max.X, r.Max.Y), colour)
}

// TextWidth returns the pixels that a line of text takes.
func TextWidth(text string) int { return LetterWidth * utf8.RuneCountInString(text) }

// Text writes one line with its top left corner at x, y.
func (c Canvas) Text(x, y int, text string, colour color.RGBA) {
	c.write(x, y, text, colour, inconsolata.Regular8x16)
}

// Title is Text in bold.
func (c Canvas) Title(x, y int, text string) { c.write(x, y, text, Ink, inconsolata.Bold8x16) }

func (c Canvas) write(x, y int, text string, colour color.RGBA, face font.Face) {
	const ascent = 13
	d := font.Drawer{Dst: c.RGBA, Src: image.NewUniform(colour), Face: face, Dot: fixed.P(x, y+ascent)}
	d.DrawString(text)
}

// upright writes a line that reads upwards, with its middle at the height y.
func (c Canvas) upright(x, y int, text string) {
	flat := New(TextWidth(text), LineHeight)
	flat.Text(0, 0, text, Ink)
	for i := range flat.Rect.Dx() {
		for j := range LineHeight {
			c.SetRGBA(x+j, y+flat.Rect.Dx()/2-i, flat.RGBAAt(i, j))
		}
	}
}

// Key writes one entry of a legend, and returns the x of the next.
func (c Canvas) Key(x, y int, text string, colour color.RGBA) int {
	const swatch = 12
	c.Fill(image.Rect(x, y+3, x+swatch, y+3+swatch), colour)
	c.Text(x+swatch+5, y, text, Ink)
	return x + swatch + 5 + TextWidth(text) + 2*LetterWidth
}

// blend covers a share of one pixel.
func (c Canvas) blend(x, y int, colour color.RGBA, share float64) {
	c.SetRGBA(x, y, mix(c.RGBAAt(x, y), colour, share))
}

func mix(a, b color.RGBA, share float64) color.RGBA {
	part := func(a, b uint8) uint8 { return uint8(float64(a) + (float64(b)-float64(a))*share + 0.5) }
	return color.RGBA{part(a.R, b.R), part(a.G, b.G), part(a.B, b.B), 255}
}

var shades = [...]color.RGBA{{8, 10, 24, 255}, {24, 40, 92, 255}, {50, 100, 170, 255}, {140, 190, 225, 255}, {255, 255, 255, 255}}

// shade maps 0 to 1 onto night blue to white, which leaves the other hues for marks.
func shade(level float64) color.RGBA {
	if !(level > 0) {
		return shades[0]
	}
	step, share := math.Modf(min(level, 0.9999) * float64(len(shades)-1))
	return mix(shades[int(step)], shades[int(step)+1], share)
}
