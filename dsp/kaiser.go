package dsp

import "math"

// Lowpass designs a linear-phase low-pass filter with a Kaiser window and a
// gain of 1 at 0 Hz. The response is 6 dB down at cutoff, in cycles per sample,
// which is the middle of a transition about (attenuationDB-6)/(14.36·taps)
// cycles per sample wide. It returns nil unless taps is positive and cutoff is
// above 0 and at most 0.5.
func Lowpass(taps int, cutoff, attenuationDB float64) []float32 {
	if taps < 1 || !(cutoff > 0 && cutoff <= 0.5) {
		return nil
	}
	middle := float64(taps-1) / 2
	shape := newWindowedSinc(cutoff, max(middle, 0.5), attenuationDB+2) // Kaiser's formula can fall short
	h := make([]float32, taps)
	for i := range (taps + 1) / 2 {
		h[i] = float32(shape.at(float64(i) - middle))
		h[taps-1-i] = h[i]
	}
	normalise(h)
	return h
}

// normalise scales h so that it sums to 1.
func normalise(h []float32) {
	var sum float64
	for _, x := range h {
		sum += float64(x)
	}
	for i, x := range h {
		h[i] = float32(float64(x) / sum)
	}
}

// windowedSinc is a low-pass impulse response in continuous time, at any gain.
type windowedSinc struct {
	cutoff, reach float64 // cycles per sample; samples either side of the centre
	beta, peak    float64 // the Kaiser window's shape, and its height
}

func newWindowedSinc(cutoff, reach, attenuationDB float64) windowedSinc {
	s := windowedSinc{cutoff: cutoff, reach: reach}
	switch a := min(attenuationDB, 200); { // float32 taps give out well before 200 dB
	case a > 50:
		s.beta = 0.1102 * (a - 8.7)
	case a > 21:
		s.beta = 0.5842*math.Pow(a-21, 0.4) + 0.07886*(a-21)
	}
	s.peak = besselI0(s.beta)
	return s
}

func (s windowedSinc) at(t float64) float64 {
	r := t / s.reach
	if r*r > 1 {
		return 0
	}
	return sinc(2*s.cutoff*t) * besselI0(s.beta*math.Sqrt(1-r*r)) / s.peak
}

// kaiserLength estimates the taps needed for a transition of the given width,
// in cycles per sample.
func kaiserLength(transition, attenuationDB float64) float64 {
	return (attenuationDB-7.95)/(14.36*transition) + 1
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-12*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
