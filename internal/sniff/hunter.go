package sniff

import (
	"cmp"
	"math"
	"slices"
)

const (
	maxSightings = 1 << 12 // waiting for the rest of their packets
	maxTogether  = 128     // that are read at one moment
	marginTime   = 8       // symbols either side of a packet, for the filters
	probeSymbols = 24      // after the word, which must look like a signal before the rest is read
	// A sync word of uniqueBits does not turn up in a packet by chance.
	uniqueBits = 32
)

// A hunter finds packets by their sync word, at a known baud rate.
type hunter struct {
	Config
	tuner
	stats   *Stats
	search  *search
	word    []byte
	payload int // symbols to read after it

	sightings []sighting // by start
	recent    []packet   // reported, and perhaps still on the air
}

type packet struct {
	Burst
	merit  float64
	cutOff bool
}

func (p packet) overlaps(low, high float64) bool {
	reach := p.Deviation + p.Baud/4
	return low < p.Offset+reach && high > p.Offset-reach
}

func newHunter(c Config, t *tape, stats *Stats) *hunter {
	c.Levels = max(2, c.Levels)
	h := &hunter{Config: c, tuner: tuner{tape: t}, stats: stats, word: toLevels(c.Sync, c.Levels)}
	h.payload = 8 * c.Bytes / bitsPerSymbol(c.Levels)
	if c.Bytes == 0 {
		h.payload = min(8*defaultBytes/bitsPerSymbol(c.Levels), int(maxPacketSamples/4*c.Baud/c.Rate))
	}
	h.search = newSearch(t, c.Baud, h.word)
	h.search.onSighting = h.note
	return h
}

// span returns the most time, in seconds, that reading some symbols takes.
func (h *hunter) span(symbols int) float64 {
	return (float64(symbols)*(1+2*baudTolerance) + marginTime) / h.Baud
}

// note keeps a sighting, unless it is a weaker one of the same thing.
func (h *hunter) note(s sighting) {
	at := len(h.sightings)
	for i := at - 1; i >= 0 && h.sightings[i].start > s.start-0.9/h.Baud; i-- {
		old := h.sightings[i]
		if old.start < s.start+0.9/h.Baud && math.Abs(old.low-s.low) < h.Baud && math.Abs(old.high-s.high) < h.Baud {
			if old.strength >= s.strength {
				return
			}
			h.sightings = slices.Delete(h.sightings, i, i+1)
		}
	}
	if len(h.sightings) == maxSightings {
		h.stats.Unsearched++
		return
	}
	at, _ = slices.BinarySearchFunc(h.sightings, s, func(a, b sighting) int { return cmp.Compare(a.start, b.start) })
	h.sightings = slices.Insert(h.sightings, at, s)
}

func (h *hunter) advance() int64 {
	h.search.run(h.tape.end())
	settled := h.search.now() - h.span(len(h.word)+max(h.payload, probeSymbols)+marginTime)
	for len(h.sightings) > 0 && h.sightings[0].start < settled {
		h.resolve()
	}
	return int64((settled - 2*marginTime/h.Baud) * h.tape.rate)
}

func (h *hunter) finish() {
	h.search.run(h.tape.end() + int64(len(h.search.window)))
	for len(h.sightings) > 0 {
		h.resolve()
	}
}

// resolve reads the sightings of the earliest moment, and reports the best in each part of the band.
func (h *hunter) resolve() {
	moment := h.sightings[0].start
	h.recent = slices.DeleteFunc(h.recent, func(p packet) bool { return p.Start+p.Duration < moment })
	n := 1
	for n < len(h.sightings) && h.sightings[n].start < moment+1.5/h.Baud {
		n++
	}
	together := h.sightings[:n]
	h.sightings = h.sightings[n:]
	slices.SortStableFunc(together, func(a, b sighting) int { return cmp.Compare(b.strength, a.strength) })
	h.stats.Unsearched += max(0, n-maxTogether)
	var packets []packet
	for _, s := range together[:min(n, maxTogether)] {
		if p, ok := h.read(s); ok {
			packets = append(packets, p)
		}
	}
	slices.SortStableFunc(packets, func(a, b packet) int { return cmp.Compare(b.merit, a.merit) })
	fresh := len(h.recent)
	for _, p := range packets {
		if !h.covered(p.Start, p.Offset-p.Deviation, p.Offset+p.Deviation) {
			h.recent = append(h.recent, p)
		}
	}
	slices.SortStableFunc(h.recent[fresh:], func(a, b packet) int { return cmp.Compare(a.Start, b.Start) })
	for _, p := range h.recent[fresh:] {
		if p.cutOff {
			h.stats.CutOff++
		} else {
			h.OnBurst(p.Burst)
		}
	}
}

