package kernel

import (
	"math"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/roamsdr/roam/internal/cpu"
)

var nan, inf = float32(math.NaN()), float32(math.Inf(1))

func inPlainGo(do func()) {
	defer func(was bool) { cpu.Vector = was }(cpu.Vector)
	cpu.Vector = false
	do()
}

func bothWays(do func()) {
	do()
	inPlainGo(do)
}

func eachSubject(t *testing.T, test func(t *testing.T, s subject)) {
	for _, s := range subjects {
		t.Run(s.name, func(t *testing.T) { test(t, s) })
	}
}

func TestAgreesWithTwin(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		for _, n := range append(s.lengths, s.usual) {
			var want []float64
			inPlainGo(func() { want = s.prepare(newBench(offsetBy(0)), n).outcome() })
			assertClose(t, want, s.prepare(newBench(offsetBy(0)), n).outcome(), s.rounded, "length ", n)
		}
	})
}

func TestAlignmentChangesNothing(t *testing.T) {
	alignments := 32
	if testing.Short() {
		alignments = 4
	}
	eachSubject(t, func(t *testing.T, s subject) {
		for _, n := range s.lengths {
			want := s.prepare(newBench(offsetBy(0)), n).outcome()
			for steps := 1; steps < alignments; steps++ {
				assert.Equal(t, want, s.prepare(newBench(offsetBy(steps)), n).outcome(), "length %d, offset %d", n, steps)
			}
		}
	})
}

func TestShortSlicePanics(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		n, counter := s.lengths[len(s.lengths)-1], newBench(offsetBy(0))
		s.prepare(counter, n)
		for stint := 1; stint <= counter.slices; stint++ {
			if stint != s.elastic {
				b := newBench(offsetBy(0))
				b.stint = stint
				bothWays(func() { b.slices = 0; assert.Panics(t, s.prepare(b, n).run, "slice %d", stint) })
			}
		}
	})
}

func TestPlaceOutOfRangePanics(t *testing.T) {
	dst, src := make([]int16, 32), make([]int16, 40)
	for at := range 6 {
		for _, bad := range []int32{-1, 9, math.MinInt32} {
			offsets := make([]int32, 6)
			offsets[at] = bad
			assert.Panics(t, func() { Sync(dst, src, offsets, nil) })
			assert.Panics(t, func() { Sync(dst, src, nil, offsets) })
		}
	}
	y, x, bank := make([]Tones, 3), make([]complex64, 100), &Bank{make([]Tap, 2<<PhaseBits), 2}
	assert.Panics(t, func() { Match(y, x, bank, 0, 1<<63, 1, 1) }, "a step that wraps round")
	assert.Panics(t, func() { Match(y, x, bank, math.MaxUint64, 1, 1, 1) }, "a start that wraps round")
	assert.Panics(t, func() { Match(y, x, &Bank{bank.Taps, 1}, 0, 1, 1, 1) }, "an odd filter")
}

func TestSilenceAgreesWithTwin(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		var outcomes [][]float64
		bothWays(func() {
			b := newBench(offsetBy(0))
			b.odd = []float32{0}
			outcomes = append(outcomes, s.prepare(b, s.lengths[len(s.lengths)-1]).outcome())
		})
		assertClose(t, outcomes[1], outcomes[0], false)
	})
}

func TestWildValuesDoNoHarm(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		bothWays(func() {
			b := newBench(offsetBy(0))
			b.odd = []float32{nan, -nan, inf, -inf, math.MaxFloat32, math.SmallestNonzeroFloat32, 0}
			call := s.prepare(b, s.lengths[len(s.lengths)-1])
			assert.NotPanics(t, call.run)
			if s.rounded && s.name != "Level" {
				assert.NotContains(t, call.result(), float64(math.MinInt8), "a soft bit that cannot be negated")
			}
		})
	})
}

func TestEnergyShowsWildSamples(t *testing.T) {
	bothWays(func() {
		for _, wild := range []complex64{complex(nan, 0), complex(1, -nan), complex(-inf, 0), complex(0, 1e30)} {
			for at := range 64 {
				b := newBench(offsetBy(0))
				x := filled(b, 64, b.sample)
				x[at] = wild
				sum, peak := Energy(x)
				assert.False(t, sum <= math.MaxFloat32 || peak <= math.MaxFloat32, "%v at %d: sum %g, peak %g", wild, at, sum, peak)
			}
		}
	})
}

