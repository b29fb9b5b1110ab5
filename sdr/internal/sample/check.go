package sample

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/cmplx"
	"slices"

	"github.com/roamsdr/roam/dsp"
)

// A Reading is a way to read bytes: a type, after skipping some.
type Reading struct {
	Type Type // zero if no type fits
	Skip int
}

// leastEvidence is the fewest bytes that a verdict may rest on.
const leastEvidence = 1024

// Check reports whether windows, pieces of one recording that each start on a
// sample, contradict the stated type, and what would fit instead.
//
// Silence, clipping and noise-free signals are legitimate, and most types can
// pass for most others. So each test looks for a mark that only a misreading
// leaves, and one window that is plainly of the stated type outweighs the rest.
func Check(windows [][]byte, stated Type) (better Reading, wrong bool) {
	for _, w := range windows {
		if w = trimSilence(w[:len(w)&^15]); len(w) < leastEvidence {
			continue
		}
		if confirms(w, stated) {
			return Reading{}, false
		}
		if !wrong || !better.Type.Valid() {
			if r, ok := contradicts(w, stated); ok {
				better, wrong = r, true
			}
			if t := ringType(w, stated); t.Valid() && !better.Type.Valid() {
				better, wrong = Reading{Type: t}, true
			}
		}
	}
	return better, wrong
}

// Mono reports whether Q repeats I throughout, or only one of them ever changes, as in sound saved in stereo.
func Mono(windows [][]byte, t Type) bool {
	const enough = 64
	size, half := t.Size(), t.Size()/2
	var changesI, changesQ int
	same := true
	for _, w := range windows {
		for ; len(w) >= 2*size; w = w[size:] {
			same = same && bytes.Equal(w[:half], w[half:size])
			if !bytes.Equal(w[:half], w[size:size+half]) {
				changesI++
			}
			if !bytes.Equal(w[half:size], w[size+half:2*size]) {
				changesQ++
			}
			// With 8 bits and too little gain, one half of true IQ can also stand still.
			if !same && (t.Bits == 8 || changesI > 0 && changesQ > 0) {
				return false
			}
		}
	}
	return max(changesI, changesQ) >= enough
}

// trimSilence drops runs of one repeated sample from both ends: they fit any type.
func trimSilence(w []byte) []byte {
	silent := func(p []byte) bool { return bytes.Equal(p[:8], p[8:16]) }
	for len(w) > 0 && silent(w) {
		w = w[16:]
	}
	for len(w) > 0 && silent(w[len(w)-16:]) {
		w = w[:len(w)-16]
	}
	return w
}

func confirms(w []byte, stated Type) bool {
	switch stated {
	case CU8, CS8:
		return !clippedWithOtherSign(w, stated.Kind) &&
			(isBytes(w, stated.Kind) || laneOf(w, 0, 2, stated.Kind).level() < quiet && wrongSign(w, 1, otherSign(stated)))
	case CS16:
		return isWords(w) && !isFloat(w, 4)
	case CF32:
		return isFloat(w, 4)
	}
	return false
}

func contradicts(w []byte, stated Type) (Reading, bool) {
	switch {
	case stated == CF32:
		return guess(w), notFloat(w)
	case stated.BigEndian:
		little := Type{Kind: stated.Kind, Bits: stated.Bits}
		swapped := slices.Clone(w)
		reverseEach(swapped, stated.Bits/8)
		return Reading{Type: little}, confirms(w, little) && !confirms(swapped, little)
	case stated.Bits > 16 && isFloat(w, 4):
		// A signal without noise may have so few values that their halves pass for floats.
		return Reading{Type: CF32}, laneOf(w, 0, 8, Signed).white()
	case stated.Bits > 16:
		// Some programs count the bits of I and Q together, and so would call cs16 "32".
		return Reading{Type: CS16}, stated == Type{Kind: Signed, Bits: 32} && isWords(w)
	case isFloat(w, 4):
		return Reading{Type: CF32}, true
	case stated.Bits == 8 && isWordsBelow(w, belowWhite):
		return Reading{Type: CS16}, true
	case stated.Bits == 8:
		return Reading{Type: Type{Kind: otherSign(stated), Bits: 8}}, wrongSign(w, 1, stated.Kind)
	case isBytes(w, Unsigned) || stated == CS16 && wrongSign(w, 1, Signed):
		return Reading{Type: CU8}, true
	case isBytes(w, Signed):
		return Reading{Type: CS8}, true
	case wrongSign(w, 2, stated.Kind):
		return Reading{Type: Type{Kind: otherSign(stated), Bits: 16}}, true
	}
	slipped := laneOf(w, 1, 2, Signed).white() && isWords(w[1:])
	return Reading{Type: CS16, Skip: 1}, stated == CS16 && slipped
}

