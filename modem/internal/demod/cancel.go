package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

// The replica's gain is fitted over about this many symbols on each side: enough
// to average out the other burst, and few enough to follow the carrier.
const cancelMemory = 10

// Cancel subtracts a decoded burst from x. The track must be in x's lane, and
// filter is the lane's own, which the replica has to pass as well.
func Cancel(x Signal, levels []int8, track Track, index float64, filter []float32) {
	from := max(int64(math.Floor(track.Start)), x.First)
	to := min(int64(math.Ceil(track.Start+float64(len(levels))*track.Period)), x.First+int64(len(x.Samples)))
	if from >= to {
		return
	}
	samples := x.Samples[from-x.First : to-x.First]
	wave := air.NewWaveform(levels, air.StandardPulse(), index)
	unfiltered := make([]complex64, len(samples)+len(filter)-1)
	for i := range unfiltered {
		k := (float64(from+int64(i-len(filter)/2)) - track.Start) / track.Period
		envelope, turns := wave.At(k)
		unfiltered[i] = air.Phasor(envelope, turns+track.turns(k))
	}
	replica := unfiltered[:len(samples)]
	for i := range replica {
		var sum complex64
		for t, v := range unfiltered[i:][:len(filter)] {
			sum += kernel.Scale(v, filter[t])
		}
		replica[i] = sum
	}

	// The gain is the ratio of two smoothed products, by least squares.
	product, energy := make([]complex64, len(samples)), make([]complex64, len(samples))
	for i, r := range replica {
		product[i], energy[i] = kernel.MulConj(samples[i], r), complex(kernel.Power(r), 0)
	}
	gain, scale := make([]complex64, len(samples)), product
	smear(gain, product, float32(cancelMemory*track.Period))
	smear(scale, energy, float32(cancelMemory*track.Period))
	for i, r := range replica {
		if s := real(scale[i]); s > 0 {
			samples[i] -= kernel.Mul(r, kernel.Scale(gain[i], 1/s))
		}
	}
}

// smear sets each of dst to the sum of src, with weights that fall off exponentially on both sides.
func smear(dst, src []complex64, memory float32) {
	keep := 1 - 1/memory
	var sum complex64
	for i, v := range src {
		dst[i] = sum
		sum = kernel.Scale(sum+v, keep)
	}
	sum = 0
	for i := len(src) - 1; i >= 0; i-- {
		sum = kernel.Scale(sum, keep) + src[i]
		dst[i] += sum
	}
}
