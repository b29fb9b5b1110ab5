package device

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func tone(hz float64, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*hz*float64(i)/BurstRate))
	}
	return x
}

func upconvert(t require.TestingT, burst []complex64, rate, offset float64, piece func() int) (out []complex64) {
	u, err := NewUpconverter(burst, rate, offset, 0.5)
	require.NoError(t, err)
	for p := u.Next(piece()); len(p) > 0; p = u.Next(piece()) {
		out = append(out, p...)
	}
	return out
}

// All that is not the tone, images included, is 65 dB down.
func TestUpconvertedToneIsPure(t *testing.T) {
	for _, rate := range []float64{24e3, 48e3, 250e3, 1.2e6, 2.4e6, 8e6 * (1 + 17e-6)} {
		offset := rate / 10
		out := upconvert(t, tone(7200, 960), rate, offset, func() int { return 1000 })
		assert.InDelta(t, rate/50, len(out), 1+rate/straightLineRate)
		middle := out[len(out)/4 : len(out)*3/4]
		var mean complex128
		var power float64
		for i, x := range middle {
			y := complex128(x) * cmplx.Rect(1, -2*math.Pi*(offset+7200)*float64(i)/rate)
			mean += y / complex(float64(len(middle)), 0)
			power += real(y*cmplx.Conj(y)) / float64(len(middle))
		}
		assert.InDelta(t, 0.5, cmplx.Abs(mean), 0.005, rate)
		assert.Less(t, 1-real(mean*cmplx.Conj(mean))/power, math.Pow(10, -6.5), rate)
	}
}

func TestUpconverterMayBeReadInAnyPieces(t *testing.T) {
	burst := tone(2400, 120)
	want := upconvert(t, burst, 1.2e6, -3e5, func() int { return 1 << 20 })
	rapid.Check(t, func(t *rapid.T) {
		sizes, i := rapid.SliceOfN(rapid.IntRange(1, 2000), 1, 8).Draw(t, "sizes"), 0
		require.True(t, slices.Equal(want, upconvert(t, burst, 1.2e6, -3e5, func() int { i++; return sizes[i%len(sizes)] })))
	})
}

func BenchmarkUpconverter(b *testing.B) {
	burst := tone(2400, BurstRate/10)
	for _, rate := range []float64{2.4e6, 8e6 * (1 + 17e-6)} {
		b.Run(fmt.Sprintf("%.1fM", rate/1e6), func(b *testing.B) {
			for b.Loop() {
				u, err := NewUpconverter(burst, rate, 262.5e3, 0.9)
				require.NoError(b, err)
				for len(u.Next(1<<17)) > 0 {
					continue
				}
			}
			b.ReportMetric(100*b.Elapsed().Seconds()/(0.1*float64(b.N)), "%core")
		})
	}
}
