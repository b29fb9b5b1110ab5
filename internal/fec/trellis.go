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

// butterfly returns the best metrics into states 2j and 2j+1, and their margins:
// by how much the path from the lower predecessor beats that from the upper.
func butterfly(lower, upper, straight, crossed int) (even, odd, evenMargin, oddMargin int) {
	evenLower, evenUpper, oddLower, oddUpper := lower+straight, upper+crossed, lower+crossed, upper+straight
	return max(evenLower, evenUpper), max(oddLower, oddUpper), evenLower - evenUpper, oddLower - oddUpper
}

// forwardDecisionsGo takes m through a block. Bit s of a step's decisions is set
// if the best path into state s comes from the upper predecessor.
func forwardDecisionsGo(decisions []uint64, m *metrics, soft []int8) {
	normalise(m)
	for t := range decisions {
		decisions[t] = decide(m, gains(soft, t))
	}
}

func decide(m *metrics, gain [4]int) (word uint64) {
	old := *m
	for j := butterflies - 1; j >= 0; j-- {
		pair := straightPair[j]
		even, odd, evenMargin, oddMargin := butterfly(int(old[j]), int(old[j+butterflies]), gain[pair&3], gain[^pair&3])
		m[2*j], m[2*j+1] = int16(even), int16(odd)
		word = word<<2 | uint64(uint32(oddMargin)>>31<<1|uint32(evenMargin)>>31) // their signs
	}
	return word
}

// advance takes m one step forward.
func advance(m, margins *metrics, gain [4]int) {
	old := *m
	for j, pair := range &straightPair {
		even, odd, evenMargin, oddMargin := butterfly(int(old[j]), int(old[j+butterflies]), gain[pair&3], gain[^pair&3])
		m[2*j], m[2*j+1] = int16(even), int16(odd)
		margins[2*j], margins[2*j+1] = int16(evenMargin), int16(oddMargin)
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
			m[j], m[j+butterflies] = int16(max(even+straight, odd+crossed)), int16(max(even+crossed, odd+straight))
			best[pair&3] = max(best[pair&3], lower+straight+even, upper+straight+odd)
			best[^pair&3] = max(best[^pair&3], lower+crossed+odd, upper+crossed+even)
		}
		extrinsic[2*t] = saturate(max(best[0b10], best[0b11]) - max(best[0b00], best[0b01]) - gain[0b10])
		extrinsic[2*t+1] = saturate(max(best[0b01], best[0b11]) - max(best[0b00], best[0b10]) - gain[0b01])
	}
}

func saturate(x int) int8 { return int8(max(-127, min(127, x))) }