func TestNaNScoresTheLimitAndLevelsToZero(t *testing.T) {
	bothWays(func() {
		values, scores, levels := make([]float32, 32), make([]uint8, 32), make([]int16, 32)
		values[20] = nan
		Score(scores, values, values, 1, 51)
		assert.EqualValues(t, 51, scores[20])
		Level(levels, values, 0)
		assert.Equal(t, make([]int16, 32), levels)
	})
}

// The twins of these three are not plain enough to be taken on trust.

func TestExceedAtEveryThreshold(t *testing.T) {
	row, sum := make([]uint8, 256), make([]uint8, 256)
	for i := range row {
		row[i] = uint8(37 * i)
	}
	bothWays(func() {
		for threshold := range 256 {
			want := []int32{}
			for i, v := range row {
				if int(v) > threshold {
					want = append(want, int32(i))
				}
			}
			assert.Equal(t, want, Exceed(make([]int32, 0, 256), sum, [][]uint8{row}, uint8(threshold)))
		}
	})
}

func TestSyncCorrelates(t *testing.T) {
	b := newBench(offsetBy(0))
	dst, src := make([]int16, 32), filled(b, 50, b.level)
	bothWays(func() {
		peak, want := Sync(dst, src, []int32{0, 11}, []int32{18}), int16(math.MinInt16)
		for i, got := range dst {
			assert.Equal(t, src[i]+src[i+11]-src[i+18], got)
			want = max(want, got)
		}
		assert.Equal(t, want, peak)
	})
}

func TestHadamardOfAnImpulseIsAWalshFunction(t *testing.T) {
	bothWays(func() {
		const at = 0b1011001
		x := make([]int16, 128)
		x[at] = 1
		Hadamard(x)
		for i, got := range x {
			assert.EqualValues(t, 1-2*(bits.OnesCount(uint(i&at))%2), got)
		}
	})
}

func TestArgumentsStayOnTheStack(t *testing.T) {
	bothWays(func() {
		assert.Zero(t, testing.AllocsPerRun(3, func() {
			var (
				x       [64]complex64
				f, g    [64]float32
				bytes   [32]uint8
				hot     [32]int32
				levels  [32]int16
				soft    [32]int8
				y       [16]Tones
				runs    [1]Run
				filters [2 << PhaseBits]Tap
			)
			Energy(x[:])
			LinePower(f[:], g[:4], x[:])
			Score(bytes[:], f[:], g[:], 1, 1)
			Exceed(hot[:0], bytes[:], [][]uint8{bytes[:]}, 1)
			Shape(x[:32], x[32:], f[:], 1)
			Contrast(f[:32], x[:], g[:5], g[:5])
			Level(levels[:], f[:], 0)
			Sync(levels[:], levels[:], hot[:1], hot[:1])
			Hadamard(levels[:])
			Match(y[:], x[:], &Bank{filters[:], 2}, 0, 1, 1, 1)
			Summarise(runs[:], y[:])
			SliceTwo(soft[:], y[:], 1)
			SliceFour(soft[:], y[:], 1)

			octets, weight := make([]Octet, 2), [4]float32{}
			Spread(octets, y[:])
			PowerOdds(octets, 1)
			GainOdds(octets, &weight)
			Choose(octets, f[:], true)
			SoftBits(soft[:], octets, f[:], true, 1)
			Untwist(octets, 0)
			Coherence(octets)
			Smooth(octets, 4)
			Residue(octets)
			Lateness(octets, &weight)
		}))
	})
}

func BenchmarkKernel(b *testing.B) {
	for _, s := range subjects {
		if s.usual == 0 {
			continue
		}
		measure := func(b *testing.B) {
			call := s.prepare(newBench(offsetBy(0)), s.usual)
			for b.Loop() {
				call.run()
			}
		}
		if cpu.Vector {
			b.Run(s.name+"/vector", measure)
		}
		inPlainGo(func() { b.Run(s.name+"/plain", measure) })
	}
}
