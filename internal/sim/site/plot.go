package site

import (
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
	"strconv"

	"github.com/roamsdr/roam/internal/picture"
)

// The layout, in pixels.
const (
	panelWidth, chartHeight = 520, 220
	left, above, below      = 100, 30, 60
	heading                 = 60
)

// WritePNG draws how alerts spread, each node's duty cycle, and a map of each floor.
func (r *Report) WritePNG(w io.Writer) error {
	c := r.coverage
	scale := min(panelWidth/(c.X1-c.X0), panelWidth/(c.Y1-c.Y0))
	mapSize := image.Pt(max(int(scale*(c.X1-c.X0)), 40), max(int(scale*(c.Y1-c.Y0)), 40))
	const mapsTop = heading + above + chartHeight + below + 2*picture.LineHeight
	rowHeight, floors := above+mapSize.Y+below, c.Highest-c.Lowest+1
	canvas := picture.New(2*(left+panelWidth)+40, mapsTop+(floors+1)/2*rowHeight)
	panel := func(column, top int, size image.Point, title string) image.Rectangle {
		corner := image.Pt(left+column*(left+panelWidth), top+above)
		canvas.Title(corner.X, corner.Y-picture.LineHeight-6, title)
		return image.Rectangle{corner, corner.Add(size)}
	}

	canvas.Title(left, 12, r.Name)
	canvas.Text(left, 32, r.conditions(), picture.Ink)
	chart := image.Pt(panelWidth, chartHeight)
	r.plotSpread(canvas, panel(0, heading, chart, fmt.Sprintf("Alerts reach %.2f%%, 95%% of those in %.0f ms", 100*r.Delivery, r.P95)))
	r.plotDuty(canvas, panel(1, heading, chart, fmt.Sprintf("The highest duty cycle is %.2f%%", 100*r.MaxDuty)))

	x := left
	for _, band := range marginBands {
		x = canvas.Key(x, mapsTop-picture.LineHeight, band.name, band.colour)
	}
	x = canvas.Key(x, mapsTop-picture.LineHeight, "node", picture.Ink)
	x = canvas.Key(x, mapsTop-picture.LineHeight, "dead node", picture.Grey)
	canvas.Key(x, mapsTop-picture.LineHeight, "portable not reached in 10 s", picture.Red)
	for i := range floors {
		r.plotFloor(canvas, panel(i%2, mapsTop+8+i/2*rowHeight, mapSize, "Floor "+strconv.Itoa(c.Lowest+i)), c.Lowest+i)
	}
	return canvas.WritePNG(w)
}

func (r *Report) plotSpread(canvas picture.Canvas, area image.Rectangle) {
	end := min(max(2*r.P95/1000, 2), alertSpan.Seconds())
	plot := canvas.Plot(area, picture.Axis{Label: "seconds after the alert", Max: end}, picture.Axis{Label: "% of portables", Max: 101, Step: 20})
	xs, ys := []float64{0}, []float64{0}
	for i, delay := range r.delays {
		if at := delay.Seconds(); at <= end {
			xs, ys = append(xs, at, at), append(ys, ys[len(ys)-1], 100*r.Delivery*share(i+1, len(r.delays)))
		}
	}
	plot.Line(promptly.Seconds(), 0, promptly.Seconds(), 101, picture.Grey)
	plot.Curve(append(xs, end), append(ys, ys[len(ys)-1]), picture.Blue)
}

func (r *Report) plotDuty(canvas picture.Canvas, area image.Rectangle) {
	const limit = 10 // per cent
	ids := picture.Axis{Label: "fixed node", Min: 0.4, Max: float64(r.Fixed) + 0.6}
	if r.Fixed < 12 {
		ids.Step = 1
	}
	plot := canvas.Plot(area, ids, picture.Axis{Label: "duty cycle, %", Max: 1.1 * max(limit, 100*r.MaxDuty)})
	for _, n := range r.Nodes {
		colour := picture.Blue
		if n.Dead {
			colour = picture.Grey
		}
		plot.Fill(float64(n.ID)-0.35, 0, float64(n.ID)+0.35, 100*n.Duty, colour)
	}
	plot.Line(ids.Min, limit, ids.Max, limit, picture.Red)
}

type marginBand struct {
	under  float64
	name   string
	colour color.RGBA
}

var marginBands = [...]marginBand{
	{0, "out of range", picture.Purple},
	{fadeMargin, "hole: margin under 10 dB", picture.Yellow},
	{30, "to 30 dB", color.RGBA{205, 232, 248, 255}},
	{math.MaxFloat64, "more", picture.Sky},
}

func (r *Report) plotFloor(canvas picture.Canvas, area image.Rectangle, floor int) {
	c := r.coverage
	plot := canvas.Plot(area, picture.Axis{Label: "x, m", Min: c.X0, Max: c.X1}, picture.Axis{Label: "y, m", Min: c.Y0, Max: c.Y1})
	squares, half := c.columns*c.rows, c.step/2
	for i := (floor - c.Lowest) * squares; i < (floor-c.Lowest+1)*squares; i++ {
		for _, band := range marginBands {
			if p := c.place(i); c.margins[i] < band.under {
				plot.Fill(p.X-half, p.Y-half, p.X+half, p.Y+half, band.colour)
				break
			}
		}
	}
	for _, a := range r.site.Areas {
		if a.hasFloor(floor) {
			plot.Box(a.X0, a.Y0, a.X1, a.Y1, picture.Grey)
		}
	}
	for _, w := range r.site.Walls {
		if w.hasFloor(floor) {
			plot.Line(w.X0, w.Y0, w.X1, w.Y1, picture.Ink)
		}
	}
	for _, p := range r.late {
		if p.Floor == floor {
			plot.Dot(p.X, p.Y, 2, picture.Red)
		}
	}
	for _, n := range r.Nodes {
		if n.Floor != floor {
			continue
		}
		colour := picture.Ink
		if n.Dead {
			colour = picture.Grey
		}
		plot.Dot(n.X, n.Y, 5, colour)
		clearance := 3 * (c.X1 - c.X0) / float64(area.Dx())
		plot.Label(n.X-clearance, n.Y-clearance, n.X+clearance, n.Y+clearance, strconv.Itoa(n.ID), picture.White)
	}
}
