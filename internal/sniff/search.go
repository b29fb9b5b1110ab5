package sniff

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

const (
	hops          = 4   // spectra a symbol
	windowSymbols = 1.5 // a Hann window this long is nearly matched to one symbol
	searchSymbols = 32  // of a longer sync word, only the end is searched for
	baudTolerance = 0.035

	hotPower     = 2.8 // times the noise: a bin above it may hold a tone
	minPower     = 3.6 // the same, for the mean of the tones that spell the word
	minExplained = 0.4 // of one bin's variance, by the sync word
	minPairFit   = 0.6 // the same, of the difference between two bins
	maxImbalance = 4   // between the amplitudes of one transmitter's tones
	maxSpread    = 256 // baud rates, from the lowest tone to the highest
	maxPeaks     = 12  // of each sign, at one moment
)

// A sighting is a place where the spectrogram looks like the sync word.
type sighting struct {
	start     float64 // in seconds
	period    float64 // of a symbol, over the nominal one
	low, high float64 // near the word's lowest and highest tones, in hertz
	strength  float64 // the amplitude by which they follow the word
	// rival is a much stronger tone that keeps time with the word, if hasRival.
	// The sighting may be a product of it, made by clipping or IQ imbalance.
	rival    float64
	hasRival bool
}

// A search looks for a sync word in a spectrogram of one symbol's resolution.
//
// A bin at the upper tone rises and falls with the word, and one at the lower
// tone does the opposite, however far apart they are. If they are too close to
// resolve, the skirts of the signal do the same. A steady carrier does neither,
// and on-off keying only one of the two.
type search struct {
	*spectrometer
	tape        *tape
	baud, sps   float64
	word        []byte // the levels searched for
	skipped     int    // symbols of the sync word before word
	bottom, top byte   // its extreme levels
	masks       [2]uint64
	clocks      []searchClock

	hop   int64          // the next spectrum
	rows  [][]float32    // a ring of recent spectra, as amplitudes
	hot   [hops][]uint64 // for each bin, which of the last 64 symbols were above the noise
	noise *noiseFloor

	live       []int
	aligned    [][]float32            // the row of each of the word's symbols
	grouped    [maxLevels][][]float32 // the same, by level
	peaks      [2][]peak              // lower and upper tones
	onSighting func(sighting)
}

// A searchClock is one guess at the baud rate.
type searchClock struct {
	period float64
	ages   []int // of each symbol's spectrum, in hops
}

type peak struct {
	bin      int
	contrast float64
}

func newSearch(t *tape, baud float64, sync []byte) *search {
	s := &search{tape: t, baud: baud, sps: t.rate / baud, skipped: max(0, len(sync)-searchSymbols)}
	for s.skipped > 0 && transitions(sync[s.skipped:]) < 6 {
		s.skipped--
	}
	s.word = sync[s.skipped:]
	s.bottom, s.top = slices.Min(s.word), slices.Max(s.word)
	for age := range min(64, len(s.word)) {
		for i, level := range []byte{s.bottom, s.top} {
			if s.word[len(s.word)-1-age] == level {
				s.masks[i] |= 1 << age
			}
		}
	}
	// Some clock must keep both ends of the word within a fifth of a symbol.
	step := 0.8 / float64(len(s.word))
	steps := int(baudTolerance/step + 0.4)
	for i := -steps; i <= steps; i++ {
		clock := searchClock{period: 1 + float64(i)*baudTolerance/(float64(steps)+0.5)}
		for k := range s.word {
			clock.ages = append(clock.ages, int(math.Round(float64(len(s.word)-1-k)*clock.period*hops)))
		}
		s.clocks = append(s.clocks, clock)
	}
	s.spectrometer = newSpectrometer(int(math.Round(windowSymbols * s.sps)))
	s.rows = make([][]float32, powerOfTwo(s.clocks[2*steps].ages[0]+1))
	for i := range s.rows {
		s.rows[i] = make([]float32, len(s.bins))
	}
	s.noise = newNoiseFloor(len(s.bins), t, t.band/baud)
	for i := range s.hot {
		s.hot[i] = make([]uint64, len(s.bins))
	}
	return s
}

// now returns the middle of the next spectrum's window, in seconds.
func (s *search) now() float64 { return float64(s.hop) / hops / s.baud }

// run searches as far as a sample.
func (s *search) run(end int64) {
	for ; ; s.hop++ {
		first := int64(math.Round(float64(s.hop)*s.sps/hops - float64(len(s.window)-1)/2))
		if first+int64(len(s.window)) > end {
			return
		}
		s.addRow(s.spectrum(s.tape.read(first, len(s.window))))
		if len(s.live) > 1 {
			for _, clock := range s.clocks {
				s.match(clock)
			}
		}
	}
}

func (s *search) row(age int) []float32 { return s.rows[(s.hop-int64(age))&int64(len(s.rows)-1)] }

// addRow stores a spectrum, and lists in s.live the bins that were above the
// noise for most of the word's lowest or highest symbols.
func (s *search) addRow(spectrum []complex64) {
	if s.hop%(2*hops) == 0 {
		s.noise.update(spectrum)
	}
	s.live = s.live[:0]
	for first := 0; first < len(spectrum); first += s.noise.size {
		s.addBins(first, spectrum[first:][:s.noise.size], float32(hotPower*s.noise.at(first)))
	}
}

