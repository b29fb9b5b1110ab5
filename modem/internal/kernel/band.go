package kernel

import (
	"math"
	"unsafe"
)

// GroupBins is the number of bins whose power LinePower sums.
const GroupBins = 8

// FloorGroups is the number of groups around a bin that Score compares it with.
const FloorGroups = 5

// energyGo returns the sum and the greatest of the samples' squared magnitudes.
func energyGo(x []complex64) (sum, peak float32) {
	var top uint32 // compared as in greater
	for _, v := range x {
		p := Power(v)
		sum += p
		top = max(top, math.Float32bits(p))
	}
	return sum, math.Float32frombits(top)
}

// linePowerGo sets power[k] to |x[k] - x[k+1]|², which is the spectrum under a
// sine window half a bin above k, and sums it in groups.
func linePowerGo(power, groups []float32, x []complex64) {
	for g := range groups {
		bins, in := power[g*GroupBins:][:GroupBins], x[g*GroupBins:][:GroupBins+1]
		var sum float32
		for i := range bins {
			re, im := real(in[i])-real(in[i+1]), imag(in[i])-imag(in[i+1])
			bins[i] = re*re + im*im
			sum += bins[i]
		}
		groups[g] = sum
	}
}

// scoreGo rates each bin against its surroundings: scale times its power over
// the sum of groups[g:g+FloorGroups] for its group g, rounded, at most limit.
func scoreGo(scores []uint8, power, groups []float32, scale float32, limit uint8) {
	for g := range len(scores) / GroupBins {
		around := groups[g:][:FloorGroups]
		gain := scale / (around[0] + around[1] + around[2] + around[3] + around[4] + tiny)
		out := scores[g*GroupBins:][:GroupBins]
		for i, p := range power[g*GroupBins:][:GroupBins] {
			if score := p*gain + 0.5; score < float32(limit) {
				out[i] = uint8(score)
			} else {
				out[i] = limit
			}
		}
	}
}

// exceedGo adds the rows, which must not overflow, into sum, and appends to
// hot the index of each sum that is above threshold.
func exceedGo(hot []int32, sum []uint8, rows [][]uint8, threshold uint8) []int32 {
	copy(sum, rows[0])
	total := words(sum)
	for _, row := range rows[1:] {
		for i, scores := range words(row)[:len(total)] {
			total[i] += scores
		}
	}
	const ones, tops = ^uint(0) / 0xff, ^uint(0) / 0xff << 7
	lift := ones * uint(127-min(threshold, 127)) // sets the top bit of any byte that is above threshold
	for i, w := range total {
		if (w&^tops+lift|w)&tops == 0 {
			continue
		}
		for k := i * wordBytes; k < (i+1)*wordBytes; k++ {
			if sum[k] > threshold {
				hot = append(hot, int32(k))
			}
		}
	}
	return hot
}

const wordBytes = int(unsafe.Sizeof(uint(0)))

// words views bytes as machine words. On 32-bit ARM, encoding/binary would load them singly.
func words(b []uint8) []uint {
	return unsafe.Slice((*uint)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/wordBytes)
}

// shapeGo sets dst[i] to src[i] * gain[i] * turn.
func shapeGo(dst, src []complex64, gain []float32, turn complex64) {
	src, gain = src[:len(dst)], gain[:len(dst)]
	for i := range dst {
		dst[i] = Mul(Scale(src[i], gain[i]), turn)
	}
}
