package dsp

import "errors"

// Correlator slides a pattern along a signal. With a pattern that is an impulse
// response reversed and conjugated, it is a complex FIR filter.
type Correlator struct {
	taps  []complex64 // the conjugated pattern, after zeros that fill the first group
	input backlog[complex64]
}

// NewCorrelator returns a Correlator for a copy of pattern.
func NewCorrelator(pattern []complex64) (*Correlator, error) {
	if len(pattern) == 0 {
		return nil, errors.New("cannot correlate with an empty pattern: give at least one sample")
	}
	span := roundUp(len(pattern), firGroup)
	c := &Correlator{taps: make([]complex64, span), input: newBacklog[complex64](span, span-1)}
	for i, x := range pattern {
		c.taps[span-len(pattern)+i] = complex(real(x), -imag(x))
	}
	return c, nil
}

// Process appends one output to dst for each sample in src. Output n is the
// sum over k of conj(pattern[k])·input[n-len(pattern)+1+k], so it peaks at the
// last sample of a match. The input is taken to be zero before its start. To
// work in place, pass src[:0] as dst.
func (c *Correlator) Process(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		src = c.input.fill(src)
		var out []complex64
		dst, out = extend(dst, windows(len(c.input.held), len(c.taps), 1))
		fir(out, c.input.held, c.taps, 1)
		c.input.drop(len(out))
	}
	return dst
}
