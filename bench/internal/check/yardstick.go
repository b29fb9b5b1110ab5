package check

import (
	"math/cmplx"

	"gonum.org/v1/gonum/blas/cblas64"

	"github.com/roamsdr/roam/bench/internal/signals"
)

// A yardstick is fixed work of the receiver's two kinds: vector arithmetic on
// floats, from gonum's assembly, and plain Go. It calls no code of roam's, so it
// follows the machine's speed alone. Any change to it needs a new baseline.
type yardstick struct {
	x, y    cblas64.Vector
	metrics [2][64]int32
}

func newYardstick() *yardstick {
	const n = 16384 // as the band's FFT, so that the same caches serve
	vector := func() cblas64.Vector { return cblas64.Vector{N: n, Inc: 1, Data: signals.Noise(n)} }
	return &yardstick{x: vector(), y: vector()}
}

func (s *yardstick) run() {
	for i := range 500 {
		cblas64.Axpy(complex64(cmplx.Rect(1, float64(i))), s.x, s.y)
		sum := cblas64.Dotc(s.x, s.y)
		for step := range int32(128) {
			s.addCompareSelect(&s.metrics[step&1], &s.metrics[1-step&1], (int32(real(sum))+step)&63)
		}
	}
}

func (*yardstick) addCompareSelect(next, last *[64]int32, branch int32) {
	for i := range 32 {
		cost := branch ^ int32(i)
		a, b := last[i]-last[0], last[i+32]-last[0]
		next[2*i], next[2*i+1] = max(a+cost, b-cost), max(a-cost, b+cost)
	}
}
