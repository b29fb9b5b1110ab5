package kernel

import "math"

// LevelRun is the number of samples that Level scales alike.
const LevelRun = 32

// LevelRMS is the RMS value of Level's output.
const LevelRMS = 32

// contrastGo measures, for the symbol that would start at each sample, how much
// stronger the upper tone is than the lower. cos and sin are the upper tone.
func contrastGo(dst []float32, x []complex64, cos, sin []float32) {
	sin = sin[:len(cos)]
	for i := range dst {
		var cRe, cIm, sRe, sIm float32
		for t, v := range x[i:][:len(cos)] {
			cRe, cIm = cRe+real(v)*cos[t], cIm+imag(v)*cos[t]
			sRe, sIm = sRe+real(v)*sin[t], sIm+imag(v)*sin[t]
		}
		dst[i] = cRe*sIm - cIm*sRe
	}
}

// levelGo scales each run of src by the energy of that run and the one before,
// so no output exceeds 8 * LevelRMS. It takes and returns the last run's energy.
func levelGo(dst []int16, src []float32, before float32) float32 {
	for i := 0; i < len(dst); i += LevelRun {
		run := src[i:][:LevelRun]
		var energy float32
		for _, v := range run {
			energy += v * v
		}
		gain := 8 * LevelRMS / float32(math.Sqrt(float64(energy+before+tiny)))
		for j, v := range run {
			dst[i+j] = int16(v * gain)
		}
		before = energy
	}
	return before
}

// syncGo correlates src with a pattern of +1 and -1 at the given offsets, and
// returns the greatest result.
func syncGo(dst, src []int16, plus, minus []int32) (peak int16) {
	clear(dst)
	gather(dst, src, minus)
	for i, v := range dst {
		dst[i] = -v
	}
	gather(dst, src, plus)
	peak = math.MinInt16
	for _, v := range dst {
		peak = max(peak, v)
	}
	return peak
}

// gather adds to dst the stretch of src at each offset, four at a time to save stores.
func gather(dst, src []int16, offsets []int32) {
	n := len(dst)
	for ; len(offsets) >= 4; offsets = offsets[4:] {
		a, b, c, d := src[offsets[0]:][:n], src[offsets[1]:][:n], src[offsets[2]:][:n], src[offsets[3]:][:n]
		for i := range dst {
			dst[i] += a[i] + b[i] + c[i] + d[i]
		}
	}
	for _, offset := range offsets {
		for i, v := range src[offset:][:n] {
			dst[i] += v
		}
	}
}

// hadamardGo replaces x, a power of two long, with its Walsh-Hadamard transform.
func hadamardGo(x []int16) {
	for i := 0; i < len(x); i += 4 { // the two shortest strides at once
		v := (*[4]int16)(x[i:])
		a, b, c, d := v[0]+v[1], v[0]-v[1], v[2]+v[3], v[2]-v[3]
		v[0], v[1], v[2], v[3] = a+c, b+d, a-c, b-d
	}
	for half := 4; half < len(x); half *= 2 {
		for start := 0; start < len(x); start += 2 * half {
			low, high := x[start:][:half], x[start+half:][:half]
			for i, a := range low {
				low[i], high[i] = a+high[i], a-high[i]
			}
		}
	}
}
