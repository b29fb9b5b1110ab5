// Package kernel holds the receiver's inner loops. Each has a plain Go version,
// which is its specification, and vector versions that are chosen at run time.
package kernel

// Energy returns the sum and the greatest of the squared magnitudes of x,
// whose length is a multiple of 32.
func Energy(x []complex64) (sum, peak float32) { return energyGo(x) }

// LinePower fills power, GroupBins for each of groups, from one more bin of x than that.
func LinePower(power, groups []float32, x []complex64) { linePowerGo(power, groups, x) }

// Score fills scores, a multiple of 32 long, from as many of power and from
// their groups with two more on each side.
func Score(scores []uint8, power, groups []float32, scale float32, limit uint8) {
	scoreGo(scores, power, groups, scale, limit)
}

// Exceed adds one or more rows into sum, a multiple of 32 long, and appends the
// places where it is above threshold. hot must have room for all of them.
func Exceed(hot []int32, sum []uint8, rows [][]uint8, threshold uint8) []int32 {
	return exceedGo(hot, sum, rows, threshold)
}

// Shape filters and turns a slice of spectrum, a multiple of 32 bins long.
func Shape(dst, src []complex64, gain []float32, turn complex64) { shapeGo(dst, src, gain, turn) }

// Contrast fills dst, a multiple of 32 long, from len(dst)+len(cos)-1 samples of x.
func Contrast(dst []float32, x []complex64, cos, sin []float32) { contrastGo(dst, x, cos, sin) }

// Level evens out the loudness of src into dst, a multiple of LevelRun long.
func Level(dst []int16, src []float32, before float32) float32 { return levelGo(dst, src, before) }

// Sync fills dst, a multiple of 32 long, and returns its greatest value. The offsets are in rising order.
func Sync(dst, src []int16, plus, minus []int32) int16 { return syncGo(dst, src, plus, minus) }

// Match runs the matched filters for len(dst) symbols.
func Match(dst []Tones, x []complex64, bank *Bank, first, step Position, rotor, turn complex64) {
	matchGo(dst, x, bank, first, step, rotor, turn)
}

// Summarise fills runs from RunSymbols times as many symbols.
func Summarise(runs []Run, y []Tones) { summariseGo(runs, y) }

// SliceTwo makes one soft bit for each symbol, with no knowledge of the phase.
func SliceTwo(soft []int8, y []Tones, gain float32) { sliceTwoGo(soft, y, gain) }

// SliceFour makes two soft bits for each symbol, with no knowledge of the phase.
func SliceFour(soft []int8, y []Tones, gain float32) { sliceFourGo(soft, y, gain) }

// Hadamard transforms x in place. Its length is a power of two, from 32 up.
func Hadamard(x []int16) { hadamardGo(x) }
