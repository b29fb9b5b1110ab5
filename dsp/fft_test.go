package dsp

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/dsp/fourier"
)

func mustFFT(t testing.TB, n int) *FFT {
	t.Helper()
	f, err := NewFFT(n)
	require.NoError(t, err)
	return f
}

func TestFFTMatchesGonum(t *testing.T) {
	largest := 1 << 20
	if testing.Short() {
		largest = 1 << 15
	}
	for n := 2; n <= largest; n *= 2 {
		src, f := noise(uint64(n), n), mustFFT(t, n)
		forward := narrow(fourier.CoefficientsRadix2(widen(src)))
		inverse := narrow(fourier.SequenceRadix2(widen(src)))
		eachPath(t, fmt.Sprint(n), func(t *testing.T) {
			dst, kept := make([]complex64, n), slices.Clone(src)
			f.Forward(dst, src)
			require.Less(t, relativeError(dst, forward), 3e-7)
			f.Inverse(dst, src)
			require.Less(t, relativeError(dst, inverse), 3e-7)
			require.True(t, slices.Equal(kept, src), "src changed")
			f.Inverse(kept, kept)
			require.True(t, slices.Equal(dst, kept), "differs in place")
		})
	}
}

func TestFFTAtEveryAlignment(t *testing.T) {
	for _, n := range []int{16, 32, 64, 256, 8192} {
		f, src, want := mustFFT(t, n), noise(1, n), make([]complex64, n)
		f.Forward(want, src)
		for offset := range 8 {
			dst, check := fenced(t, offset, n)
			f.Forward(dst, append(make([]complex64, 7-offset), src...)[7-offset:])
			require.True(t, slices.Equal(want, dst), "%d points at offset %d", n, offset)
			check()
		}
	}
}

func TestFFTsOfOneSizeRunTogether(t *testing.T) {
	const n = 8192
	src := noise(1, n)
	want := narrow(fourier.CoefficientsRadix2(widen(src)))
	var wg sync.WaitGroup
	for range 4 {
		f := mustFFT(t, n)
		wg.Go(func() {
			dst := make([]complex64, n)
			for range 5 {
				if f.Forward(dst, src); !(relativeError(dst, want) < 3e-7) {
					t.Error("wrong transform")
				}
			}
		})
	}
	wg.Wait()
}

func TestFFTRefusals(t *testing.T) {
	for _, n := range []int{-4, 0, 1, 3, 1000, 1 << 23} {
		_, err := NewFFT(n)
		require.ErrorContains(t, err, "power of two")
	}
	f, whole := mustFFT(t, 64), make([]complex64, 64)
	require.Panics(t, func() { f.Forward(whole[:63], whole) })
	require.Panics(t, func() { f.Inverse(whole, whole[:63]) })
}

func BenchmarkFFT(b *testing.B) {
	for _, n := range []int{256, 2048, 16384, 131072} {
		f, src, dst := mustFFT(b, n), noise(1, n), make([]complex64, n)
		benchPaths(b, fmt.Sprint(n), n, func() { f.Forward(dst, src) })
	}
}

func BenchmarkFFTPlan(b *testing.B) {
	for b.Loop() {
		newPlan(16384)
	}
}
