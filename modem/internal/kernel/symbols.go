package kernel

import "math"

// Tones holds one symbol's filter outputs for the levels -3, -1, +1 and +3.
type Tones [4]complex64

// Tap is one tap of the filters for the levels +3 and +1: cos3, cos1, sin3, sin1.
// The filters for the negative levels are their conjugates.
type Tap [4]float32

// NewTap arranges one sample of the two tones.
func NewTap(one, three complex64) Tap {
	return Tap{real(three), real(one), imag(three), imag(one)}
}

// PhaseBits is the number of bits of a fractional position that choose a filter.
const PhaseBits = 5

// Bank holds filters of equal, even length, one for each fraction of a sample.
type Bank struct {
	Taps   []Tap // 1<<PhaseBits filters, one after another
	Length int
}

// Position is a place among samples, with 32 bits of fraction.
type Position uint64

// matchGo filters the symbols at first, first+step and so on. It multiplies the
// outputs by rotor, and rotor by turn after each symbol.
func matchGo(dst []Tones, x []complex64, bank *Bank, first, step Position, rotor, turn complex64) {
	for k := range dst {
		at := first + Position(k)*step
		taps := bank.Taps[int(uint32(at)>>(32-PhaseBits))*bank.Length:][:bank.Length]
		var c3r, c3i, c1r, c1i, s1r, s1i, s3r, s3i float32
		for t, v := range x[at>>32:][:len(taps)] {
			tap, re, im := &taps[t], real(v), imag(v)
			c3r, c3i, c1r, c1i = c3r+re*tap[0], c3i+im*tap[0], c1r+re*tap[1], c1i+im*tap[1]
			s3r, s3i, s1r, s1i = s3r+re*tap[2], s3i+im*tap[2], s1r+re*tap[3], s1i+im*tap[3]
		}
		dst[k] = Tones{
			Mul(complex(c3r-s3i, c3i+s3r), rotor), Mul(complex(c1r-s1i, c1i+s1r), rotor),
			Mul(complex(c1r+s1i, c1i-s1r), rotor), Mul(complex(c3r+s3i, c3i-s3r), rotor),
		}
		rotor = Mul(rotor, turn)
	}
}

// RunSymbols is the number of symbols in a Run.
const RunSymbols = 16

// Run sums up consecutive symbols.
type Run struct {
	Lines     Tones      // each level's outputs, summed
	Energy    [4]float32 // each level's squared magnitudes, summed
	Strongest float32    // each symbol's greatest squared magnitude, summed
}

// summariseGo fills one Run for each RunSymbols of y.
func summariseGo(runs []Run, y []Tones) {
	for r := range runs {
		var run Run
		for k := range RunSymbols {
			var strongest float32
			for a, v := range &y[r*RunSymbols+k] {
				p := Power(v)
				run.Lines[a] += v
				run.Energy[a] += p
				strongest = greater(strongest, p)
			}
			run.Strongest += strongest
		}
		runs[r] = run
	}
}

// sliceTwoGo gives each symbol's bit from the power in the inner tones, times gain.
func sliceTwoGo(soft []int8, y []Tones, gain float32) {
	for k := range y {
		soft[k] = Saturate(gain * (Power(y[k][2]) - Power(y[k][1])))
	}
}

// sliceFourGo gives each symbol's two bits from the power in all four tones, times gain.
func sliceFourGo(soft []int8, y []Tones, gain float32) {
	for k := range y {
		p0, p1, p2, p3 := Power(y[k][0]), Power(y[k][1]), Power(y[k][2]), Power(y[k][3])
		soft[2*k] = Saturate(gain * (greater(p2, p3) - greater(p0, p1)))
		soft[2*k+1] = Saturate(gain * (greater(p1, p2) - greater(p0, p3)))
	}
}

// greater compares numbers that are not negative by their bits, which needs no
// branch and prefers a NaN.
func greater(a, b float32) float32 {
	return math.Float32frombits(max(math.Float32bits(a), math.Float32bits(b)))
}
