package sniff

import (
	"math"
	"math/cmplx"
	"slices"
)

const (
	minBurst      = 32      // symbols
	guessSymbols  = 24      // in the word that stands in for a sync word
	sampleSymbols = 1024    // from which the tones are estimated
	sampleSamples = 1 << 16 // from which the baud rate is
	maxBlindError = 0.13
	minBlindSNR   = 10 // decibels
)

func (b baseband) cut(from, to int) baseband {
	b.x, b.start = b.x[from:max(from, to)], b.start+float64(from)/b.rate
	return b
}

// stretches returns the ranges of samples in which a signal is on.
func (b baseband) stretches(noise float64) (list [][2]int) {
	reach := int(4 * b.sps()) // about 16 independent samples in all
	sums := make([]float64, len(b.x)+1)
	for i, x := range b.x {
		sums[i+1] = sums[i] + float64(power(x))
	}
	level := func(i int) float64 {
		lo, hi := max(0, i-reach), min(len(b.x), i+reach+1)
		return (sums[hi] - sums[lo]) / float64(hi-lo)
	}
	var levels []float64
	for i := 0; i < len(b.x); i += reach {
		levels = append(levels, level(i))
	}
	strong, quiet := quantile(levels, 0.95), quantile(levels, 0.02)
	threshold := max(min(2*noise, strong/4), strong/200)
	if quiet < strong/6 {
		threshold = max(threshold, min(5*quiet, strong/2.2)) // above a carrier that lies in the band
	}
	start := -1
	for i := range len(b.x) + 1 {
		switch on := i < len(b.x) && (level(i) > threshold || start >= 0 && level(i) > 0.6*threshold); {
		case on && start < 0:
			start = i
		case !on && start >= 0:
			list, start = append(list, [2]int{start, i}), -1
		}
	}
	return list
}

// A guess is a rough demodulation at one baud rate.
type guess struct {
	baud   float64
	tones  tones
	starts []float64 // of the symbols
	levels []byte
	first  int // the symbol at which the keying begins
}

// decode estimates and reads the first burst in narrow, which is a filtered copy
// of the start of b. It returns how many samples that used: 0 if there was none.
func (s *surveyor) decode(b, narrow baseband) (Burst, int) {
	var best guess
	var bestScore float64
	for _, g := range s.guesses(narrow.cut(0, min(len(narrow.x), sampleSamples))) {
		b.baud = g.baud
		sample := b.cut(0, min(len(narrow.x), b.index(float64(g.first+sampleSymbols))))
		got := g.read(sample, 4*clearError)
		if score := got.rank / float64(len(got.symbols)) * (1 - got.jitter/(2*g.maxJitter())); score > bestScore && g.convinces(sample, got) {
			best, bestScore = g, score
		}
	}
	if bestScore == 0 {
		return Burst{}, 0
	}
	b.baud = best.baud
	b = b.cut(0, min(len(b.x), len(narrow.x)+int(b.sps())))
	got := best.read(b, clearError)
	if got.heard < minBurst {
		return Burst{}, 0
	}
	burst := describe(b, best.tones, got, 0, got.heard)
	if burst.Deviation < minSpacing*0.7*burst.Baud {
		return Burst{}, 0 // one tone, pulled about by a neighbour
	}
	s.lastBaud = burst.Baud
	lead := float64(best.first) / burst.Baud
	burst.Start, burst.Duration = max(0, burst.Start-lead), burst.Duration+lead
	burst.Bits = toBits(slices.Concat(best.levels[:best.first], got.symbols[:got.heard]), best.tones.levels)
	burst.Heard = len(burst.Bits)
	return burst, b.index(got.times[got.heard-1] + 0.5)
}

func (g guess) read(b baseband, goodEnough float64) reading {
	r := reader{
		word: g.levels[g.first:][:guessSymbols], guessed: true, levels: g.tones.levels,
		start: g.starts[g.first], period: (g.starts[g.first+guessSymbols-1] - g.starts[g.first]) / (guessSymbols - 1),
	}
	r.count = int(float64(len(b.x))/b.sps()*(1+2*baudTolerance)-r.start) + 1
	return r.read(b, g.tones, goodEnough)
}

