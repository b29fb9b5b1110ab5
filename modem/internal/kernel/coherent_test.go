package kernel

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestApproximations(t *testing.T) {
	for v := -30.0; v < 30; v += 0.0137 {
		assert.InEpsilon(t, math.Exp(-math.Abs(v)), decay(float32(v)), 2e-4)
		assert.InDelta(t, math.Log1p(math.Exp(v)), Softplus(float32(v)), 1e-3)
		assert.Less(t, cmplx.Abs(cmplx.Rect(1, 2*math.Pi*v)-complex128(unit(float32(v)))), 1e-4)
	}
}

// The symbols do not fill the last octet, whose spare lanes must count for nothing.
func TestStepsRecoverACleanBurst(t *testing.T) {
	const symbols, excess, late = 77, 0.02, 0.01
	b := newBench(offsetBy(0))
	y, bits := make([]Tones, symbols), []int8{}
	var turned float32
	for k := range y {
		a := b.rng.IntN(4)
		y[k][a] = complex64(cmplx.Rect(2, 1+float64(math.Pi*excess*turned+late*level(a))))
		turned += level(a)
		bits = append(bits, [4][]int8{{-127, -127}, {-127, 127}, {127, 127}, {127, -127}}[a]...)
	}
	bothWays(func() {
		octets, weight := filled(b, Octets(symbols), b.octet), &[4]float32{10, 10, 10, 10}
		prior, soft := make([]float32, bitsIn(octets, true)), make([]int8, bitsIn(octets, true))
		Spread(octets, y)
		PowerOdds(octets, 10)
		Choose(octets, prior, true)
		Untwist(octets, 0)
		twisted := Coherence(octets)
		Untwist(octets, excess)
		assert.Greater(t, Coherence(octets), twisted)
		assert.Less(t, Smooth(octets, 32), float32(0.3))
		assert.InEpsilon(t, 4*symbols, SignalEnergy(octets), 0.002)
		for _, noise := range Residue(octets) {
			assert.InDelta(t, 0, noise, 0.2)
		}
		pull, stiffness := Lateness(octets, weight)
		assert.InEpsilon(t, late, pull/stiffness, 0.1)
		GainOdds(octets, weight)
		SoftBits(soft, octets, prior, true, 8)
		assert.Equal(t, bits, soft[:2*symbols])
	})
}