// covered reports whether a sync word at this place would be part of a packet that is already known.
func (h *hunter) covered(start, low, high float64) bool {
	return slices.ContainsFunc(h.recent, func(p packet) bool {
		if !p.overlaps(low, high) {
			return false
		}
		length := float64(len(h.word)) / p.Baud
		sameSender := math.Abs((low+high)/2-p.Offset) < p.Deviation/2+h.Baud/2
		if len(h.Sync) < uniqueBits && h.Bytes > 0 && sameSender {
			length = p.Duration
		}
		return start < p.Start+length-1/p.Baud
	})
}

// read demodulates the packet that a sighting starts, if it is one.
func (h *hunter) read(s sighting) (packet, bool) {
	if s.start < -0.75/h.Baud {
		return packet{}, false
	}
	// Most false sightings fail on the first few symbols.
	probe := len(h.word) + min(h.payload, probeSymbols)
	if _, _, got := h.demodulate(s, probe, noiseError); got.heard < len(h.word) {
		return packet{}, false
	}
	count := len(h.word) + h.payload
	b, t, got := h.demodulate(s, count, clearError)
	if !h.credible(got) || s.hasRival && h.echoes(s, b, got) {
		return packet{}, false
	}
	if h.Bytes == 0 {
		count = got.heard - (got.heard-len(h.word))%(8/bitsPerSymbol(h.Levels))
	}
	p := packet{Burst: describe(b, t, got, 0, count), merit: got.rank * math.Pow(s.strength, 0.25)}
	p.Synced, p.Bits = true, toBits(got.symbols[len(h.word):count], h.Levels)
	p.Heard = (min(got.heard, count) - len(h.word)) * bitsPerSymbol(h.Levels)
	p.cutOff = b.start+got.times[count-1]/h.Baud > float64(h.tape.end())/h.tape.rate
	return p, true
}

// credible reports whether a reading is too clear to have come from noise or from another kind of signal.
func (h *hunter) credible(r reading) bool {
	const minScore = 3.5
	return r.heard >= len(h.word)+min(h.payload, 8)/2 &&
		r.score > min(minScore, 0.6*noiseError*float64(len(h.word)+h.payload))
}

func (h *hunter) demodulate(s sighting, count int, goodEnough float64) (baseband, tones, reading) {
	// The word need not use the outer levels, so leave room for the others.
	spread := (s.high - s.low) / float64(h.search.top-h.search.bottom)
	low, high := s.low-spread*float64(h.search.bottom), s.high+spread*float64(h.Levels-1-int(h.search.top))
	b := h.tune(s.start-marginTime/h.Baud, s.start+h.span(count), (low+high)/2, max(0.6*(high-low)+1.5*h.Baud, 2.4*h.Baud), h.Baud)

	r := reader{word: h.word, levels: h.Levels, start: b.symbolsTo(s.start), period: s.period, count: count}
	searched := r
	searched.word, searched.start = h.search.word, r.start+float64(h.search.skipped)*s.period
	attempt := func(b baseband) (tones, reading) {
		t := searched.tones(b, (s.low-b.centre)/h.Baud, (s.high-b.centre)/h.Baud)
		return t, r.read(b, t, goodEnough)
	}
	t, got := attempt(b)
	if got.heard == count && got.meanError() < max(goodEnough, 2*clearError) {
		return b, t, got
	}
	if cleaned, ok := b.withoutCarrier(int(48 * b.sps())); ok {
		if cleanedTones, again := attempt(cleaned); again.rank > got.rank {
			return cleaned, cleanedTones, again
		}
	}
	return b, t, got
}

// echoes reports whether the sighting's rival carries the same symbols after the word too.
func (h *hunter) echoes(s sighting, b baseband, r reading) bool {
	rival := h.tune(b.start, b.start+(r.times[r.heard-1]+marginTime)/h.Baud, s.rival, 2.4*h.Baud, h.Baud)
	amplitude := toneAmplitude(rival.toneSums(0), 2)
	from := len(h.word)
	if transitions(r.symbols[from:r.heard]) < 4 {
		from = 0
	}
	var follows byLevel
	for k := from; k < r.heard; k++ {
		follows.add(r.symbols[k], amplitude.at(rival.symbolsTo(b.start)+r.times[k]))
	}
	return follows.explained() > minExplained
}