// guess returns what bytes that are not cf32 seem to be.
func guess(w []byte) Reading {
	for skip := 1; skip < 4; skip++ {
		if isFloat(w[skip:], 4) {
			return Reading{Type: CF32, Skip: skip}
		}
	}
	switch {
	case isFloat(w, 8):
		return Reading{Type: Type{Kind: Float, Bits: 64}}
	case isWords(w):
		return Reading{Type: CS16}
	case isBytes(w, Unsigned):
		return Reading{Type: CU8}
	case isBytes(w, Signed):
		return Reading{Type: CS8}
	}
	return Reading{}
}

func otherSign(t Type) Kind {
	if t.Kind == Signed {
		return Unsigned
	}
	return Signed
}

// wrongSign looks for the mark of integers read with the wrong sign: values
// crowd against both rails, where zero has been moved to, and leave a hole in
// the middle, which a true signal must cross to get from one rail to the other.
func wrongSign(w []byte, width int, kind Kind) bool {
	i, q := laneOf(w, width-1, 2*width, kind), laneOf(w, 2*width-1, 2*width, kind)
	return hollow(i) && hollow(q) && !onCircle(i, q)
}

// clippedWithOtherSign tells a clipped signal of the other sign from a quiet one
// of this kind. Its rails read as zero, and it is always on one of them: when I
// reads as large, Q reads as zero, and the reverse.
func clippedWithOtherSign(w []byte, kind Kind) bool {
	i, q := laneOf(w, 0, 2, kind), laneOf(w, 1, 2, kind)
	var large, onRail int
	for n := range q {
		if a, b := math.Abs(i[n]+0.5), math.Abs(q[n]+0.5); max(a, b) > loud {
			if large++; min(a, b) < 2 {
				onRail++
			}
		}
	}
	return large >= 4 && onRail > large/2
}

func hollow(l lane) bool {
	const band = 8
	// Clipping also crowds the rails, but piles up on the two extreme values.
	lowest, highest := slices.Min(l), slices.Max(l)
	low, high := l.count(lowest+1, -128+band), l.count(127-band, highest-1)
	if min(low, high) < 4 || l.count(lowest, lowest) > 3*low || l.count(highest, highest) > 3*high {
		return false
	}
	// A signal of this size spends about this much of its time near zero.
	size := 128 - l.level()
	expected := min(0.25, band/(2.5*size))
	if float64(low+high) < 0.7*expected*float64(len(l)) || low+high < 10*(1+l.count(-band, band-1)) {
		return false
	}
	// It also takes nearly every value up to its size. A clipped tone that is locked to the sample clock does not.
	reach := math.Ceil(1.2 * size)
	near := slices.DeleteFunc(slices.Clone(l), func(x float64) bool { return math.Abs(x+0.5) < 128-reach })
	return float64(near.distinct()) >= 0.85*2*reach
}

// onCircle reports a constant envelope within full scale. Such a signal may
// visit only a few phases, and so step over the middle.
func onCircle(i, q lane) bool {
	radii := make([]float64, min(len(i), len(q)))
	for n := range radii {
		radii[n] = math.Hypot(i[n], q[n])
	}
	slices.Sort(radii)
	inner, outer := radii[len(radii)/2], radii[len(radii)*19/20]
	return outer < 140 && outer < 1.1*inner && radii[len(radii)/4] > 0.9*inner
}

// ringType looks for the mark of a burst with no noise, such as a modulator
// writes: a thin ring in another format, and none in the stated one.
func ringType(w []byte, stated Type) Type {
	if Of(stated.Format()) != stated || ringShare(w, stated.Format(), 0.25) > 0.9 {
		return Type{}
	}
	for _, f := range []dsp.Format{dsp.CU8, dsp.CS8, dsp.CS16, dsp.CF32} {
		if ringShare(w, f, 0.02) > 0.9 {
			return Of(f)
		}
	}
	return Type{}
}

