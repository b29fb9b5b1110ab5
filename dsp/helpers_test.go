package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/internal/cpu"
)

// paths names the implementations that this build and processor can run.
func paths() []string {
	if cpu.Vector {
		return []string{"vector", "go"}
	}
	return []string{"go"}
}

func onPath(path string, f func()) {
	defer func(was bool) { cpu.Vector = was }(cpu.Vector)
	cpu.Vector = path == "vector"
	f()
}

func eachPath(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	for _, path := range paths() {
		onPath(path, func() { t.Run(name+"/"+path, test) })
	}
}

func benchPaths(b *testing.B, name string, samples int, work func()) {
	for _, path := range paths() {
		onPath(path, func() {
			b.Run(name+"/"+path, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					work()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(samples), "ns/sample")
			})
		})
	}
}

// noise returns samples whose parts lie within ±1.
func noise(seed uint64, n int) []complex64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(2*rng.Float32()-1, 2*rng.Float32()-1)
	}
	return x
}

// tone returns n samples of unit amplitude, starting at a time that need not be whole.
func tone(cyclesPerSample, start float64, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*cyclesPerSample*(start+float64(i))))
	}
	return x
}

func widen(x []complex64) []complex128 {
	wide := make([]complex128, len(x))
	for i, v := range x {
		wide[i] = complex128(v)
	}
	return wide
}

func narrow(wide []complex128) []complex64 {
	x := make([]complex64, len(wide))
	for i, v := range wide {
		x[i] = complex64(v)
	}
	return x
}

func energy(x ...complex64) (sum float64) {
	for _, v := range x {
		re, im := float64(real(v)), float64(imag(v))
		sum += re*re + im*im
	}
	return sum
}

// relativeError is the RMS difference over the RMS of want. It is infinite for
// NaN or a wrong length, so that no comparison passes by accident.
func relativeError(got, want []complex64) float64 {
	if len(got) != len(want) {
		return math.Inf(1)
	}
	var sum float64
	for i := range want {
		sum += energy(got[i] - want[i])
	}
	switch {
	case sum == 0:
		return 0
	case math.IsNaN(sum):
		return math.Inf(1)
	}
	return math.Sqrt(sum / energy(want...))
}

// fenced returns n samples at an offset into an allocation, and a check that
// nothing either side of them was written.
func fenced(t *testing.T, offset, n int) (inside []complex64, check func()) {
	const fence, mark = 16, 12345 + 678i
	all := make([]complex64, fence+offset+n+fence)
	for i := range all {
		all[i] = mark
	}
	start := fence + offset
	return all[start : start+n : start+n], func() {
		t.Helper()
		for i, x := range all {
			if x != mark && (i < start || i >= start+n) {
				require.Failf(t, "write out of bounds", "index %d of %d", i-start, n)
			}
		}
	}
}
