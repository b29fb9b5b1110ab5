package fec

import (
	"math"
	"math/rand/v2"
	"slices"
)

// This file holds the test signals, and slow decoders that are plainly right.

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

func randomBytes(rng *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}

// transmit returns the coded bits of data as ±1 in white noise. At rate 1/2 the
// noise variance is the inverse of Eb/N0.
func transmit(rng *rand.Rand, data []byte, ebN0dB float64) (received []float64) {
	sigma := math.Pow(10, -ebN0dB/20)
	for _, bit := range Encode(nil, data) {
		received = append(received, 2*float64(bit)-1+sigma*rng.NormFloat64())
	}
	return received
}

func quantise(received []float64, scale float64) (soft []int8) {
	for _, x := range received {
		soft = append(soft, saturate(int(math.Round(x*scale))))
	}
	return soft
}

func noisyFrame(rng *rand.Rand, n int, ebN0dB float64) []int8 {
	return quantise(transmit(rng, randomBytes(rng, n), ebN0dB), 32)
}

// awkwardFrames returns frames of n bytes that strain the range of the metrics,
// are full of ties, or keep paths from merging.
func awkwardFrames(rng *rand.Rand, n int) map[string][]int8 {
	one, other := Encode(nil, randomBytes(rng, n)), Encode(nil, randomBytes(rng, n))
	frames := map[string][]int8{"noisy": noisyFrame(rng, n, 1)}
	for _, kind := range []struct {
		name string
		bit  func(i int) int8
	}{
		{"clean", func(i int) int8 { return int8(255*int(one[i]) - 128) }},
		{"two frames at once", func(i int) int8 { return 127 * (int8(one[i]+other[i]) - 1) }},
		{"uniform", func(int) int8 { return int8(rng.Uint32()) }},
		{"extremes", func(int) int8 { return int8(255*rng.IntN(2) - 128) }},
		{"faint", func(int) int8 { return int8(rng.IntN(3) - 1) }},
		{"all unknown", func(int) int8 { return 0 }},
		{"all highest", func(int) int8 { return 127 }},
		{"all lowest", func(int) int8 { return -128 }},
	} {
		for i := range one {
			frames[kind.name] = append(frames[kind.name], kind.bit(i))
		}
	}
	return frames
}

// score returns the metric of the path that data takes.
func score(data []byte, soft []int8) (sum int) {
	for i, bit := range Encode(nil, data) {
		sum += int(bit) * int(soft[i])
	}
	return sum
}

func floats(soft []int8) (received []float64) {
	for _, x := range soft {
		received = append(received, float64(x))
	}
	return received
}

// branchGain is the metric of the branch whose last seven input bits are register.
// It leads from state register/2 to state register%64.
func branchGain(received []float64, t, register int) float64 {
	a, b := outputs(uint8(register))
	return float64(a)*received[2*t] + float64(b)*received[2*t+1]
}

func floatTerminal() (m [states]float64) {
	for s := 1; s < states; s++ {
		m[s] = math.Inf(-1)
	}
	return m
}

// floatForward returns the best metric into each state, before every step and after the last.
func floatForward(received []float64) [][states]float64 {
	m := make([][states]float64, len(received)/2+1)
	m[0] = floatTerminal()
	for t := range len(m) - 1 {
		for s := range states {
			m[t+1][s] = max(m[t][s/2]+branchGain(received, t, s), m[t][s/2+32]+branchGain(received, t, s+64))
		}
	}
	return m
}

func floatDecode(received []float64) []byte {
	m := floatForward(received)
	data := make([]byte, len(received)/16+1)
	for t, s := len(m)-2, 0; t >= 0; t-- {
		data[t/8] |= byte(s%2) << (7 - t%8)
		if m[t][s/2+32]+branchGain(received, t, s+64) > m[t][s/2]+branchGain(received, t, s) {
			s += 64
		}
		s /= 2
	}
	return data[:len(data)-1]
}

func floatExtrinsic(soft []int8) []int8 {
	received := floats(soft)
	before, after := floatForward(received), floatTerminal()
	extrinsic := make([]int8, len(soft))
	for t := len(soft)/2 - 1; t >= 0; t-- {
		never := math.Inf(-1)
		best := [2][2]float64{{never, never}, {never, never}} // by coded bit, then by its value
		var onward [2 * states]float64
		for register := range onward {
			onward[register] = branchGain(received, t, register) + after[register%states]
			a, b := outputs(uint8(register))
			whole := before[t][register/2] + onward[register]
			best[0][a], best[1][b] = max(best[0][a], whole), max(best[1][b], whole)
		}
		for s := range after {
			after[s] = max(onward[2*s], onward[2*s+1])
		}
		for i, by := range best {
			extrinsic[2*t+i] = int8(max(-127, min(127, by[1]-by[0]-received[2*t+i])))
		}
	}
	return extrinsic
}

// bestScores returns the k largest path metrics, in order, by keeping k at every state.
func bestScores(soft []int8, k int) []int {
	received := floats(soft)
	lists := [states][]int{{0}}
	for t := range len(soft) / 2 {
		var next [states][]int
		for register := range 2 * states {
			gain := int(branchGain(received, t, register))
			for _, m := range lists[register/2] {
				next[register%states] = append(next[register%states], m+gain)
			}
		}
		for s, list := range next {
			lists[s] = largest(list, k)
		}
	}
	return lists[0]
}

func largest(scores []int, k int) []int {
	slices.Sort(scores)
	slices.Reverse(scores)
	return scores[:min(k, len(scores))]
}
