package trickle

import (
	"bytes"
	"fmt"
	"image"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/roamsdr/roam/internal/picture"
)

// fitted says which assumptions do not come from the draft.
const fitted = `Two assumptions are fitted to the draft's figures, for want of its simulator: a hop takes 12 ms,
and each interval starts when the last timer fires. The draft's figures are means of only 30 runs.`

// sizes are the numbers of nodes in the draft's tables.
var sizes = [...]int{10, 25, 50, 100, 200}

// measure is one of the Figures.
type measure struct {
	key, name, format string
	scale             float64
	of                func(*Figures) float64
}

var (
	delivery    = measure{"delivery", "Delivery, %", "%.1f", 100, func(f *Figures) float64 { return f.Delivery }}
	median      = measure{"median_ms", "Median, ms", "%.1f", 1, func(f *Figures) float64 { return f.Median }}
	p95         = measure{"p95_ms", "p95, ms", "%.1f", 1, func(f *Figures) float64 { return f.P95 }}
	suppression = measure{"suppression", "Suppression, %", "%.1f", 100, func(f *Figures) float64 { return f.Suppression }}
	sends       = measure{"tx_per_node", "Sends a node", "%.2f", 1, func(f *Figures) float64 { return f.Sends }}
)

// series is a column of one of the draft's tables.
type series struct {
	table int
	*measure
	loss  float64
	flood bool
	draft [len(sizes)]float64
}

var published = [...]series{
	{4, &delivery, 0, false, [...]float64{100, 100, 100, 100, 100}},
	{4, &median, 0, false, [...]float64{23, 63, 77, 63, 52}},
	{4, &p95, 0, false, [...]float64{43, 143, 151, 103, 76}},
	{4, &suppression, 0, false, [...]float64{9.5, 27.1, 51, 70.3, 83.2}},
	{5, &delivery, 0.1, false, [...]float64{100, 100, 100, 100, 100}},
	{5, &delivery, 0.3, false, [...]float64{96.6, 98.1, 100, 100, 100}},
	{5, &suppression, 0.3, false, [...]float64{6.9, 18.2, 39.8, 61.1, 76.9}},
	{6, &delivery, 0.3, true, [...]float64{84.2, 81.9, 97.2, 100, 100}},
	{6, &sends, 0, true, [...]float64{1, 1, 1, 1, 1}},
	{6, &sends, 0, false, [...]float64{3, 3, 2.8, 2, 1.3}},
}

func method(flood bool) string {
	if flood {
		return "flooding"
	}
	return "Trickle"
}

func (s *series) title() string {
	return fmt.Sprintf("%s (%s, %g%% loss)", s.name, method(s.flood), 100*s.loss)
}

// ours returns the series' figure for a size, from the results of DraftExperiments.
func (s *series) ours(results []Result, nodes int) float64 {
	i := slices.IndexFunc(results, func(r Result) bool { return r.Nodes == nodes && r.Loss == s.loss && r.Flood == s.flood })
	return s.scale * s.of(&results[i].Figures)
}

// DraftExperiments returns those behind the draft's Tables 4, 5 and 6, with no Runs or Seed.
func DraftExperiments() (all []Experiment) {
	for _, s := range published {
		for _, nodes := range sizes {
			if e := (Experiment{Nodes: nodes, Loss: s.loss, Flood: s.flood}); !slices.Contains(all, e) {
				all = append(all, e)
			}
		}
	}
	return all
}

// Draft returns what the draft gives for an experiment, by the JSON keys of Figures.
func (e Experiment) Draft() map[string]float64 {
	figures := map[string]float64{}
	for _, s := range published {
		if i := slices.Index(sizes[:], e.Nodes); i >= 0 && s.loss == e.Loss && s.flood == e.Flood {
			figures[s.key] = math.Round(1000*s.draft[i]/s.scale) / 1000
		}
	}
	return figures
}

func tabulate(write func(io.Writer)) []byte {
	var text bytes.Buffer
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	write(w)
	fmt.Fprintf(w, "\n%s\n", fitted)
	_ = w.Flush() // to memory
	return text.Bytes()
}

// Table returns the result beside the draft's, for people to read.
func (r *Result) Table() []byte {
	return tabulate(func(w io.Writer) {
		fmt.Fprintf(w, "%s among %d nodes, with %.4g%% loss. Runs: %d. Seed: %d.\n\n\tours\tdraft\n", method(r.Flood), r.Nodes, 100*r.Loss, r.Runs, r.Seed)
		draft := r.Draft()
		for _, m := range []*measure{&delivery, &median, &p95, &suppression, &sends} {
			theirs := "-"
			if figure, ok := draft[m.key]; ok {
				theirs = fmt.Sprintf("%.4g", m.scale*figure)
			}
			fmt.Fprintf(w, "%s\t"+m.format+"\t%s\n", m.name, m.scale*m.of(&r.Figures), theirs)
		}
	})
}

// Tables returns the draft's tables, with the results of DraftExperiments beside them.
func Tables(results []Result) []byte {
	return tabulate(func(w io.Writer) {
		fmt.Fprint(w, "Table\tOurs / the draft's")
		for _, nodes := range sizes {
			fmt.Fprintf(w, "\t%d nodes", nodes)
		}
		for _, s := range published {
			fmt.Fprintf(w, "\n%d\t%s", s.table, s.title())
			for i, nodes := range sizes {
				fmt.Fprintf(w, "\t"+s.format+" / %g", s.ours(results, nodes), s.draft[i])
			}
		}
		fmt.Fprintln(w)
	})
}

// WritePNG plots the results of DraftExperiments beside the draft's, but for the figures that it gives as constant.
func WritePNG(w io.Writer, results []Result) error {
	const columns, width, height, left, above, below, heading = 3, 340, 180, 100, 30, 60, 70
	varied := slices.DeleteFunc(slices.Clone(published[:]), func(s series) bool { return slices.Min(s.draft[:]) == slices.Max(s.draft[:]) })
	canvas := picture.New(columns*(left+width)+40, heading+(len(varied)+columns-1)/columns*(above+height+below))
	canvas.Key(canvas.Key(left, 8, "ours", picture.Blue), 8, "the draft's", picture.Orange)
	for i, line := range strings.Split(fitted, "\n") {
		canvas.Text(left, 28+i*picture.LineHeight, line, picture.Ink)
	}
	for n, s := range varied {
		var xs, ours []float64
		for _, nodes := range sizes {
			xs, ours = append(xs, float64(nodes)), append(ours, s.ours(results, nodes))
		}
		corner := image.Pt(left+n%columns*(left+width), heading+above+n/columns*(above+height+below))
		canvas.Title(corner.X, corner.Y-picture.LineHeight-6, s.title())
		top := 1.08 * max(slices.Max(ours), slices.Max(s.draft[:]))
		plot := canvas.Plot(image.Rectangle{corner, corner.Add(image.Pt(width, height))}, picture.Axis{Label: "nodes", Max: 210}, picture.Axis{Max: top})
		plot.Curve(xs, ours, picture.Blue)
		for i, x := range xs {
			plot.Dot(x, s.draft[i], 4, picture.Orange)
			plot.Dot(x, ours[i], 2.5, picture.Blue)
		}
	}
	return canvas.WritePNG(w)
}