// ringShare returns the share of samples that lie within a tolerance of the
// median radius, or 0 unless they go all the way round, within full scale.
func ringShare(w []byte, f dsp.Format, tolerance float64) float64 {
	const sectors, enough = 8, 1024
	var radii []float64
	var visits [sectors + 1]int
	for _, x := range f.Decode(nil, w[:min(len(w), enough*f.Size())]) {
		radius, angle := cmplx.Polar(complex128(x))
		radii = append(radii, radius)
		visits[int((angle/math.Pi+1)*sectors/2)]++
	}
	slices.Sort(radii)
	median := radii[len(radii)/2]
	if median < 0.05 || median > 1.02 || slices.Min(visits[:sectors]) < len(radii)/64 {
		return 0
	}
	return float64(lane(radii).count(median*(1-tolerance), median*(1+tolerance))) / float64(len(radii))
}

// isWords looks for the mark of cs16: low bytes that are random beside high
// bytes that are not, or high bytes that only repeat the sign of the low.
func isWords(w []byte) bool { return isWordsBelow(w, quiet) }

// isWordsBelow takes the mean size that the high bytes may reach. It can be
// generous against 8-bit samples, whose I and Q are alike, but not against other words.
func isWordsBelow(w []byte, level float64) bool {
	low, high := laneOf(w, 0, 2, Signed), laneOf(w, 1, 2, Signed)
	if high.count(-128, -1) < len(high)/20 || high.count(0, 127) < len(high)/20 || low.distinct() < 8 {
		return false
	}
	extended := 0
	for n := range high {
		if high[n] == math.Floor(low[n]/256) {
			extended++
		}
	}
	if extended > len(high)*8/10 && low.count(-1, 0) < len(low)/2 { // not I and Q clipping in step
		return true
	}
	for first := 0; first < 4; first += 2 { // I, then Q
		low, high = laneOf(w, first, 4, Signed), laneOf(w, first+1, 4, Signed)
		if !low.white() || high.level() > level && high.step() > quiet {
			return false
		}
	}
	return true
}

// isBytes looks for the mark of 8-bit noise: both bytes of a word are small,
// alike in size and unrelated. Widened 8-bit samples fail the last.
func isBytes(w []byte, kind Kind) bool {
	a, b := laneOf(w, 0, 2, kind), laneOf(w, 1, 2, kind)
	levelA, levelB := a.level(), b.level()
	return max(levelA, levelB) < quiet && max(levelA, levelB) < 1.5*min(levelA, levelB) &&
		min(a.distinct(), b.distinct()) >= 4 && math.Abs(a.correlation(b)) < 0.3
}

// isFloat looks for the mark of floats: exponents that lie close together, at a
// scale that people use.
func isFloat(w []byte, width int) bool {
	// Integers near half of full scale have it too, but not at one alignment alone.
	for shift := range width {
		if closeExponents(w[shift:], width) != (shift == 0) {
			return false
		}
	}
	return true
}

func closeExponents(w []byte, width int) bool {
	median, _, count := exponents(w, width)
	var near, negative, total int
	seen := map[int]bool{}
	for n := range len(w) / width {
		x := floatAt(w, n, width)
		if x == 0 {
			continue
		}
		total++
		if _, e := math.Frexp(x); x-x == 0 && e > median-16 && e < median+12 {
			near++
			seen[e] = true
			if x < 0 {
				negative++
			}
		}
	}
	return count >= 64 && near >= total*9/10 && len(seen) >= 4 && median > -50 && median < 50 &&
		min(negative, near-negative) >= near/10
}

// notFloat looks for the mark of integers read as floats: the positive ones come
// out absurdly small and the negative ones absurdly large, or the reverse.
func notFloat(w []byte) bool {
	var tiny, huge, total int
	for p := range slices.Chunk(w, 4) {
		bits := binary.LittleEndian.Uint32(p) &^ (1 << 31)
		switch exponent := int(bits>>23) - 127; {
		case bits == 0 || bits == 0x7f800000 || bits == 0x7fc00000 || bits == 0x7fffffff:
			continue // zero, infinity and the NaNs that programs write
		case exponent < -64:
			tiny++
		case exponent > 64:
			huge++
		}
		total++
	}
	return total >= 128 && min(tiny, huge) >= total/20
}
