// Package demod reads bursts from a lane: a stream of 5 to 11 samples a symbol
// with a carrier within a few hundred hertz of its centre.
//
// With a modulation index of 1 every symbol turns the phase by an odd number of
// half turns. So once every other symbol is negated, the filter for the level a
// that was sent has the phase θ − πaτ, for a carrier phase θ and a timing error of
// τ symbols, whatever the data. All tracking here rests on that.
package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

// The filters' edges are rounded over this part of a symbol, so that they can
// be placed between samples.
const edgeSigma = 0.08

// Filters holds what depends only on the lane's rate. It may be shared.
type Filters struct {
	period float64 // samples in a symbol
	bank   kernel.Bank
	early  float64 // samples by which a filter starts before its symbol

	cos, sin    []float32 // one symbol of the upper tone
	plus, minus []int32   // where the lead's ones and zeros start
}

// NewFilters designs the filters for a lane with so many samples in a symbol.
func NewFilters(period float64) *Filters {
	f := &Filters{period: period}
	f.bank.Length = 2 * int(math.Ceil((1.35*period+1)/2))
	f.early = (float64(f.bank.Length) - 2 - period) / 2
	const phases = 1 << kernel.PhaseBits
	for phase := range phases {
		for t := range f.bank.Length {
			u := (float64(t) - f.early - (float64(phase)+0.5)/phases) / period
			weight := float32((math.Erf(u/edgeSigma/math.Sqrt2) - math.Erf((u-1)/edgeSigma/math.Sqrt2)) / 2 / period)
			// The symbol's own share of the phase; its neighbours' shares average to nothing.
			pulse := air.StandardPulse()
			halves := min(max(u, 0), 1) + pulse.Corner(math.Abs(u)) - pulse.Corner(math.Abs(u-1))
			f.bank.Taps = append(f.bank.Taps, kernel.NewTap(air.Phasor(weight, halves/2), air.Phasor(weight, 3*halves/2)))
		}
	}
	for t := range int(math.Round(period)) {
		tone := air.Phasor(1, float64(t)/period/2)
		f.cos, f.sin = append(f.cos, real(tone)), append(f.sin, imag(tone))
	}
	for k, level := range air.Lead {
		if offset := int32(math.Round(float64(k) * period)); level > 0 {
			f.plus = append(f.plus, offset)
		} else {
			f.minus = append(f.minus, offset)
		}
	}
	return f
}

// Signal is a stretch of a lane.
type Signal struct {
	Samples []complex64
	First   int64 // the lane's index of Samples[0]
}

// Track places a burst in its lane.
type Track struct {
	Start  float64 // the sample at which the lead begins
	Period float64 // samples in a symbol
	Freq   float64 // of the carrier at Start, in turns a symbol
	Drift  float64 // of Freq, in a symbol
}

// turns returns the carrier's phase k symbols into the burst.
func (t Track) turns(k float64) float64 { return k * (t.Freq + t.Drift*k/2) }

// Hz returns the carrier's frequency k symbols into the burst.
func (t Track) Hz(k float64) float64 { return (t.Freq + t.Drift*k) * air.Baud }

// clockLimit bounds the clock error that a track may have, with room to spare.
const clockLimit = 500e-6

// plausibleClock is the greatest clock error that a transmitter may have.
const plausibleClock = 250e-6

// Extent returns the samples needed to read so many symbols from start.
func (f *Filters) Extent(start float64, symbols int) (first, end int64) {
	const slack = 2 // symbols
	last := float64(padded(symbols))*(1+clockLimit) + slack
	return int64(math.Floor(start - slack*f.period)), int64(math.Ceil(start + last*f.period))
}

// padded rounds a number of symbols up to whole runs.
func padded(symbols int) int {
	return (symbols + kernel.RunSymbols - 1) / kernel.RunSymbols * kernel.RunSymbols
}

// segment is the number of symbols over which a track is taken to be straight.
const segment = 64

// match fills y with the filters' outputs along a track.
func (f *Filters) match(y []kernel.Tones, x Signal, t Track) {
	for k := 0; k < len(y); k += segment {
		piece := y[k:min(k+segment, len(y))]
		from, to := t.turns(float64(k)), t.turns(float64(k+segment))
		f.matchStraight(piece, x, t.Start+float64(k)*t.Period, t.Period, from, (to-from)/segment)
	}
}

// matchStraight filters symbols from an even-numbered one at start, where the carrier's phase is turns.
func (f *Filters) matchStraight(y []kernel.Tones, x Signal, start, period, turns, freq float64) {
	first := start - f.early - float64(x.First)
	if !(first >= 0 && period > 0 && first+float64(len(y)-1)*period+float64(f.bank.Length)+1 < float64(len(x.Samples))) {
		clear(y) // only noise leads a track this far astray
		return
	}
	const one = 1 << 32
	kernel.Match(y, x.Samples, &f.bank, kernel.Position(first*one), kernel.Position(period*one), air.Phasor(1, -turns), air.Phasor(1, 0.5-freq))
}

// tone returns the index in kernel.Tones of a level.
func tone(level int8) int { return int(level+3) >> 1 & 3 }

// resize returns s with length n, reusing its memory if it can. The contents are undefined.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}
