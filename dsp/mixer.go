package dsp

import (
	"math"
	"math/cmplx"
)

// mixerRun is how many samples share one exactly computed phase.
const mixerRun = 512

// Mixer shifts a signal in frequency. Its phase is an integer count of 2^-64
// cycles, so neither phase nor amplitude drifts however long it runs.
type Mixer struct {
	step  uint64              // phase advance per sample
	phase uint64              // phase at the start of this run
	start complex64           // the same, as a phasor
	done  int                 // samples so far in this run
	turns [mixerRun]complex64 // each sample's phasor, relative to start
}

// NewMixer returns a Mixer that multiplies sample n, counted from 0, by
// exp(2πi·cyclesPerSample·n). A positive frequency moves the signal up.
func NewMixer(cyclesPerSample float64) *Mixer {
	return newMixer(toPhase(cyclesPerSample), 0)
}

func newMixer(step, phase uint64) *Mixer {
	m := &Mixer{step: step, phase: phase, start: complex64(phasor(phase))}
	turn, by := complex(1, 0), phasor(step)
	for i := range m.turns {
		m.turns[i] = complex64(turn)
		turn *= by
	}
	return m
}

// Process appends one shifted sample to dst for each in src. To work in place,
// pass src[:0] as dst.
func (m *Mixer) Process(dst, src []complex64) []complex64 {
	dst, out := extend(dst, len(src))
	for len(src) > 0 {
		n := min(len(src), mixerRun-m.done)
		mix(out[:n], src, m.turns[m.done:], m.start)
		out, src = out[n:], src[n:]
		if m.done += n; m.done == mixerRun {
			m.phase += m.step * mixerRun
			m.start, m.done = complex64(phasor(m.phase)), 0
		}
	}
	return dst
}

// toPhase converts cycles to units of 2^-64 cycle, dropping whole ones.
func toPhase(cycles float64) uint64 {
	_, fraction := math.Modf(math.Abs(cycles))
	if math.IsNaN(fraction) {
		return 0
	}
	phase := uint64(math.Ldexp(fraction, 64))
	if cycles < 0 {
		return -phase
	}
	return phase
}

func phasor(phase uint64) complex128 {
	return cmplx.Rect(1, float64(int64(phase))*(2*math.Pi/(1<<64)))
}

// mul is a*b in single precision, which the compiler would widen to double.
func mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

func mixGo(dst, src, turns []complex64, start complex64) {
	src, turns = src[:len(dst)], turns[:len(dst)]
	for i := range dst {
		dst[i] = mul(src[i], mul(turns[i], start))
	}
}
