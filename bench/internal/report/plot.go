package report

import (
	"bytes"
	"fmt"
	"image/color"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Plot shows the share of packets lost against Es/N0. It is written to NAME.png.
type Plot struct {
	Name, Title string
	Lines       []Line
}

// Line is one receiver's curve.
type Line struct {
	Label     string
	Colour    int // lines to be compared share one
	Dashed    bool
	SNR, Lost []float64
}

// Losses below this share are too few to measure, and are drawn on the axis.
const leastLoss = 0.002

// Okabe and Ito's colours, which colour-blind readers can tell apart.
var colours = []color.RGBA{{G: 114, B: 178, A: 255}, {R: 213, G: 94, A: 255}, {G: 158, B: 115, A: 255}, {R: 204, G: 121, B: 167, A: 255}}

func (p Plot) write(folder string) error {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	chart := plot.New()
	chart.Title.Text, chart.X.Label.Text, chart.Y.Label.Text = p.Title, "Es/N0 (dB)", "Packets lost"
	chart.Y.Scale = plot.LogScale{}
	chart.Y.Tick.Marker = plot.ConstantTicks{
		{Value: leastLoss, Label: "≤ 0.2%"}, {Value: 0.01, Label: "1%"}, {Value: 0.1, Label: "10%"}, {Value: 1, Label: "100%"},
	}
	chart.X.Tick.Marker = plot.TickerFunc(everySecondDecibel)
	chart.Legend.Top, chart.Legend.ThumbnailWidth, chart.Legend.Padding = true, 30, 3
	chart.Title.Padding = 8
	chart.Legend.TextStyle.Font.Size = 10
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 200}, color.Gray{Y: 200}
	chart.Add(grid)
	for _, l := range p.Lines {
		if err := l.addTo(chart); err != nil {
			return fmt.Errorf("plot %s: %w", l.Label, err)
		}
	}
	chart.Y.Min, chart.Y.Max = leastLoss, 1
	chart.X.Max += 0.35 * (chart.X.Max - chart.X.Min) // room for the legend
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	const margin = 10
	canvas := vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(9*vg.Inch, 4.5*vg.Inch), vgimg.UseDPI(120))}
	chart.Draw(draw.Crop(draw.New(canvas), margin, -margin, margin, -margin))
	var png bytes.Buffer
	if _, err := canvas.WriteTo(&png); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, p.Name+".png"), png.Bytes(), 0o644)
}

func (l Line) addTo(chart *plot.Plot) error {
	var points plotter.XYs
	for i, snr := range l.SNR {
		points = append(points, plotter.XY{X: snr, Y: max(l.Lost[i], leastLoss)})
		if l.Lost[i] <= leastLoss {
			break
		}
	}
	line, marks, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	line.Color, line.Width = colours[l.Colour%len(colours)], 1.5
	marks.Color, marks.Shape = line.Color, plotutil.Shape(l.Colour+5)
	if l.Dashed {
		line.Dashes, marks.Shape = []vg.Length{5, 3}, plotutil.Shape(l.Colour)
	}
	chart.Add(line, marks)
	chart.Legend.Add(l.Label, line, marks)
	return nil
}

func everySecondDecibel(low, high float64) (ticks []plot.Tick) {
	for db := int(low); db <= int(high); db++ {
		tick := plot.Tick{Value: float64(db)}
		if db%2 == 0 {
			tick.Label = fmt.Sprint(db)
		}
		ticks = append(ticks, tick)
	}
	return ticks
}
