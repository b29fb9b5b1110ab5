// Package band does the receiver's full-rate work, once. It turns overlapping
// blocks of samples into spectra, and from those same spectra it finds the pairs
// of lines that give a burst away, removes steady carriers, measures the noise,
// and cuts out the narrow lanes in which bursts are demodulated.
package band

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
)

// LaneBins is the width of a lane, and the number of its samples that one block gives.
const LaneBins = 256

// LongestHop is the greatest Hop of any geometry.
const LongestHop = LaneBins - 2*leastMargin

const (
	leastMargin = 16
	// Bins are from narrowestBin to twice that, in hertz. Finer ones would delay
	// the output, and make a lane too narrow for four tones.
	narrowestBin = 100
	// The detector sums about as long as a lead and a header last.
	windowSeconds = 0.028
	// A lead lost in a fade is sought this long before the lines appeared.
	historySeconds = 0.15
)

// Geometry says how a sample rate is cut into blocks. Block b gives lane
// samples b·Hop to (b+1)·Hop, so every lane has the same clock.
type Geometry struct {
	Rate     float64
	Bins     int // of the FFT
	BinHz    float64
	LaneRate float64
	Hop      int // lane samples from one block to the next
	Margin   int // lane samples at each end of a block that the filter spoils
	Window   int // blocks that the detector sums
	History  int // blocks before the newest that can still be read
}

// NewGeometry returns the geometry for a rate of at least 12.8 kS/s.
func NewGeometry(rate float64) Geometry {
	g := Geometry{Rate: rate, Bins: LaneBins / 2, Margin: leastMargin}
	for rate/float64(g.Bins) >= 2*narrowestBin {
		g.Bins *= 2
	}
	g.BinHz = rate / float64(g.Bins)
	g.LaneRate = g.BinHz * LaneBins
	if g.BinHz > 160 { // the lane filter needs 0.8 ms
		g.Margin = 2 * leastMargin
	}
	g.Hop = LaneBins - 2*g.Margin
	g.Window, g.History = g.Blocks(windowSeconds), g.Blocks(historySeconds)
	return g
}

// Blocks returns the number of blocks that cover a time.
func (g Geometry) Blocks(seconds float64) int {
	return int(math.Ceil(seconds * g.LaneRate / float64(g.Hop)))
}

// FirstSample returns the index of a block's first input sample. That of block 0 is negative.
func (g Geometry) FirstSample(block int64) int64 {
	return (block*int64(g.Hop) - int64(g.Margin)) * int64(g.Bins/2) / (LaneBins / 2)
}

// Complete returns the number of blocks that lie within so many input samples.
func (g Geometry) Complete(samples int64) int64 {
	hop := g.FirstSample(1) - g.FirstSample(0)
	return max(0, samples-g.FirstSample(0)-int64(g.Bins)+hop) / hop
}

// SamplesPerSymbol is the length of a symbol in a lane, from 5.3 to 10.7.
func (g Geometry) SamplesPerSymbol() float64 { return g.LaneRate / air.Baud }

// wrap maps any bin number, negative frequencies too, into the FFT's order.
func (g Geometry) wrap(bin int) int { return bin & (g.Bins - 1) }

// signed is the inverse of wrap.
func (g Geometry) signed(bin int) int { return g.wrap(bin+g.Bins/2) - g.Bins/2 }

// Span is a range of frequencies, in hertz from the centre.
type Span struct{ Low, High float64 }

// Around returns the span that reaches so far either side of a frequency.
func Around(hz, reach float64) Span { return Span{hz - reach, hz + reach} }

// Has reports whether hz is in the span.
func (s Span) Has(hz float64) bool { return hz >= s.Low && hz <= s.High }
