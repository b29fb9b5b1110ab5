// Command fec writes the vector kernels of internal/fec. Their twins in
// trellis.go there explain the algorithm and its terms.
//
// Both targets hold the 64 metrics in order, 16 bits each. Butterfly j is then
// the same word of two registers, and a step ends by interleaving its results.
package main

import (
	"log"
	"math/bits"
)

//go:generate go run . -out ../../fec/avx2_amd64.s -stubs ../../fec/avx2_amd64.go -pkg fec

func main() {
	writeAVX2()
	if err := writeNEON("../../fec/neon"); err != nil {
		log.Fatal(err)
	}
}

// A forwardKernel takes the metrics through a block, and keeps something of each step.
type forwardKernel struct {
	name, element string
	stride        int // bytes kept for each step
}

var (
	decisions = forwardKernel{"forwardDecisions", "uint64", 8}
	margins   = forwardKernel{"forwardMargins", "[64]int16", rowBytes}
	metrics   = forwardKernel{"forwardMetrics", "[64]int16", rowBytes}

	forwardKernels = []forwardKernel{decisions, margins, metrics}
)

const (
	rowBytes          = 128
	backwardSignature = "func(before [][64]int16, m *[64]int16, soft, extrinsic []int8)"
)

func (k forwardKernel) signature() string {
	return "func(kept []" + k.element + ", m *[64]int16, soft []int8)"
}

func doc(name string) string {
	return name + "Vector is " + name + "Go for 2, 4, 6... steps. It checks no bounds."
}

// Neither polynomial taps bit 3 of a butterfly's number, so the tables below, of
// eight butterflies each, serve all sixteen in one half of the trellis.

// The branches of a butterfly, as what to XOR with the straight one's coded bits.
const (
	straight = 0b00
	crossed  = 0b11
)

// pair returns the coded bits, as 2a + b, of a branch of butterfly j.
func pair(j, branch int) int {
	const polyA, polyB = 0b1001111, 0b1101101
	a, b := bits.OnesCount(uint(2*j&polyA))&1, bits.OnesCount(uint(2*j&polyB))&1
	return (2*a + b) ^ branch
}

// taps returns two bytes for each of eight butterflies, one for each coded bit
// of the branch: `one` where that bit is 1, and otherwise 0.
func taps(half, branch int, one byte) (table []byte) {
	for j := range 8 {
		p := byte(pair(16*half+j, branch))
		table = append(table, p>>1*one, p&1*one)
	}
	return table
}

// sortByPair returns the shuffle that puts eight butterflies in order of the
// pair that their branch codes: 00, 00, 01, 01, 10, 10, 11, 11.
func sortByPair(half, branch int) []byte {
	var order []int
	for p := range 4 {
		for j := range 8 {
			if pair(16*half+j, branch) == p {
				order = append(order, j)
			}
		}
	}
	return shuffleWords(order...)
}

// shuffleWords returns the byte shuffle that picks the given 16-bit words.
func shuffleWords(words ...int) (table []byte) {
	for _, word := range words {
		table = append(table, byte(2*word), byte(2*word+1))
	}
	return table
}
