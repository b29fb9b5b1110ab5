package sniff

import (
	"math"
	"slices"
)

const (
	rowFrames  = 4    // half-overlapping spectra that are averaged into a row
	hangRows   = 8    // without energy, after which an island is closed
	islandSNR  = 5    // times the noise, which noise passes in one cell of 100,000
	splatter   = 300  // a bin this far below the row's strongest is taken for a product of it
	floorRise  = 1.01 // in each row that a bin is no island
	maxIslands = 256
)

// frameSize returns the samples in a spectrum: about a millisecond's.
func frameSize(rate float64) int { return powerOfTwo(int(min(2048, max(256, rate/1000)))) }

// An island is a patch of energy in the spectrogram.
type island struct {
	first, last int64     // rows
	low, high   int       // bins
	hold        []float32 // the most power in each bin
	rows        []int32   // for which each bin was in the island
	peak        float32
	cells       int
}

func (a *island) absorb(b *island) {
	a.first, a.last = min(a.first, b.first), max(a.last, b.last)
	a.low, a.high = min(a.low, b.low), max(a.high, b.high)
	a.peak, a.cells = max(a.peak, b.peak), a.cells+b.cells
	for bin := b.low; bin <= b.high; bin++ {
		a.hold[bin] = max(a.hold[bin], b.hold[bin])
		a.rows[bin] += b.rows[bin]
	}
}

// trim narrows the island to the bins that matter.
func (a *island) trim() {
	const depth, rarity = 25, 40
	most := slices.Max(a.rows)
	slight := func(bin int) bool { return a.hold[bin] < a.peak/depth || a.rows[bin] < most/rarity }
	for a.low < a.high && slight(a.low) {
		a.low++
	}
	for a.low < a.high && slight(a.high) {
		a.high--
	}
}

// A chart maps the islands in a stream.
type chart struct {
	*spectrometer
	tape    *tape
	stats   *Stats
	row     int64
	islands []*island
	noise   float32   // the power in a bin
	floor   []float32 // what each bin seldom falls below: a steady carrier is no island

	power, scratch []float32
	once           []int32 // 1 for each bin
}

func newChart(t *tape, stats *Stats) *chart {
	size := frameSize(t.rate)
	return &chart{
		spectrometer: newSpectrometer(size), tape: t, stats: stats,
		floor: make([]float32, size), power: make([]float32, size), once: slices.Repeat([]int32{1}, size),
	}
}

func (c *chart) rowSamples() int64 { return int64(len(c.bins)) * rowFrames / 2 }

func (c *chart) seconds(row int64) float64 { return float64(row*c.rowSamples()) / c.tape.rate }

func (c *chart) rowAt(seconds float64) int64 { return int64(seconds*c.tape.rate) / c.rowSamples() }

// ready reports whether the tape holds the next row, and enough after it to tune to it.
func (c *chart) ready() bool { return (c.row+4)*c.rowSamples() <= c.tape.end() }

func (c *chart) open(a *island) bool { return c.row-a.last <= hangRows }

func (c *chart) addRow() {
	size := len(c.bins)
	clear(c.power)
	for frame := range rowFrames {
		for bin, x := range c.spectrum(c.tape.read(c.row*c.rowSamples()+int64(frame*size/2-size/4), size)) {
			c.power[bin] += power(x) / rowFrames
		}
	}
	c.measureNoise()
	threshold := max(islandSNR*c.noise, slices.Max(c.power)/splatter)
	if c.row == 0 {
		c.presumeCarriers()
	}
	start := -1
	for bin, p := range c.power {
		hot := p > threshold && p > islandSNR*c.floor[bin] && p < math.MaxFloat32
		if !hot {
			c.floor[bin] = max(c.floor[bin]*floorRise, c.noise/4)
		}
		if !(c.floor[bin] < p) {
			c.floor[bin] = p
		}
		switch {
		case hot && start < 0:
			start = bin
		case !hot && start >= 0:
			c.mark(start, bin-1)
			start = -1
		}
	}
	if start >= 0 {
		c.mark(start, size-1)
	}
	c.row++
	const minCells = 5
	c.islands = slices.DeleteFunc(c.islands, func(a *island) bool { return a.cells < minCells && !c.open(a) })
}

// presumeCarriers takes the narrow peaks of the first row to be steady, until they show otherwise.
func (c *chart) presumeCarriers() {
	const reach = 3
	for bin, p := range c.power {
		if max(c.power[max(0, bin-reach)], c.power[min(len(c.power)-1, bin+reach)]) < max(islandSNR*c.noise, p/100) {
			c.floor[bin] = p
		}
	}
}

// dismiss takes what is still on the air in an island to be steady.
func (c *chart) dismiss(a *island) { copy(c.floor[a.low:a.high+1], c.power[a.low:]) }

func (c *chart) measureNoise() {
	const samples, share, toMean = 64, 0.35, 1.35
	stride := len(c.power) / samples
	c.scratch = c.scratch[:0]
	for bin := int(c.row % int64(stride)); bin < len(c.power); bin += stride {
		c.scratch = append(c.scratch, c.power[bin])
	}
	noise := quantile(c.scratch, share) * toMean
	if c.noise += (noise - c.noise) / 12; !(c.noise < 30*noise) || c.row == 0 {
		c.noise = noise
	}
}

// mark adds a run of bins to the open islands that it touches, which become one, or to a new island.
func (c *chart) mark(low, high int) {
	const reach = 2
	var home *island
	c.islands = slices.DeleteFunc(c.islands, func(a *island) bool {
		switch {
		case !c.open(a) || a.low > high+reach || a.high < low-reach:
			return false
		case home == nil:
			home = a
			return false
		}
		home.absorb(a)
		return true
	})
	if home == nil {
		if len(c.islands) == maxIslands {
			c.stats.Unsearched++
			return
		}
		home = &island{first: c.row, low: low, high: high, hold: make([]float32, len(c.power)), rows: make([]int32, len(c.power))}
		c.islands = append(c.islands, home)
	}
	run := island{first: c.row, last: c.row, low: low, high: high, hold: c.power, rows: c.once, cells: high - low + 1}
	run.peak = slices.Max(c.power[low : high+1])
	home.absorb(&run)
}