func (s *search) addBins(first int, spectrum []complex64, threshold float32) {
	row, hot := s.row(0)[first:][:len(spectrum)], s.hot[s.hop%hops][first:][:len(spectrum)]
	low, high := s.masks[0], s.masks[1]
	needLow, needHigh := bits.OnesCount64(low)/2, bits.OnesCount64(high)/2
	live := s.live
	for bin, x := range spectrum {
		p := power(x)
		row[bin] = float32(math.Sqrt(float64(p)))
		h := hot[bin]<<1 | uint64(math.Float32bits(threshold-p)>>31)
		hot[bin] = h
		if bits.OnesCount64(h&low) > needLow || bits.OnesCount64(h&high) > needHigh {
			live = append(live, first+bin)
		}
	}
	s.live = live
}

// match reports the pairs of tones that have just spelt the word.
func (s *search) match(clock searchClock) {
	s.aligned = s.aligned[:0]
	for level := range s.grouped {
		s.grouped[level] = s.grouped[level][:0]
	}
	for k, age := range clock.ages {
		row, level := s.row(age), s.word[k]
		s.aligned, s.grouped[level] = append(s.aligned, row), append(s.grouped[level], row)
	}
	s.findPeaks()
	var strongest peak
	for _, peaks := range s.peaks {
		for _, p := range peaks {
			if p.contrast > strongest.contrast {
				strongest = p
			}
		}
	}
	for _, high := range s.peaks[1] {
		for _, low := range s.partners(high) {
			if low.contrast == 0 || !s.spells(low.bin, high.bin) {
				continue
			}
			centre := s.now() - float64(clock.ages[0])/hops/s.baud
			s.onSighting(sighting{
				start: centre - (float64(s.skipped)+0.5)*clock.period/s.baud, period: clock.period,
				low: s.frequency(low.bin) * s.tape.rate, high: s.frequency(high.bin) * s.tape.rate,
				strength: math.Sqrt(low.contrast * high.contrast),
				rival:    s.frequency(strongest.bin) * s.tape.rate,
				hasRival: strongest.contrast > 2*min(low.contrast, high.contrast) && strongest != low && strongest != high,
			})
		}
	}
}

// findPeaks lists the bins that follow the word, or its inverse, more than their neighbours do.
func (s *search) findPeaks() {
	s.peaks[0], s.peaks[1] = s.peaks[0][:0], s.peaks[1][:0]
	last, lastBin := 0.0, -2
	for _, bin := range s.live {
		var b byLevel
		for level := s.bottom; level <= s.top; level++ {
			var sum, squares float32
			for _, row := range s.grouped[level] {
				sum += row[bin]
				squares += row[bin] * row[bin]
			}
			b.count[level], b.sum[level] = float64(len(s.grouped[level])), float64(sum)
			b.squares += float64(squares)
		}
		if on := max(b.mean(s.top), b.mean(s.bottom)); on*on < hotPower*s.noise.at(bin) || !(b.explained() > minExplained) {
			continue
		}
		contrast := b.mean(s.top) - b.mean(s.bottom)
		peaks := &s.peaks[0]
		if contrast > 0 {
			peaks = &s.peaks[1]
		}
		switch p := (peak{bin, math.Abs(contrast)}); {
		case bin > lastBin+1 || !(contrast*last > 0):
			*peaks = append(*peaks, p)
		case p.contrast > (*peaks)[len(*peaks)-1].contrast:
			(*peaks)[len(*peaks)-1] = p
		}
		last, lastBin = contrast, bin
	}
	for i, peaks := range s.peaks {
		if len(peaks) > maxPeaks {
			slices.SortFunc(peaks, func(a, b peak) int { return cmp.Compare(b.contrast, a.contrast) })
			s.peaks[i] = peaks[:maxPeaks]
		}
	}
}

// partners returns the nearest and the strongest of the lower tones that could go with high.
func (s *search) partners(high peak) [2]peak {
	var nearest, strongest peak
	furthest := high.bin - int(maxSpread*float64(len(s.bins))/s.sps)
	for _, low := range s.peaks[0] {
		if low.bin >= high.bin || low.bin < furthest || low.contrast*maxImbalance < high.contrast || low.contrast > maxImbalance*high.contrast {
			continue
		}
		if low.bin >= nearest.bin {
			nearest = low
		}
		if low.contrast > strongest.contrast {
			strongest = low
		}
	}
	if strongest == nearest {
		return [2]peak{nearest}
	}
	return [2]peak{nearest, strongest}
}

// spells reports whether the difference between two bins follows the word, with no symbol plainly wrong.
func (s *search) spells(low, high int) bool {
	var bins [maxLevels]int
	spacing := float64(high-low) / float64(s.top-s.bottom)
	for level := s.bottom; level <= s.top; level++ {
		bins[level] = low + int(spacing*float64(level-s.bottom)+0.5)
	}
	var b, own byLevel
	outshone := 0
	for k, level := range s.word {
		row := s.aligned[k]
		b.add(level, float64(row[high]-row[low]))
		own.add(level, float64(row[bins[level]]))
		for other := s.bottom; other <= s.top; other++ {
			if row[bins[other]] > row[bins[level]] {
				outshone++
				break
			}
		}
	}
	if own.squares < minPower*(s.noise.at(low)+s.noise.at(high))/2*float64(len(s.word)) {
		return false
	}
	// The difference says nothing of inner levels. If the tones are distinct, each can answer for itself.
	distinct := spacing*s.sps > 1.5*float64(len(s.bins))
	if distinct && s.top-s.bottom > 1 && outshone > 1+len(s.word)/16 {
		return false
	}
	plainly := 0.6
	if distinct {
		plainly = 0.35
	}
	middle, swing := (b.mean(s.top)+b.mean(s.bottom))/2, (b.mean(s.top)-b.mean(s.bottom))/2
	for k, level := range s.word {
		v := (float64(s.aligned[k][high]-s.aligned[k][low]) - middle) / swing
		if k > 0 && (level == s.top && v < -plainly || level == s.bottom && v > plainly) {
			return false
		}
	}
	return b.explained() > minPairFit
}
