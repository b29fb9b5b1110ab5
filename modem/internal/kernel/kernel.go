// Package kernel holds the receiver's inner loops. Each has a plain Go version,
// which is its specification, and vector versions that are chosen at run time.
//
// The assembly checks nothing, so every function here first panics if a slice is
// too short or has a length that it does not allow.
package kernel

import (
	"math/bits"
	"unsafe"

	"github.com/roamsdr/roam/internal/cpu"
)

// vector reports whether assembly should take a job of size n, which it cannot if n is 0.
func vector(n int) bool { return cpu.Vector && n > 0 }

func require(ok bool) {
	if !ok {
		panic("kernel: a slice has the wrong length")
	}
}

// Energy returns the sum and the greatest of the squared magnitudes of x,
// whose length is a multiple of 32. A NaN or an infinity shows in both.
func Energy(x []complex64) (sum, peak float32) {
	require(len(x)%32 == 0)
	if !vector(len(x)) {
		return energyGo(x)
	}
	return energyAsm(&x[0], len(x))
}

// LinePower fills power, GroupBins for each of groups, from one more bin of x
// than that. The number of bins is a multiple of 32.
func LinePower(power, groups []float32, x []complex64) {
	n := GroupBins * len(groups)
	require(n%32 == 0 && len(power) >= n && len(x) > n)
	if !vector(n) {
		linePowerGo(power, groups, x)
		return
	}
	linePowerAsm(&power[0], &groups[0], &x[0], n)
}

// Score fills scores, a multiple of 32 long, from as many of power and from
// their groups with two more on each side.
func Score(scores []uint8, power, groups []float32, scale float32, limit uint8) {
	n := len(scores)
	require(n%32 == 0 && len(power) >= n && len(groups) >= n/GroupBins+FloorGroups-1)
	if !vector(n) {
		scoreGo(scores, power, groups, scale, limit)
		return
	}
	scoreAsm(&scores[0], &power[0], &groups[0], n, scale, float32(limit))
}

// Exceed adds one or more rows into sum, a multiple of 32 long, and appends the
// places where it is above threshold. hot must have room for all of them.
func Exceed(hot []int32, sum []uint8, rows [][]uint8, threshold uint8) []int32 {
	n, room := len(sum), hot[len(hot):cap(hot)]
	require(n%32 == 0 && len(rows) > 0 && len(room) >= n)
	for _, row := range rows {
		require(len(row) >= n)
	}
	if !vector(n) {
		return exceedGo(hot, sum, rows, threshold)
	}
	return hot[:len(hot)+exceedAsm(&room[0], &sum[0], n, &rows[0], len(rows), threshold)]
}

// Shape filters and turns a slice of spectrum, a multiple of 32 bins long.
func Shape(dst, src []complex64, gain []float32, turn complex64) {
	n := len(dst)
	require(n%32 == 0 && len(src) >= n && len(gain) >= n)
	if !vector(n) {
		shapeGo(dst, src, gain, turn)
		return
	}
	shapeAsm(&dst[0], &src[0], &gain[0], n, turn)
}

// Contrast fills dst, a multiple of 32 long, from len(dst)+len(cos)-1 samples of x.
func Contrast(dst []float32, x []complex64, cos, sin []float32) {
	n, taps := len(dst), len(cos)
	require(n%32 == 0 && taps > 0 && len(sin) >= taps && len(x) >= n+taps-1)
	if !vector(n) {
		contrastGo(dst, x, cos, sin)
		return
	}
	contrastAsm(&dst[0], &x[0], n, &cos[0], &sin[0], taps)
}

// Level evens out the loudness of src into dst, a multiple of LevelRun long.
func Level(dst []int16, src []float32, before float32) float32 {
	n := len(dst)
	require(n%LevelRun == 0 && len(src) >= n)
	if !vector(n) {
		return levelGo(dst, src, before)
	}
	return levelAsm(&dst[0], &src[0], n, before)
}

// Sync fills dst, a multiple of 32 long, and returns its greatest value.
func Sync(dst, src []int16, plus, minus []int32) int16 {
	n := len(dst)
	require(n%32 == 0 && within(plus, len(src)-n) && within(minus, len(src)-n) && len(src) >= n)
	if !vector(n) {
		return syncGo(dst, src, plus, minus)
	}
	return syncAsm(&dst[0], &src[0], n, plus, minus)
}

// within reports whether every offset is from 0 to last.
func within(offsets []int32, last int) bool {
	for ; len(offsets) >= 4; offsets = offsets[4:] {
		if o, most := offsets, uint(last); uint(o[0]) > most || uint(o[1]) > most || uint(o[2]) > most || uint(o[3]) > most {
			return false
		}
	}
	for _, offset := range offsets {
		if uint(offset) > uint(last) {
			return false
		}
	}
	return true
}

// Match runs the matched filters for len(dst) symbols.
func Match(dst []Tones, x []complex64, bank *Bank, first, step Position, rotor, turn complex64) {
	n, length := len(dst), bank.Length
	if n == 0 {
		return
	}
	over, distance := bits.Mul64(uint64(n-1), uint64(step))
	last, carry := bits.Add64(uint64(first), distance, 0)
	require(length > 0 && length%2 == 0 && len(bank.Taps)>>PhaseBits >= length)
	require(over|carry == 0 && last>>32+uint64(length) <= uint64(len(x)))
	if !vector(n) {
		matchGo(dst, x, bank, first, step, rotor, turn)
		return
	}
	matchAsm(&dst[0][0], &x[0], n, &bank.Taps[0][0], length, uint64(first), uint64(step), rotor, turn)
}

// Summarise fills runs from RunSymbols times as many symbols.
func Summarise(runs []Run, y []Tones) {
	require(len(y) >= RunSymbols*len(runs))
	if !vector(len(runs)) {
		summariseGo(runs, y)
		return
	}
	summariseAsm(&runs[0].Lines[0], &y[0][0], len(runs))
}

// The assembly relies on this layout.
var _ [52]byte = [unsafe.Sizeof(Run{})]byte{}

// SliceTwo makes one soft bit for each symbol, with no knowledge of the phase.
func SliceTwo(soft []int8, y []Tones, gain float32) {
	require(len(soft) >= len(y))
	last := len(y) - 8
	if !vector(last) {
		sliceTwoGo(soft, y, gain)
		return
	}
	sliceTwoAsm(&soft[0], &y[0][0], (len(y)-1)&^7, gain)
	sliceTwoAsm(&soft[last], &y[last][0], 8, gain) // doing some twice is cheaper than a tail
}

// SliceFour makes two soft bits for each symbol, with no knowledge of the phase.
func SliceFour(soft []int8, y []Tones, gain float32) {
	require(len(soft) >= 2*len(y))
	last := len(y) - 8
	if !vector(last) {
		sliceFourGo(soft, y, gain)
		return
	}
	sliceFourAsm(&soft[0], &y[0][0], (len(y)-1)&^7, gain)
	sliceFourAsm(&soft[2*last], &y[last][0], 8, gain)
}

// Hadamard transforms x in place. Its length is a power of two, from 32 up.
func Hadamard(x []int16) {
	n := len(x)
	require(n >= 32 && n&(n-1) == 0)
	if !vector(n) {
		hadamardGo(x)
		return
	}
	hadamardAsm(&x[0], n)
}
