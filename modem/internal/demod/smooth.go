package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/kernel"
)

// The modulation index is sought in these steps, so many on each side of 1.
const indexStep, indexSteps = 0.01, 3

// The smoother's possible memories, in symbols: from a wandering phase, through fading, to a steady carrier.
var memories = [...]float32{4, 8, 16, 32, 64, 128}

// remodel chooses the modulation index and the memory that explain the symbols best.
func (c *coherent) remodel() {
	c.excess = c.bestExcess()
	kernel.Untwist(c.octets, c.excess)
	least := float32(math.Inf(1))
	for _, memory := range memories {
		// Each gain leaves its own symbol out, so this is a fair test of prediction.
		if miss := kernel.Smooth(c.octets, memory); !(miss >= least) {
			least, c.memory = miss, memory
		}
	}
	if c.memory != memories[len(memories)-1] {
		kernel.Smooth(c.octets, c.memory)
	}
	c.weigh()
}

func (c *coherent) bestExcess() float32 {
	var fits [2*indexSteps + 1]float32
	best := indexSteps
	for i := range fits {
		kernel.Untwist(c.octets, float32(i-indexSteps)*indexStep)
		fits[i] = kernel.Coherence(c.octets)
	}
	for i, fit := range fits {
		if fit > fits[best] {
			best = i
		}
	}
	if best == 0 || best == len(fits)-1 {
		return float32(best-indexSteps) * indexStep
	}
	below, top, above := fits[best-1], fits[best], fits[best+1]
	if !(top > below || top > above) {
		return 0
	}
	return (float32(best-indexSteps) + (above-below)/(2*(2*top-below-above))) * indexStep
}
