package picture

import (
	"image"
	"image/color"
	"math"
	"slices"
	"strconv"
)

// An Axis is a linear scale. Its ticks fall on round numbers.
type Axis struct {
	Label    string // with the unit
	Min, Max float64
	// Step is the distance between ticks. Zero chooses one, and a negative Step draws none.
	Step float64
}

// A Plot is a part of a canvas that has axes. Its methods take the axes' units,
// and draw nothing outside its area.
type Plot struct {
	inside Canvas
	x, y   Axis
	labels []image.Rectangle
}

// Plot draws axes around an area. Leave 100 pixels to its left and 45 below it for their text.
func (c Canvas) Plot(area image.Rectangle, x, y Axis) *Plot {
	const tick = 5
	p := &Plot{inside: Canvas{c.SubImage(area).(*image.RGBA)}, x: x.widened(), y: y.widened()}
	c.Outline(area.Inset(-1), Ink)
	for _, t := range p.x.ticks(area.Dx() / 100) {
		at := p.point(t.value, 0).X
		p.inside.Fill(image.Rect(at, area.Min.Y, at+1, area.Max.Y), Pale)
		c.Fill(image.Rect(at, area.Max.Y, at+1, area.Max.Y+tick), Ink)
		c.Text(at-TextWidth(t.text)/2, area.Max.Y+tick, t.text, Ink)
	}
	widest := 0
	for _, t := range p.y.ticks(area.Dy() / 45) {
		at := p.point(0, t.value).Y
		p.inside.Fill(image.Rect(area.Min.X, at, area.Max.X, at+1), Pale)
		c.Fill(image.Rect(area.Min.X-tick, at, area.Min.X, at+1), Ink)
		c.Text(area.Min.X-tick-3-TextWidth(t.text), at-LineHeight/2, t.text, Ink)
		widest = max(widest, TextWidth(t.text))
	}
	c.Text(area.Min.X+(area.Dx()-TextWidth(x.Label))/2, area.Max.Y+tick+LineHeight+2, x.Label, Ink)
	c.upright(max(0, area.Min.X-widest-2*LineHeight), area.Min.Y+area.Dy()/2, y.Label)
	return p
}

// widened gives an axis of no length some.
func (a Axis) widened() Axis {
	if !(a.Max > a.Min) {
		a.Max = a.Min + 1
	}
	return a
}

type tickMark struct {
	value float64
	text  string
}

// ticks returns about so many ticks, or fewer.
func (a Axis) ticks(about int) []tickMark {
	step := a.Step
	if step == 0 {
		least := (a.Max - a.Min) / float64(max(about, 2))
		decade := math.Pow(10, math.Floor(math.Log10(least)))
		for _, multiple := range []float64{10, 5, 2, 1} {
			if multiple*decade >= least {
				step = multiple * decade
			}
		}
	}
	decimals := 0
	for decimals < 9 && math.Abs(math.Remainder(step*math.Pow10(decimals), 1)) > 1e-6*min(1, step*math.Pow10(decimals)) {
		decimals++
	}
	const most = 200
	var marks []tickMark
	for i := math.Ceil(a.Min/step - 1e-9); step > 0 && i*step <= a.Max+step*1e-9 && len(marks) < most; i++ {
		value := i*step + 0 // adding 0 turns -0 into 0
		marks = append(marks, tickMark{value, strconv.FormatFloat(value, 'f', decimals, 64)})
	}
	return marks
}

// place returns a point in pixels, kept near enough to be walked to.
func (p *Plot) place(x, y float64) (px, py float64) {
	const far = 10
	share := func(v float64, a Axis) float64 { return min(max((v-a.Min)/(a.Max-a.Min), -far), far) }
	r := p.inside.Rect
	return float64(r.Min.X) + share(x, p.x)*float64(r.Dx()-1), float64(r.Max.Y-1) - share(y, p.y)*float64(r.Dy()-1)
}

func (p *Plot) point(x, y float64) image.Point {
	px, py := p.place(x, y)
	return image.Pt(int(math.Round(px)), int(math.Round(py)))
}

