package fec

// This file is the trellis in plain Go: the specification of the vector
// kernels, which must agree with it bit for bit.
//
// A path's metric is the sum of the soft bits at which it codes a 1, so the
// likeliest path has the largest. States j and j+32 both lead to 2j and 2j+1.
// Both polynomials tap the newest and the oldest bit, so two branches of that
// butterfly, j to 2j and j+32 to 2j+1, code the same pair of bits, and the two
// that cross code its complement.

// metrics holds a number for each state.
type metrics = [states]int16

const (
	butterflies = states / 2

	// A step moves a metric by at most 256, and any state is six steps from any
	// other, so the metrics at one time lie within 1536 of each other. A kernel
	// first makes them relative to state 0; then they, and the sum of a forward
	// and a backward metric, fit 16 bits for a block of this many steps.
	blockSteps = 64

	// unreachable is the metric of a state in which a frame cannot start or end.
	// A path through one loses by more than maxLoss, whatever the input.
	unreachable = -8192
)

// straightPair holds the coded bits, as 2a + b, of the branch from j to 2j.
var straightPair = func() (pairs [butterflies]uint8) {
	for j := range pairs {
		a, b := outputs(uint8(2 * j))
		pairs[j] = 2*a + b
	}
	return pairs
}()

// terminal returns the metrics at either end of a frame.
func terminal() (m metrics) {
	for s := 1; s < states; s++ {
		m[s] = unreachable
	}
	return m
}

func normalise(m *metrics) {
	origin := m[0]
	for s := range m {
		m[s] -= origin
	}
}

// gains returns what each pair of coded bits adds to a path at step t.
func gains(soft []int8, t int) [4]int {
	a, b := int(soft[2*t]), int(soft[2*t+1])
	return [4]int{0, b, a, a + b}
}

// advance takes m one step forward. Each state has two predecessors, and its
// margin is by how much the path from the lower one beats that from the upper.
func advance(m, margins *metrics, gain [4]int) {
	old := *m
	for j, pair := range &straightPair {
		straight, crossed := gain[pair&3], gain[^pair&3]
		lower, upper := int(old[j]), int(old[j+butterflies])
		even, odd := lower+straight-upper-crossed, lower+crossed-upper-straight
		margins[2*j], margins[2*j+1] = int16(even), int16(odd)
		m[2*j], m[2*j+1] = int16(upper+crossed+positive(even)), int16(upper+straight+positive(odd))
	}
}

// positive is max(x, 0) without a branch, which noise would make unpredictable.
func positive(x int) int { return x &^ (x >> 31) }

// forwardDecisionsGo takes m through a block. Bit s of a step's decisions is set
// if the best path into state s comes from the upper predecessor.
func forwardDecisionsGo(decisions []uint64, m *metrics, soft []int8) {
	normalise(m)
	var margins metrics
	for t := range decisions {
		advance(m, &margins, gains(soft, t))
		var word uint64
		for s := 0; s < states; s += 4 {
			four := uint64(uint16(margins[s])) | uint64(uint16(margins[s+1]))<<16 |
				uint64(uint16(margins[s+2]))<<32 | uint64(uint16(margins[s+3]))<<48
			const signs, gather = 0x8000_8000_8000_8000, 1 | 1<<15 | 1<<30 | 1<<45
			word = word>>4 | (four&signs*gather)&(0xF<<60) // the product has the four signs at its top
		}
		decisions[t] = word
	}
}

// forwardMarginsGo takes m through a block and keeps every step's margins.
func forwardMarginsGo(margins []metrics, m *metrics, soft []int8) {
	normalise(m)
	for t := range margins {
		advance(m, &margins[t], gains(soft, t))
	}
}

// forwardMetricsGo takes m through a block and keeps it as it was before every step.
func forwardMetricsGo(before []metrics, m *metrics, soft []int8) {
	normalise(m)
	var margins metrics
	for t := range before {
		before[t] = *m
		advance(m, &margins, gains(soft, t))
	}
}

// backwardGo takes m, the best metric from each state to the end of the frame,
// back through a block, and joins it with the forward metrics to give each coded
// bit's extrinsic value.
func backwardGo(before []metrics, m *metrics, soft, extrinsic []int8) {
	normalise(m)
	for t := len(before) - 1; t >= 0; t-- {
		gain, after := gains(soft, t), *m
		const none = -1 << 16
		best := [4]int{none, none, none, none} // the best whole path that codes each pair here
		for j, pair := range &straightPair {
			straight, crossed := gain[pair&3], gain[^pair&3]
			lower, upper := int(before[t][j]), int(before[t][j+butterflies])
			even, odd := int(after[2*j]), int(after[2*j+1])
			m[j], m[j+butterflies] = int16(larger(even+straight, odd+crossed)), int16(larger(even+crossed, odd+straight))
			best[pair&3] = larger(best[pair&3], straight+larger(lower+even, upper+odd))
			best[^pair&3] = larger(best[^pair&3], crossed+larger(lower+odd, upper+even))
		}
		extrinsic[2*t] = saturate(larger(best[0b10], best[0b11]) - larger(best[0b00], best[0b01]) - gain[0b10])
		extrinsic[2*t+1] = saturate(larger(best[0b01], best[0b11]) - larger(best[0b00], best[0b10]) - gain[0b01])
	}
}

func larger(x, y int) int { return y + positive(x-y) }

func saturate(x int) int8 { return int8(max(-127, min(127, x))) }