// guesses returns a guess for each baud rate and number of levels that could be right.
func (s *surveyor) guesses(b baseband) (list []guess) {
	if len(b.x) < 2*minBurst || steadiness(b.x) < 0.7 {
		return nil
	}
	turns := make([]complex128, len(b.x))
	for n := 1; n < len(b.x); n++ {
		turns[n] = turns[n-1] + complex128(b.x[n])*cmplx.Conj(complex128(b.x[n-1]))
	}
	// Each octave of baud rates gets an edge detector of its own width.
	for width := 1; 2*width*minBurst < len(b.x) && width <= 256; width *= 2 {
		slowest, fastest := max(0.25/float64(width), minBurst/float64(len(b.x))), 0.5/float64(width)
		if s.Baud > 0 {
			slowest, fastest = max(slowest, s.Baud/b.rate*(1-baudTolerance)), min(fastest, s.Baud/b.rate*(1+baudTolerance))
		}
		if slowest >= fastest {
			continue
		}
		edges := edgeStrength(turns, width)
		rates := clockLines(edges, slowest, fastest)
		// A short burst's line can be faint, but the same device may have been heard before.
		for _, baud := range []float64{s.lastBaud, s.Baud} {
			rate := baud / b.rate
			if rate >= slowest && rate < fastest && !slices.ContainsFunc(rates, func(r float64) bool { return math.Abs(r/rate-1) < baudTolerance }) {
				rates = append(rates, rate)
			}
		}
		for _, rate := range rates {
			b.baud = rate * b.rate
			starts, frequencies := b.frequencies(symbolStarts(edges, b.sps()))
			for _, levels := range []int{2, 4} {
				if s.Levels == 0 || s.Levels == levels {
					if g, ok := newGuess(frequencies, levels); ok {
						g.baud, g.starts = b.baud, starts
						list = append(list, g)
					}
				}
			}
		}
	}
	return list
}

// edgeStrength returns how much the frequency differs between the width samples
// before each sample and those after it. turns is the running sum of x[n]·x*[n-1].
func edgeStrength(turns []complex128, width int) []float64 {
	edges := make([]float64, len(turns))
	for n := width; n < len(turns)-width; n++ {
		before, after := turns[n]-turns[n-width], turns[n+width]-turns[n]
		change := after * cmplx.Conj(before)
		edges[n] = magnitude(change) - real(change)
	}
	// A few clicks must not outweigh the edges.
	var mean float64
	for _, e := range edges {
		mean += e / float64(len(edges))
	}
	for n, e := range edges {
		edges[n] = min(e, 8*mean)/mean - 1
	}
	return edges
}

// clockLines returns up to two rates, in symbols a sample, at which the edges recur.
func clockLines(edges []float64, slowest, fastest float64) (rates []float64) {
	size := powerOfTwo(2 * len(edges))
	spectrum := make([]complex64, size)
	for n, e := range edges {
		spectrum[n] = complex(float32(e), 0)
	}
	newFFT(size).Forward(spectrum, spectrum)
	low, high := int(slowest*float64(size)), int(fastest*float64(size))+1
	reach := min(low-1, max(24, low/12))
	heights, sums := make([]float64, high+reach+2), make([]float64, high+reach+3)
	for bin := low - reach - 1; bin < len(heights); bin++ {
		heights[bin] = magnitude(complex128(spectrum[bin%size]))
		sums[bin+1] = sums[bin] + heights[bin]
	}
	// The data's own spectrum slopes, so a line is judged against its surroundings.
	prominence := func(bin int) float64 {
		return heights[bin] * float64(2*reach+1) / (sums[bin+reach+1] - sums[bin-reach])
	}
	threshold := max(2.2, 0.5+math.Sqrt(1.27*math.Log(float64(high-low)))) // which noise seldom reaches
	for range 2 {
		peak := 0
		for bin := low; bin <= high; bin++ {
			distinct := len(rates) == 0 || math.Abs(float64(bin)/float64(size)/rates[0]-1) > 0.02
			if h := heights[bin]; h >= heights[bin-1] && h >= heights[bin+1] && distinct &&
				prominence(bin) > threshold && (peak == 0 || h > heights[peak]) {
				peak = bin
			}
		}
		if peak == 0 {
			break
		}
		rates = append(rates, (float64(peak)+vertex(heights[peak-1], heights[peak], heights[peak+1]))/float64(size))
	}
	return rates
}