func (p *Plot) rectangle(x0, y0, x1, y1 float64) image.Rectangle {
	r := image.Rectangle{p.point(x0, y0), p.point(x1, y1)}.Canon()
	r.Max = r.Max.Add(image.Pt(1, 1))
	return r
}

// Line draws a straight line.
func (p *Plot) Line(x0, y0, x1, y1 float64, colour color.RGBA) {
	ax, ay := p.place(x0, y0)
	bx, by := p.place(x1, y1)
	steep := math.Abs(by-ay) > math.Abs(bx-ax)
	if steep {
		ax, ay, bx, by = ay, ax, by, bx
	}
	if ax > bx {
		ax, ay, bx, by = bx, by, ax, ay
	}
	slope := (by - ay) / max(bx-ax, 1e-9)
	for along := math.Round(ax); along <= math.Round(bx); along++ {
		across, share := math.Modf(ay + slope*(min(max(along, ax), bx)-ax))
		for i, cover := range [2]float64{1 - share, share} {
			x, y := int(along), int(across)+i
			if steep {
				x, y = y, x
			}
			p.inside.blend(x, y, colour, math.Sqrt(max(cover, 0)))
		}
	}
}

// Curve joins the points xs[i], ys[i]. A NaN leaves a gap.
func (p *Plot) Curve(xs, ys []float64, colour color.RGBA) {
	for i := 1; i < min(len(xs), len(ys)); i++ {
		p.Line(xs[i-1], ys[i-1], xs[i], ys[i], colour)
	}
}

// Dot draws a disc whose radius is in pixels.
func (p *Plot) Dot(x, y, radius float64, colour color.RGBA) {
	px, py := p.place(x, y)
	for i := math.Floor(px - radius); i <= px+radius+1; i++ {
		for j := math.Floor(py - radius); j <= py+radius+1; j++ {
			p.inside.blend(int(i), int(j), colour, min(max(radius+0.5-math.Hypot(i-px, j-py), 0), 1))
		}
	}
}

// Fill paints the rectangle between two corners.
func (p *Plot) Fill(x0, y0, x1, y1 float64, colour color.RGBA) {
	p.inside.Fill(p.rectangle(x0, y0, x1, y1), colour)
}

// Box draws a frame just outside the rectangle between two corners.
func (p *Plot) Box(x0, y0, x1, y1 float64, colour color.RGBA) {
	p.inside.Outline(p.rectangle(x0, y0, x1, y1).Inset(-1), colour)
}

// Label writes a tag of the given colour beside the rectangle between two
// corners, which may be one point. It reports whether it found room clear of earlier tags.
func (p *Plot) Label(x0, y0, x1, y1 float64, text string, colour color.RGBA) bool {
	box, area := p.rectangle(x0, y0, x1, y1).Inset(-1), p.inside.Rect
	size := image.Pt(TextWidth(text)+4, LineHeight)
	left := max(area.Min.X, min(box.Min.X, area.Max.X-size.X))
	level := box.Min.Y + (box.Dy()-size.Y)/2
	for _, at := range []image.Point{{left, box.Min.Y - size.Y}, {left, box.Max.Y}, {box.Max.X, level}, {box.Min.X - size.X, level}, {left, max(box.Min.Y, area.Min.Y)}} {
		if tag := (image.Rectangle{at, at.Add(size)}); box.Overlaps(area) && tag.In(area) && !slices.ContainsFunc(p.labels, tag.Overlaps) {
			p.inside.Fill(tag, colour)
			p.inside.Text(at.X+2, at.Y-1, text, Ink)
			p.labels = append(p.labels, tag)
			return true
		}
	}
	return false
}

// Heat paints every pixel by its level, from 0 for dark to 1 for bright.
func (p *Plot) Heat(level func(x, y float64) float64) {
	r := p.inside.Rect
	for i := range r.Dx() {
		x := p.x.Min + (float64(i)+0.5)/float64(r.Dx())*(p.x.Max-p.x.Min)
		for j := range r.Dy() {
			y := p.y.Max - (float64(j)+0.5)/float64(r.Dy())*(p.y.Max-p.y.Min)
			p.inside.SetRGBA(r.Min.X+i, r.Min.Y+j, shade(level(x, y)))
		}
	}
}
