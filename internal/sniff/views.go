package sniff

import (
	"iter"
	"math"
)

const grid = 8 // points of a trace in each symbol

// A trace is a smooth function of time.
type trace []float32

func (tr trace) at(t float64) float64 {
	x := t * grid
	if !(x >= 0 && x < float64(len(tr)-1)) {
		return 0
	}
	i := int(x)
	return float64(tr[i]) + (x-float64(i))*float64(tr[i+1]-tr[i])
}

// smoothed returns the trace through a symmetric filter with an odd number of taps.
func (tr trace) smoothed(taps []float32) trace {
	out := make(trace, len(tr))
	half := len(taps) / 2
	for i := range out {
		lo, hi := max(0, i-half), min(len(tr), i+half+1)
		var sum float32
		part := taps[lo-i+half:][:hi-lo]
		for k, v := range tr[lo:hi] {
			sum += v * part[k]
		}
		out[i] = sum
	}
	return out
}

// boxcar returns the taps that average over an even number of steps of the grid.
func boxcar(steps int) []float32 {
	taps := make([]float32, steps+1)
	for i := range taps {
		taps[i] = 1 / float32(steps)
	}
	taps[0] /= 2
	taps[steps] /= 2
	return taps
}

// rootRaisedCosine returns the filter that completes the pulse of DMR, NXDN, dPMR and their kin.
func rootRaisedCosine() []float32 {
	const rollOff, reach = 0.2, 4 * grid
	taps := make([]float32, 2*reach+1)
	for i := range taps {
		t := float64(i-reach)/grid + 1e-6 // off the formula's removable poles
		taps[i] = float32((math.Sin(math.Pi*t*(1-rollOff)) + 4*rollOff*t*math.Cos(math.Pi*t*(1+rollOff))) /
			(math.Pi * t * (1 - 16*rollOff*rollOff*t*t)) / grid)
	}
	return taps
}

// tones are evenly spaced.
type tones struct {
	levels          int
	centre, spacing float64
}

func (t tones) of(level byte) float64 { return t.centre + position(level, t.levels)*t.spacing/2 }

func (t tones) outer() float64 { return float64(t.levels-1) * t.spacing / 2 }

// A view is the output of one demodulator.
type view struct {
	value    trace   // rises evenly with the level; nil if there are four tones
	tones    []trace // otherwise, the amplitude of each
	envelope trace
	// flattery is by how much the view's errors understate its risk. Between tones
	// far apart a discriminator's noise is slight, but for clicks that flip a symbol.
	flattery float64
	// beat is the tones' spacing, if they leak into each other's filters as an edge passes.
	beat float64
	// minGain is the least rise of value for half a level. Less is noise on a carrier.
	minGain float64
}

// views yields the demodulators that suit the tones, the likeliest first.
// Which is best depends on the pulse, the noise and the transmitter's steadiness.
func (b baseband) views(t tones) iter.Seq[view] {
	return func(yield func(view) bool) {
		const minOrthogonal = 0.55 // spacing below which filters cannot tell tones apart
		if t.spacing > minOrthogonal {
			sums := make([][]complex128, t.levels)
			for level := range sums {
				sums[level] = b.toneSums(t.of(byte(level)))
			}
			for _, pieces := range []int{1, 2, grid} {
				if (pieces == 1 || float64(pieces) < t.spacing) && !yield(toneView(sums, t.spacing, pieces)) {
					return
				}
			}
		}
		pulses := [][]float32{boxcar(grid), boxcar(grid / 2)}
		if t.levels == 4 {
			pulses = [][]float32{rootRaisedCosine(), boxcar(grid), boxcar(grid / 2)}
		}
		flattery := min(12, max(1, 2*t.spacing*t.spacing))
		for _, cutoff := range []float64{1.2*t.outer() + 0.8, t.outer() + 0.4} {
			frequency, envelope := b.discriminate(t.centre, cutoff)
			for _, pulse := range pulses {
				if !yield(view{value: frequency.smoothed(pulse), envelope: envelope, flattery: flattery, minGain: max(minSpacing, 0.4*t.spacing) / 2}) {
					return
				}
			}
		}
	}
}

func (b baseband) points() int { return int(float64(len(b.x)) / b.sps() * grid) }

// toneSums returns the running sum of the signal at one frequency, at each point of the grid.
func (b baseband) toneSums(f float64) []complex128 {
	x := b.shifted(f)
	sums := make([]complex128, b.points())
	step := b.sps() / grid
	var sum complex128
	n := 0
	for i := range sums {
		edge := float64(i)*step + 0.5 // a sample stands for the time half a step either side of it
		for ; n < min(int(edge), len(x)-1); n++ {
			sum += complex128(x[n])
		}
		sums[i] = sum + complex128(x[n])*complex(edge-float64(n), 0)
	}
	return sums
}

// toneAmplitude cuts each symbol into pieces and adds their amplitudes. One piece
// is the matched filter; more make it wider, for a transmitter that wanders.
func toneAmplitude(sums []complex128, pieces int) trace {
	length := grid / pieces
	piece := make(trace, len(sums))
	for i := range len(sums) - length {
		piece[i] = float32(magnitude(sums[i+length] - sums[i]))
	}
	amplitude := make(trace, len(sums))
	for i := range len(sums) - grid {
		for k := range pieces {
			amplitude[i+grid/2] += piece[i+k*length]
		}
	}
	return amplitude
}

func toneView(sums [][]complex128, spacing float64, pieces int) view {
	v := view{envelope: make(trace, len(sums[0])), flattery: 1, beat: spacing}
	for _, tone := range sums {
		amplitude := toneAmplitude(tone, pieces)
		for i, a := range amplitude {
			v.envelope[i] = max(v.envelope[i], a)
		}
		v.tones = append(v.tones, amplitude)
	}
	if len(sums) == 2 {
		for i, low := range v.tones[0] {
			v.tones[1][i] -= low
		}
		v.value, v.tones = v.tones[1], nil
	}
	return v
}

// discriminate returns the frequency and the amplitude of the signal within centre ± cutoff.
func (b baseband) discriminate(centre, cutoff float64) (frequency, envelope trace) {
	x := b.filtered(centre, cutoff)
	phase, amplitude := make([]float64, len(x)), make([]float64, len(x))
	for n := 1; n < len(x); n++ {
		phase[n] = phase[n-1] + turn(x[n-1], x[n])
		amplitude[n] = amplitude[n-1] + magnitude(complex128(x[n]))
	}
	return b.slope(phase), b.slope(amplitude).smoothed(boxcar(grid))
}

// turn returns the phase from a to b in cycles.
func turn(a, b complex64) float64 {
	return math.Atan2(float64(real(a)*imag(b)-imag(a)*real(b)), float64(real(a)*real(b)+imag(a)*imag(b))) / (2 * math.Pi)
}

// slope returns the rise in a symbol of something that has a value at each sample.
func (b baseband) slope(sums []float64) trace {
	step := b.sps() / grid
	at := func(point float64) float64 {
		x := max(0, point*step)
		n := min(int(x), len(sums)-2)
		return sums[n] + (x-float64(n))*(sums[n+1]-sums[n])
	}
	out := make(trace, b.points())
	before := at(-0.5)
	for i := range out {
		after := at(float64(i) + 0.5)
		out[i], before = float32((after-before)*grid), after
	}
	return out
}
