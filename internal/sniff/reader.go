package sniff

import (
	"math"
	"slices"
)

const (
	// noiseError lies between the mean squared error of a signal that can just
	// be read and that of noise. Each symbol scores by how far it is below this.
	noiseError = 0.24
	// clearError is so small that no other demodulator could do better.
	clearError = 0.02
	minSpacing = 0.1
	fadedShare = 0.3 // of the amplitude, below which the signal counts as gone
)

// A reader demodulates a burst that starts with a known word.
type reader struct {
	word          []byte
	guessed       bool // the word may have errors
	levels        int
	start, period float64 // roughly
	count         int     // symbols to read, the word included
}

// A reading is one demodulator's account of a burst.
type reading struct {
	symbols []byte
	times   []float64 // of their middles
	heard   int       // symbols before the signal ended
	score   float64   // of those
	jitter  float64   // the mean square of how far their edges lay from the clock's
	rank    float64   // the score, less flattery
}

func (r reading) meanError() float64 { return noiseError - r.score/float64(r.heard) }

// tones measures the word's tones, given guesses at its lowest and highest.
func (r reader) tones(b baseband, low, high float64) tones {
	var measured byLevel
	guesses := [2]float64{low, high}
	for i, level := range [2]byte{slices.Min(r.word), slices.Max(r.word)} {
		var starts []float64
		for k, symbol := range r.word {
			if symbol == level {
				starts = append(starts, r.start+float64(k)*r.period)
			}
		}
		measured.add(level, b.toneNear(guesses[i], 1, starts))
	}
	centre, half := measured.line(r.levels)
	return tones{levels: r.levels, centre: centre, spacing: max(2*half, minSpacing)}
}

// read returns the best reading, or the first whose mean error is below goodEnough.
// It has heard nothing if no demodulator found the word.
func (r reader) read(b baseband, t tones, goodEnough float64) (best reading) {
	for v := range b.views(t) {
		first, period, ok := r.align(v)
		if !ok {
			continue
		}
		for _, w := range wanders {
			got := r.follow(v, newClock(first, period, w))
			risk := got.meanError() * v.flattery * w.flattery * float64(got.heard)
			if got.rank = float64(got.heard) * noiseError * got.score / (got.score + risk); got.rank > best.rank {
				best = got
			}
			if best.heard == r.count && best.meanError() < goodEnough {
				return best
			}
		}
	}
	return best
}

// align returns the middle of the word's first symbol, and the period, at which the view fits it best.
func (r reader) align(v view) (first, period float64, ok bool) {
	half := float64(len(r.word)-1) / 2
	middle, period := r.start+(half+0.5)*r.period, r.period
	fit := func(middle, period float64) float64 {
		// A short word says little about the period, so lean towards the nominal one.
		lean := (period - 1) / baudTolerance
		return v.fit(r.word, r.levels, middle-half*period, period) - 0.004*lean*lean
	}
	best := fit(middle, period)
	for _, step := range []float64{0.2, 0.2, 0.1, 0.05, 0.025} {
		for _, move := range [][2]float64{{step, 0}, {-step, 0}, {0, step / half}, {0, -step / half}} {
			if f := fit(middle+move[0], period+move[1]); f > best {
				best, middle, period = f, middle+move[0], period+move[1]
			}
		}
	}
	return middle - half*period, period, best > 0.5 && math.Abs(period-1) < 2*baudTolerance
}

// follow reads the view symbol by symbol, keeping time as it goes.
func (r reader) follow(v view, c *clock) reading {
	s := v.slicer(r.word, r.levels, c.time, c.period)
	var amplitude float64
	for k := range r.word {
		amplitude += v.envelope.at(c.time+float64(k)*c.period) / float64(len(r.word))
	}
	noise := min(noiseError, max(0.01, 1-v.fit(r.word, r.levels, c.time, c.period)))
	var got reading
	var score, shortfalls, slopes float64
	wasPresent := false
	for k := range r.count {
		level, envelope := s.decide(c.time), v.envelope.at(c.time)
		present := envelope > fadedShare*amplitude
		if k < len(r.word) && !r.guessed {
			// A transmitter with no preamble may still be starting up in the first symbol.
			if level != r.word[k] && (k > 0 || present) {
				return reading{}
			}
			level = r.word[k]
		}
		miss := 1.0
		if present {
			if wasPresent {
				shortfall, slope := s.correct(c, got.symbols[k-1], level, noise)
				shortfalls += min(shortfall*shortfall, slope*slope/4)
				slopes += slope * slope
			}
			if k >= len(r.word) {
				level = s.decide(c.time)
			}
			miss = min(1, s.learn(c.time, level))
			noise += (miss - noise) / 32
			amplitude += (min(envelope, 2*amplitude) - amplitude) / 32
		}
		got.symbols, got.times = append(got.symbols, level), append(got.times, c.time)
		// A symbol that is merely poor still belongs to the burst if it is the last one asked for.
		if score += noiseError - miss; score > got.score || present && k == r.count-1 && score > got.score-1 {
			got.score, got.heard, got.jitter = score, k+1, shortfalls/max(1, slopes)
		}
		wasPresent = present
		c.tick()
	}
	return got
}

// describe measures the burst that the symbols from first up to end make.
func describe(b baseband, t tones, r reading, first, end int) Burst {
	heard := max(first+2, min(end, r.heard))
	period := (r.times[r.heard-1] - r.times[0]) / float64(r.heard-1)
	t = r.settledTones(b, t, first, heard)
	return Burst{
		Start:    max(0, b.start+(r.times[first]-period/2)/b.baud),
		Duration: float64(heard-first) * period / b.baud,
		Offset:   b.centre + t.centre*b.baud, Deviation: t.outer() * b.baud, Baud: b.baud / period,
		SNR:    b.snr(t, r.times[first]+1, r.times[heard-1]-1),
		Levels: t.levels,
	}
}

// settledTones measures the tones again, where it can in the middle of runs: a
// shaped pulse does not reach its tone in a lone symbol.
func (r reading) settledTones(b baseband, t tones, first, end int) tones {
	const enough = 64
	var measured byLevel
	for _, level := range []byte{0, byte(t.levels - 1)} {
		var lone, runs []float64
		for k := first + 1; k < end && len(runs) < enough; k++ {
			switch {
			case r.symbols[k] != level:
			case r.symbols[k-1] == level && t.levels == 2:
				runs = append(runs, r.times[k]-1)
			case len(lone) < enough:
				lone = append(lone, r.times[k]-0.5)
			}
		}
		if len(runs) < 3 {
			runs = lone
		}
		if len(runs) == 0 {
			return t
		}
		measured.add(level, b.toneNear(t.of(level), 0.6, runs))
	}
	if centre, half := measured.line(t.levels); half > 0 {
		t.centre, t.spacing = centre, 2*half
	}
	return t
}