// symbolStarts returns the times at which symbols begin, following the phase of the edges.
func symbolStarts(edges []float64, sps float64) (starts []float64) {
	const reach = 48
	count := min(2*sampleSymbols, int(float64(len(edges))/sps))
	sums := make([]complex128, count+1)
	phasor, step := complex(1, 0), cmplx.Rect(1, 2*math.Pi/sps)
	n := 0
	for k := range count {
		for sums[k+1] = sums[k]; float64(n) < float64(k+1)*sps && n < len(edges); n++ {
			sums[k+1] += phasor * complex(edges[n], 0)
			phasor *= step
		}
	}
	var phase float64
	for k := range count {
		// The whole burst's phase carries the clock across a stretch with no edges.
		local := sums[min(count, k+reach)] - sums[max(0, k-reach)] + sums[count]*complex(10/float64(count), 0)
		phase += math.Remainder(cmplx.Phase(local)/(2*math.Pi)-phase, 1)
		if t := float64(k) + phase; t > -0.25 && (t+0.75)*sps < float64(len(edges)) {
			starts = append(starts, t)
		}
	}
	return starts
}

// frequencies returns the strongest frequency in each symbol, from the first
// that holds a signal, and when those symbols start.
func (b baseband) frequencies(starts []float64) (kept, list []float64) {
	size := powerOfTwo(int(4 * b.sps()))
	fft, spectrum := newFFT(size), make([]complex64, size)
	at := func(bin int) float64 { return float64(power(spectrum[bin&(size-1)])) }
	list, powers := make([]float64, len(starts)), make([]float64, len(starts))
	for k, t := range starts {
		clear(spectrum)
		copy(spectrum, b.x[b.index(t):b.index(t+1)])
		fft.Forward(spectrum, spectrum)
		peak, most := 0, 0.0
		for bin := -size / 2; bin < size/2; bin++ {
			if p := at(bin); p > most {
				peak, most = bin, p
			}
		}
		list[k] = (float64(peak) + vertex(at(peak-1), most, at(peak+1))) / float64(size) * b.sps()
		powers[k] = most
	}
	if len(starts) < minBurst {
		return nil, nil
	}
	usual := quantile(slices.Clone(powers), 0.5)
	first := max(0, slices.IndexFunc(powers, func(p float64) bool { return p > usual/4 }))
	return starts[first:], list[first:]
}

// newGuess sorts frequencies into evenly spaced levels, if they fall into any.
func newGuess(frequencies []float64, levels int) (g guess, ok bool) {
	if len(frequencies) < minBurst {
		return g, false
	}
	sorted := slices.Clone(frequencies)
	low, high := quantile(sorted, 0.06), quantile(sorted, 0.94)
	centre, half := (low+high)/2, (high-low)/2/float64(levels-1)
	g.levels = make([]byte, len(frequencies))
	var meanError float64
	for range 6 {
		if !(half > 0.05) {
			return g, false
		}
		var b byLevel
		meanError = 0
		for k, f := range frequencies {
			v := clamp((f-centre)/half, float64(levels))
			g.levels[k] = byte(min(levels-1, max(0, int(v+float64(levels))/2)))
			b.add(g.levels[k], centre+v*half)
			miss := v - position(g.levels[k], levels)
			meanError += miss * miss / float64(len(frequencies))
		}
		centre, half = b.line(levels)
	}
	g.tones = tones{levels: levels, centre: centre, spacing: 2 * half}
	// Skip a bare carrier, which has no clock to follow.
	for ; g.first+minBurst <= len(g.levels); g.first++ {
		if word := g.levels[g.first:][:guessSymbols]; transitions(word[:8]) >= 2 && transitions(word) >= 6 {
			return g, half > 0.05 && meanError < noiseError && plausible(g.levels[g.first:], levels)
		}
	}
	return g, false
}
