package fec

import (
	"fmt"
	"slices"
)

// A Decoder decodes frames that start and end in the zero state. Its methods
// take CodedLen(n) soft bits for n bytes, and panic on any other length. They are
// exact at any scale of input, and give the same result on every processor.
//
// The zero value is ready. A Decoder keeps its scratch space, so it stops
// allocating once it has seen its largest job. It is not safe for concurrent use.
type Decoder struct {
	decisions []uint64  // Decode: a word for each step
	rows      []metrics // List: each step's margins. Extrinsic: the metrics before it.
	list      pathList
}

// Decode appends the likeliest data to dst, by the Viterbi algorithm.
func (d *Decoder) Decode(dst []byte, soft []int8) []byte {
	steps := stepsIn(soft)
	d.decisions = resize(d.decisions, steps)
	m := terminal()
	for from := 0; from < steps; from += blockSteps {
		to := min(from+blockSteps, steps)
		forwardDecisions(d.decisions[from:to], &m, soft[2*from:2*to])
	}
	dst, data := extend(dst, steps/8)
	traceBack(data, d.decisions[memory:])
	return dst
}

// traceBack follows the decisions back from the zero state. The decision taken
// at each step is the data bit of six steps before.
func traceBack(data []byte, decisions []uint64) {
	var state uint64
	back := func(word uint64) { state = state>>1 | word>>(state%states)&1<<(memory-1) }
	for i := len(data) - 1; i >= 0; i-- {
		words := (*[8]uint64)(decisions[8*i:])
		back(words[7])
		back(words[6])
		back(words[5])
		back(words[4])
		back(words[3])
		back(words[2])
		low := state
		back(words[1])
		back(words[0])
		data[i] = byte(state<<2 | low)
	}
}

// Extrinsic appends to dst what all the other soft bits say of each coded bit,
// by the max-log BCJR algorithm. The values are on the scale of the input, so
// that the sum of the two is the posterior, and saturate at ±127.
func (d *Decoder) Extrinsic(dst, soft []int8) []int8 {
	steps := stepsIn(soft)
	d.rows = resize(d.rows, steps)
	m := terminal()
	for from := 0; from < steps; from += blockSteps {
		to := min(from+blockSteps, steps)
		forwardMetrics(d.rows[from:to], &m, soft[2*from:2*to])
	}
	dst, extrinsic := extend(dst, len(soft))
	m = terminal()
	// The same blocks as on the way forward, or the sum of the metrics could overflow.
	for from := (steps - 1) / blockSteps * blockSteps; from >= 0; from -= blockSteps {
		to := min(from+blockSteps, steps)
		backward(d.rows[from:to], &m, soft[2*from:2*to], extrinsic[2*from:2*to])
	}
	return dst
}

// stepsIn returns the length of a frame's trellis.
func stepsIn(soft []int8) int {
	if len(soft) != CodedLen(len(soft)/16) {
		panic(fmt.Sprintf("fec: %d soft bits are not a whole frame; pass CodedLen(n) of them", len(soft)))
	}
	return len(soft) / 2
}

// resize returns scratch space of n elements, in s if it has room.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// extend lengthens s by n elements, which the caller must set.
func extend[T any](s []T, n int) (whole, added []T) {
	whole = slices.Grow(s, n)[:len(s)+n]
	return whole, whole[len(s):]
}
