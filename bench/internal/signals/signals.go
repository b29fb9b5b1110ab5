// Package signals makes the seeded inputs on which kernels are timed.
package signals

import (
	"math/rand/v2"

	"github.com/roamsdr/roam/internal/fec"
)

// Noise returns n samples within ±1.
func Noise(n int) []complex64 {
	rng, samples := rand.New(rand.NewPCG(1, 0)), make([]complex64, n)
	for i := range samples {
		samples[i] = complex(2*rng.Float32()-1, 2*rng.Float32()-1)
	}
	return samples
}

// Frame returns n random bytes, and their coded soft bits with a little noise.
func Frame(n int) (data []byte, soft []int8) {
	rng, data := rand.New(rand.NewPCG(2, 0)), make([]byte, n)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	for _, bit := range fec.Encode(nil, data) {
		soft = append(soft, int8(40*int(bit)-36+rng.IntN(32)))
	}
	return data, soft
}
