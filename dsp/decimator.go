package dsp

import (
	"fmt"
	"math"
)

// DecimatorSpec states what a Decimator must do.
type DecimatorSpec struct {
	Rate          float64 // input samples a second
	Offset        float64 // the frequency, in Hz, that is moved to 0
	Passband      float64 // Hz either side of Offset that stay flat within 0.3 dB and free of aliases
	AttenuationDB float64 // how far down those aliases are
	Factor        int     // input samples for each output
}

// Decimator cuts one narrow band out of a wide one.
type Decimator struct {
	factor  int
	delay   float64
	taps    []complex64
	input   backlog[complex64]
	mixer   *Mixer
	decoded []complex64
}

// NewDecimator designs a Decimator.
func NewDecimator(s DecimatorSpec) (*Decimator, error) {
	gap := 1/float64(s.Factor) - 2*s.Passband/s.Rate
	if s.Factor < 1 || !(gap > 0.01/float64(s.Factor)) {
		return nil, fmt.Errorf("cannot decimate by %d: use a smaller factor", s.Factor)
	}
	n := roundUp(int(math.Ceil(kaiserLength(gap, s.AttenuationDB+3))), firGroup)
	d := &Decimator{factor: s.Factor, delay: float64(n-1) / 2, input: newBacklog[complex64](n, n-1), decoded: make([]complex64, 0, 1024)}
	step := toPhase(-s.Offset / s.Rate)
	for k, h := range Lowpass(n, 0.5/float64(s.Factor), s.AttenuationDB+3) {
		d.taps = append(d.taps, complex64(complex(float64(h), 0)*phasor(step*uint64(k-n+1))))
	}
	d.mixer = newMixer(step*uint64(s.Factor), 0)
	return d, nil
}

// Delay says that output m describes the input at sample m·Factor - Delay.
func (d *Decimator) Delay() float64 { return d.delay }

// Process consumes src and appends the output to dst.
func (d *Decimator) Process(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		src = d.input.fill(src)
		var out []complex64
		dst, out = extend(dst, windows(len(d.input.held), len(d.taps), d.factor))
		fir(out, d.input.held, d.taps, d.factor)
		d.mixer.Process(out[:0], out)
		d.input.drop(len(out) * d.factor)
	}
	return dst
}

// ProcessBytes is Process for raw samples.
func (d *Decimator) ProcessBytes(dst []complex64, f Format, src []byte) []complex64 {
	for f.Size() > 0 && len(src) > 0 {
		n := min(len(src), cap(d.decoded)*f.Size())
		dst = d.Process(dst, f.Decode(d.decoded, src[:n]))
		src = src[n:]
	}
	return dst
}
