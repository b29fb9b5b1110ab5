package band

import (
	"cmp"
	"math"
	"slices"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

const (
	// scoreUnit is the score of a bin that equals its surroundings.
	scoreUnit = 3
	// One block adds no more than this, so a click cannot pass for a line.
	scoreLimit = 12 * scoreUnit
	// Noise alone may give about this many pairs a second. Each costs a short
	// search for a lead, so a narrow search can afford a lower threshold.
	falsePairsPerSecond = 30
	likeliestFalsePair  = 3e-4
	// The chance that noise passes for the weaker line of a pair.
	falsePartner = 0.03
)

// Pair is two spectral lines one symbol rate apart. With a modulation index of
// 1, half of a burst's power is in such lines, whatever its data.
type Pair struct {
	Hz    float64 // midway between them
	score int
	power float32 // measured only when there are too many
}

// The detector sums each bin's score over the last few blocks.
type detector struct {
	Geometry
	search  Span
	limit   uint8
	spacing int // of the lines, in whole bins
	both    int // the least sum of a pair
	weaker  int // the least for its weaker line

	rows  [][]uint8
	sum   []uint8
	lines []int32 // the peaks of sum that could be the stronger of a pair
	pairs []Pair
}

func (d *detector) init(g Geometry, search Span) {
	trials := (search.High - search.Low) / g.BinHz * g.LaneRate / float64(g.Hop)
	*d = detector{
		Geometry: g, search: search,
		limit:   uint8(min(scoreLimit, math.MaxUint8/g.Window)),
		spacing: int(air.Baud / g.BinHz),
		both:    noiseSum(2*g.Window, min(likeliestFalsePair, falsePairsPerSecond/trials)),
		weaker:  noiseSum(g.Window, falsePartner),
		sum:     make([]uint8, g.Bins),
		lines:   make([]int32, 0, g.Bins),
	}
}

// noiseSum returns the sum that n scores of noise exceed with the given chance,
// by Wilson and Hilferty's approximation to the gamma distribution.
func noiseSum(n int, chance float64) int {
	z, v := math.Sqrt2*math.Erfcinv(2*chance), 1/(9*float64(n))
	return int(math.Round(scoreUnit * float64(n) * math.Pow(1-v+z*math.Sqrt(v), 3)))
}

func (b *Band) findLines() {
	d := &b.detector
	d.rows = d.rows[:0]
	for block := max(0, b.newest-int64(b.Window)+1); block <= b.newest; block++ {
		d.rows = append(d.rows, b.spectrum(block).scores)
	}
	hot := kernel.Exceed(d.lines[:0], d.sum, d.rows, uint8(d.both/2-1))
	d.lines = hot[:0]
	for _, bin := range hot {
		if k := int(bin); d.at(k) > d.at(k-1) && d.at(k) >= d.at(k+1) {
			d.lines = append(d.lines, bin)
		}
	}
}

func (d *detector) at(bin int) int { return int(d.sum[d.wrap(bin)]) }

// clear reports whether a line is too high to be noise.
func (d *detector) clear(line int32) bool { return d.at(int(line)) >= carrierScore*d.Window }

// hz returns the frequency that a score stands for, half a bin above its own.
func (d *detector) hz(bin int) float64 { return (float64(d.signed(bin)) + 0.5) * d.BinHz }

// pair gives each line its best partner, and the one on its other side too if that is
// clear: a carrier or a harmonic one symbol rate from a tone must not hide the burst's own pair.
func (d *detector) pair() []Pair {
	d.pairs = d.pairs[:0]
	for _, line := range d.lines {
		k := int(line)
		best, other := d.partner(k, +1), d.partner(k, -1)
		if d.at(other) > d.at(best) {
			best, other = other, best
		}
		d.join(k, best)
		if d.clear(int32(other)) {
			d.join(k, other)
		}
	}
	slices.SortStableFunc(d.pairs, func(a, b Pair) int { return cmp.Compare(b.score, a.score) })
	return d.pairs
}

// partner returns the higher of the two bins one symbol rate to one side of a line.
func (d *detector) partner(line, side int) int {
	bin := line + side*d.spacing
	if d.at(bin+side) > d.at(bin) {
		return bin + side
	}
	return bin
}

// join adds a pair if its lines are high enough. The stronger line speaks for both.
func (d *detector) join(line, partner int) {
	own, other := d.at(line), d.at(partner)
	if other < d.weaker || own+other < d.both || other > own || other == own && partner < line {
		return
	}
	hz := math.Remainder(d.hz(line)+float64(partner-line)*d.BinHz/2, d.Rate)
	if hz >= d.search.Low-2*d.BinHz && hz <= d.search.High+2*d.BinHz {
		d.pairs = append(d.pairs, Pair{Hz: hz, score: own + other})
	}
}

// dropSpurs deals with a signal that has no noise, as from a program. Its rounding
// errors and side lobes are then lines all over the band, as clear as its own.
func (b *Band) dropSpurs(pairs []Pair) []Pair {
	const (
		mostReal  = 250  // pairs in one block: 69 bursts of four tones make 207 at most
		spurShare = 1e-3 // of the strongest pair's power
	)
	if len(pairs) <= mostReal {
		return pairs
	}
	var strongest float32
	for i := range pairs {
		p := &pairs[i]
		p.power = b.LinePower(p.Hz-air.Baud/2) + b.LinePower(p.Hz+air.Baud/2)
		strongest = max(strongest, p.power)
	}
	return slices.DeleteFunc(pairs, func(p Pair) bool { return p.power < spurShare*strongest })
}

// LinePower returns the power of a line at hz, summed over the detector's window.
func (b *Band) LinePower(hz float64) (sum float32) {
	bin := int(math.Floor(hz / b.BinHz))
	for block := max(0, b.newest-int64(b.Window)+1); block <= b.newest; block++ {
		sum += b.linePower(b.spectrum(block), bin)
	}
	return sum
}
