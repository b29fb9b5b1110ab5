package inspect

import (
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
	"slices"

	"github.com/roamsdr/roam/internal/picture"
	"github.com/roamsdr/roam/internal/units"
)

// The pictures' layout, in pixels.
const (
	plotLeft, plotWidth = 100, 1200
	maxBoxes            = 4000
)

// A Spectrogram is a whole recording at the size of a picture. Each point keeps
// the most power that fell on it, so a short burst shows in a long recording.
type Spectrogram struct {
	first      stretch
	retuned    bool
	height     int
	columnTime float64
	end        float64
	columns    [][]float32
	boxes      Selection
}

func newSpectrogram(first stretch) *Spectrogram {
	return &Spectrogram{first: first, height: min(first.bins, 1024), columnTime: first.rowTime(), boxes: Selection{Most: maxBoxes}}
}

func (g *Spectrogram) add(s *stretch, p *page) {
	g.retuned = g.retuned || s.centre != g.first.centre
	for r, row := range p.rows {
		at := s.timeOf(p.first+int64(r)) + s.rowTime()/2 - g.first.origin
		for at/g.columnTime >= plotWidth {
			g.halve()
		}
		n := max(0, int(at/g.columnTime))
		for len(g.columns) <= n {
			g.columns = append(g.columns, make([]float32, g.height))
		}
		g.end = max(g.end, g.first.origin+at+s.rowTime()/2)
		for y, old := range g.columns[n] {
			from := y * len(row) / g.height
			for _, x := range row[from:max(from+1, (y+1)*len(row)/g.height)] {
				old = larger(old, x)
			}
			g.columns[n][y] = old
		}
	}
}

func (g *Spectrogram) halve() {
	for i, column := range g.columns {
		if i%2 == 0 {
			g.columns[i/2] = column
			continue
		}
		for y, x := range column {
			g.columns[i/2][y] = larger(g.columns[i/2][y], x)
		}
	}
	g.columns, g.columnTime = g.columns[:(len(g.columns)+1)/2], 2*g.columnTime
}

// scale returns the decibels of the darkest shade, which is the noise, and the range above it.
func (g *Spectrogram) scale() (darkest, span float64) {
	var some []float32
	var top float32
	for i, column := range g.columns {
		for y := i % 8; y < len(column); y += 8 {
			if column[y] > 0 {
				some = append(some, column[y])
			}
		}
		top = max(top, slices.Max(column))
	}
	if len(some) == 0 {
		return 0, 1
	}
	slices.Sort(some)
	darkest = max(decibels(float64(some[len(some)*2/5]))-1, decibels(float64(top))-70)
	return darkest, min(max(decibels(float64(top))-darkest, 15), 40)
}

func (v Verdict) colour() color.RGBA {
	switch v {
	case OK:
		return picture.Green
	case NoSync:
		return picture.Yellow
	case Collision:
		return picture.Purple
	case NotOurs:
		return color.RGBA{R: 185, G: 185, B: 190, A: 255}
	case Refused, UnknownMode, CutOff, Overload:
		return picture.Orange
	}
	return color.RGBA{R: 255, G: 110, B: 80, A: 255}
}

// WriteSpectrogram draws the recording as a PNG, with its bursts boxed and labelled.
func (rep *Report) WriteSpectrogram(w io.Writer, title string) error {
	const top, mostLabels = 56, 150
	g := rep.Spectrogram
	s, height := g.first, max(g.height, 512)
	c := picture.New(plotLeft+plotWidth+30, top+height+50)
	darkest, span := g.scale()
	about := fmt.Sprintf("%s, %.0f dB from dark to white", units.Rate(s.segment.Rate), span)
	if g.boxes.LeftOut > 0 { // to box only the early ones would suggest that the rest were missed
		kept := len(g.boxes.Bursts)
		g.boxes.Bursts = slices.DeleteFunc(g.boxes.Bursts, func(b *Burst) bool { return !b.lost() })
		g.boxes.LeftOut += kept - len(g.boxes.Bursts)
		about += fmt.Sprintf(", too many bursts: %d lost ones boxed", len(g.boxes.Bursts))
	}
	if letters, room := []rune(title), (plotWidth-picture.TextWidth(about))/picture.LetterWidth-4; len(letters) > room {
		title = "..." + string(letters[len(letters)-room:])
	}
	c.Title(plotLeft, 10, title)
	c.Text(plotLeft+plotWidth-picture.TextWidth(about), 10, about, picture.Ink)
	x := plotLeft
	for _, v := range Verdicts() {
		if n := rep.Verdicts[v]; n > 0 {
			x = c.Key(x, 32, fmt.Sprintf("%d %s", n, v), v.colour())
		}
	}

	label, centre, unit := "Frequency (MHz)", s.centre, 1e6
	if s.centre == 0 || g.retuned {
		label, centre, unit = "Offset from the centre (kHz)", 0, 1e3
	}
	y := func(offset float64) float64 { return (centre + offset) / unit }
	p := c.Plot(image.Rect(plotLeft, top, plotLeft+plotWidth, top+height),
		picture.Axis{Label: "Time (s)", Min: s.origin, Max: g.end}, picture.Axis{Label: label, Min: y(-s.rate / 2), Max: y(s.rate / 2)})
	p.Heat(func(t, f float64) float64 {
		n := int((t - s.origin) / g.columnTime)
		if n >= len(g.columns) {
			return 0
		}
		row := int(math.Floor(((f*unit-centre+s.binWidth()/2)/s.rate + 0.5) * float64(g.height)))
		return (decibels(float64(g.columns[n][min(max(row, 0), g.height-1)])) - darkest) / span
	})

	// What went wrong has first claim on the room for labels.
	var ordered []*Burst
	for _, wanted := range []bool{false, true} {
		for _, b := range g.boxes.Bursts {
			if (b.Verdict == OK) == wanted {
				ordered = append(ordered, b)
			}
		}
	}
	reach := func(b *Burst) float64 { return b.Width()/2 + 2*s.rate/float64(height) } // so that a box hides none of its burst
	for _, b := range slices.Backward(ordered) {
		p.Box(b.Time, y(b.offset-reach(b)), b.end(), y(b.offset+reach(b)), b.Verdict.colour())
	}
	for i, b := range ordered {
		if i < mostLabels && (b.Verdict != OK || len(ordered) <= mostLabels) {
			p.Label(b.Time, y(b.offset-reach(b)), b.end(), y(b.offset+reach(b)), b.label(), b.Verdict.colour())
		}
	}
	return c.WritePNG(w)
}
