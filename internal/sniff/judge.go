package sniff

import "slices"

func (g guess) maxJitter() float64 {
	if g.tones.levels == 4 && g.tones.spacing < 1 {
		return 0.06 // shaped pulses move their neighbours' edges
	}
	return 0.035
}

// convinces reports whether a reading is of FSK at the guess's baud rate. A
// wrong rate can give clear symbols too, but not with its edges in place.
func (g guess) convinces(b baseband, r reading) bool {
	hum := r.heard < 4*minBurst && transitions(r.symbols[:r.heard]) > r.heard-4 // on a carrier
	if g.tones.levels == 2 && g.tones.spacing < 1.2 && phaseFlips(r.symbols[:r.heard]) {
		return false
	}
	return !hum && r.heard >= minBurst && r.meanError() < maxBlindError && r.jitter < g.maxJitter() &&
		plausible(r.symbols[:r.heard], g.tones.levels) && b.snr(g.tones, r.times[1], r.times[r.heard-2]) > minBlindSNR &&
		g.keysBothTones(b, r)
}

// keysBothTones tells FSK from on-off keying beside a carrier, in which one tone never stops.
func (g guess) keysBothTones(b baseband, r reading) bool {
	if g.tones.levels == 4 || g.tones.spacing < 1.5 {
		return true
	}
	for level := range byte(2) {
		amplitude := toneAmplitude(b.toneSums(g.tones.of(level)), 2)
		var measured byLevel
		for k, symbol := range r.symbols[:r.heard] {
			measured.add(symbol, amplitude.at(r.times[k]))
		}
		if measured.mean(1-level) > 0.8*measured.mean(level) {
			return false
		}
	}
	return true
}

// phaseFlips reports whether only one of two levels ever lasts beyond a symbol.
// That is how phase keying looks, and on-off keying without its carrier.
func phaseFlips(symbols []byte) bool {
	var repeats [2]int
	for k := 1; k < len(symbols); k++ {
		if symbols[k] == symbols[k-1] {
			repeats[symbols[k]]++
		}
	}
	return 50*min(repeats[0], repeats[1]) < max(repeats[0], repeats[1]) && 4*max(repeats[0], repeats[1]) > len(symbols)
}

// plausible tells data from what a multiple of the baud rate gives, which has
// no lone symbols, and from two tones taken for four.
func plausible(symbols []byte, levels int) bool {
	var lone, leaps int
	var count [maxLevels]int
	for k := 1; k < len(symbols)-1; k++ {
		count[symbols[k]]++
		if before, after := int(symbols[k])-int(symbols[k-1]), int(symbols[k])-int(symbols[k+1]); before*after > 0 {
			lone++
			if max(before, -before) > 1 {
				leaps++
			}
		}
	}
	if 7*lone < transitions(symbols) || lone < 4 {
		return false
	}
	return levels == 2 || 25*slices.Min(count[:]) > len(symbols) && 10*leaps > lone
}
