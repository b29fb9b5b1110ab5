package sample

import (
	"encoding/binary"
	"math"
)

// Floats have no fixed scale, and a receiver squares and sums them in float32.
// Between these powers of two, about 1e-12 and 1e10, that is safe.
const (
	lowestExponent  = -40
	highestExponent = 33
)

// A scaler multiplies floats by a power of two if they are out of that range.
// Once it has seen enough within the range it stops looking.
type scaler struct {
	shift  int
	tame   int // values seen that needed no shift
	report func(shift int)
}

func (s *scaler) convert(out, in []byte, width int) {
	const enough = 64
	if s.tame < enough {
		s.adjust(in, width)
	}
	if width == 4 && s.shift == 0 {
		return
	}
	// In two steps, because 2^shift may itself be out of a float64's range.
	first, second := math.Ldexp(1, s.shift/2), math.Ldexp(1, s.shift-s.shift/2)
	for i := range len(in) / width {
		putFloat(out, i, float32(floatAt(in, i, width)*first*second))
	}
}

// adjust changes the shift if it no longer suits. Scaling down goes by the
// median, so that a few wild values cannot crush a recording. Scaling up goes by
// the peak, so that a filter's faint tail cannot make the signal after it overflow.
func (s *scaler) adjust(in []byte, width int) {
	median, peak, count := exponents(in, width)
	suits := func(shift int) bool {
		return peak+shift >= lowestExponent && median+shift <= highestExponent &&
			(shift <= 0 || peak+shift <= highestExponent)
	}
	switch {
	case count == 0 || suits(s.shift):
	case suits(0):
		s.shift = 0
	case peak < lowestExponent:
		s.shift = -peak
	default:
		s.shift = -median
	}
	if s.shift == 0 {
		s.tame += count
	} else if s.report != nil {
		s.report(s.shift)
		s.report = nil
	}
}

// exponents sums up the binary exponents of the values that are finite and not zero.
func exponents(in []byte, width int) (median, peak, count int) {
	const bias = 1074
	var histogram [bias + 1025]int32
	for i := range len(in) / width {
		if x := floatAt(in, i, width); x != 0 && x-x == 0 {
			_, e := math.Frexp(x)
			histogram[e+bias]++
			count++
		}
	}
	below := 0
	for e, n := range &histogram {
		if n == 0 {
			continue
		}
		if 2*below < count {
			median = e - bias
		}
		below += int(n)
		peak = e - bias
	}
	return median, peak, count
}

func floatAt(p []byte, i, width int) float64 {
	if width == 4 {
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(p[4*i:])))
	}
	return math.Float64frombits(binary.LittleEndian.Uint64(p[8*i:]))
}
