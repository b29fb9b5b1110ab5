package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMixerShifts(t *testing.T) {
	for _, f := range []float64{0, 0.25, -0.1234567, 1e-9, -3.7} {
		eachPath(t, fmt.Sprint(f), func(t *testing.T) {
			x := tone(0.01, 0, 3000)
			require.Less(t, relativeError(NewMixer(f).Process(x[:0], x), tone(0.01+f, 0, 3000)), 2e-7)
		})
	}
}

func TestMixerPhaseIsExactAfterAYear(t *testing.T) {
	const (
		year   = 1 << 49 // samples at 18 MS/s
		cycles = 0.125 + 1.0/(4*year)
	)
	m := NewMixer(cycles)
	m.phase = m.step * (year - mixerRun) // as that many runs would leave it
	got := m.Process(nil, tone(0, 0, 2*mixerRun))[mixerRun:]
	require.Less(t, relativeError(got, tone(0.125, 2, mixerRun)), 2e-7, "a quarter of a cycle ahead")
}

func TestLowpass(t *testing.T) {
	for _, n := range []int{100, 101} {
		var taps []complex64
		for _, h := range Lowpass(n, 0.1, 60) {
			taps = append(taps, complex(h, 0))
		}
		require.Len(t, taps, n)
		require.InDelta(t, 0, gainDB(taps, 0), 1e-5)
		require.InDelta(t, 0, gainDB(taps, 0.08), 0.02)
		require.InDelta(t, -6.02, gainDB(taps, 0.1), 0.05)
		for f := 0.12; f < 0.5; f += 0.001 {
			require.Less(t, gainDB(taps, f), -60.0)
		}
	}
	require.Equal(t, []float32{1}, Lowpass(1, 0.2, 60))
	require.Nil(t, Lowpass(0, 0.2, 60))
	require.Nil(t, Lowpass(9, 0.6, 60))
}

func TestCorrelatorMatchesDefinition(t *testing.T) {
	src := noise(1, 2500)
	for _, n := range []int{1, 6, 64} {
		pattern, want := noise(2, n), make([]complex128, len(src))
		padded := append(make([]complex64, n-1), src...)
		for i := range want {
			for k, p := range pattern {
				want[i] += cmplx.Conj(complex128(p)) * complex128(padded[i+k])
			}
		}
		eachPath(t, fmt.Sprint(n), func(t *testing.T) {
			x := slices.Clone(src)
			require.Less(t, relativeError(must(NewCorrelator(pattern)).Process(x[:0], x), narrow(want)), 5e-7)
		})
	}
	_, err := NewCorrelator(nil)
	require.ErrorContains(t, err, "empty pattern")
}

func TestResamplerIsFlatCleanAndOnTime(t *testing.T) {
	const clean = 3.16e-4 // -70 dB
	rates := [][2]float64{{48e3, 44.1e3}, {48e3, 48001}, {8e3, 48e3}, {48e3, 8e3}, {250e3, 24e3}, {24e3, 250e3}}
	if !testing.Short() {
		rates = append(rates, [2]float64{20e6, 24e3}, [2]float64{24e3, 20e6})
	}
	for _, pair := range rates {
		in, out, lower := pair[0], pair[1], min(pair[0], pair[1])
		r, n := must(NewResampler(in, out)), int(130*in/lower)
		settled := func(x []complex64) []complex64 { return x[len(x)*3/10 : len(x)*7/10] }
		for _, f := range []float64{0, 0.17, -0.33, 0.4} {
			got := r.Flush(r.Process(nil, tone(f*lower/in, 0, n)))
			want := tone(f*lower/out, 0, int(math.Ceil(float64(n)*out/in)))
			require.Len(t, got, len(want))
			require.Less(t, relativeError(settled(got), settled(want)), clean, "%v at %g", pair, f)
		}
		for _, f := range []float64{0.5, -0.52, 0.9, 2.5, -2.6, 3.1, 100.3} {
			if math.Abs(f)*lower < in/2 {
				got := settled(r.Flush(r.Process(nil, tone(f*lower/in, 0, n))))
				require.Less(t, math.Sqrt(energy(got...)/float64(len(got))), clean, "%v at %g", pair, f)
			}
		}
	}
}

func TestResamplerIsNewAfterFlush(t *testing.T) {
	for _, out := range []float64{1, 0.7, 0.01, 40} {
		r, src := must(NewResampler(1, out)), noise(1, 333)
		require.Empty(t, r.Flush(nil))
		want := r.Flush(r.Process(nil, src))
		room := make([]complex64, 0, len(want))
		require.Zero(t, testing.AllocsPerRun(1, func() { room = r.Flush(r.Process(room[:0], src)) }))
		require.Equal(t, want, room)
	}
}

func TestResamplerRefusals(t *testing.T) {
	for _, in := range []float64{0, -1, 1e9, math.NaN(), math.Inf(1)} {
		_, err := NewResampler(in, 1)
		require.ErrorContains(t, err, "positive rates within")
	}
}

func BenchmarkBlocks(b *testing.B) {
	const n = 4800
	src, dst := noise(1, n), make([]complex64, 0, 2*n)
	mixer, correlator := NewMixer(0.1), must(NewCorrelator(src[:64]))
	down, up := must(NewResampler(2.4e6, 48e3)), must(NewResampler(48e3, 2.4e6))
	benchPaths(b, "mix", n, func() { mixer.Process(dst, src) })
	benchPaths(b, "correlate64", n, func() { correlator.Process(dst, src) })
	benchPaths(b, "resampleDown50", n, func() { down.Process(dst, src) })
	benchPaths(b, "resampleUp50", n, func() { up.Process(dst, src[:n/50]) })
}
