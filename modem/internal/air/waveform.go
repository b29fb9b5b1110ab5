package air

import (
	"math"
	"sync"
)

// Pulse is a Gaussian frequency pulse. It is kept as the phase by which the
// filter rounds the corner between two symbols, which for BT of 0.5 and up has
// died away one symbol to either side.
type Pulse struct {
	corner [cornerSteps + 2]float64
}

const cornerSteps = 256

// NewPulse returns the pulse with bandwidth-time product bt, which may be infinite.
func NewPulse(bt float64) *Pulse {
	p := new(Pulse)
	sigma := math.Sqrt(math.Ln2) / (2 * math.Pi * bt)
	if sigma == 0 {
		return p
	}
	for i := range p.corner {
		z := float64(i) / cornerSteps / sigma
		p.corner[i] = sigma * (math.Exp(-z*z/2)/math.Sqrt(2*math.Pi) - z*math.Erfc(z/math.Sqrt2)/2)
	}
	return p
}

// StandardPulse is the pulse that the air interface asks of a transmitter.
var StandardPulse = sync.OnceValue(func() *Pulse { return NewPulse(1) })

// Corner returns the extra phase, in half turns for each unit by which the
// level steps up, at a distance in symbols from the step.
func (p *Pulse) Corner(distance float64) float64 {
	at := min(distance, 1) * cornerSteps
	i := int(at)
	return p.corner[i] + (at-float64(i))*(p.corner[i+1]-p.corner[i])
}

// Waveform is a burst as a function of time, so it can be sampled at any rate.
type Waveform struct {
	pulse  *Pulse
	index  float64
	levels []int8
	turned []int32 // the sum of the levels before each symbol
}

// NewWaveform returns the waveform of levels with a modulation index, 1 being standard.
func NewWaveform(levels []int8, pulse *Pulse, index float64) *Waveform {
	turned := make([]int32, len(levels))
	for k := 1; k < len(levels); k++ {
		turned[k] = turned[k-1] + int32(levels[k-1])
	}
	return &Waveform{pulse, index, levels, turned}
}

// At returns the envelope, and the phase in turns, t symbols into the burst.
// The envelope is zero outside it.
func (w *Waveform) At(t float64) (envelope float32, turns float64) {
	n := len(w.levels)
	if !(t >= 0 && t < float64(n)) {
		return 0, 0
	}
	k := int(t)
	within, level := t-float64(k), w.levels[k]
	halves := float64(w.turned[k]) + float64(level)*within
	if k > 0 {
		halves += float64(level-w.levels[k-1]) * w.pulse.Corner(within)
	}
	if k < n-1 {
		halves += float64(w.levels[k+1]-level) * w.pulse.Corner(1-within)
	}
	envelope = 1
	if k < TailSymbols || k >= n-TailSymbols {
		s := math.Sin(math.Pi / 2 * min(t, float64(n)-t) / TailSymbols)
		envelope = float32(s * s)
	}
	return envelope, halves * w.index / 2
}

// Phasor returns a sample with the given amplitude and phase in turns, to within 2 parts in 10 million.
func Phasor(amplitude float32, turns float64) complex64 {
	steps := turns * circleSteps
	whole := math.Floor(steps + 0.5)
	coarse := circle[int64(whole)&(circleSteps-1)]
	x := float32((steps - whole) * (2 * math.Pi / circleSteps))
	cos, sin := amplitude*(1-x*x/2), amplitude*x*(1-x*x/6)
	return complex(real(coarse)*cos-imag(coarse)*sin, real(coarse)*sin+imag(coarse)*cos)
}

const circleSteps = 128

var circle = func() (points [circleSteps]complex64) {
	for i := range points {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / circleSteps)
		points[i] = complex(float32(cos), float32(sin))
	}
	return points
}()
