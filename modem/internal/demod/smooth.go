package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

const (
	// The modulation index is sought in these steps, so many on each side of 1.
	indexStep, indexSteps = 0.01, 3
	// It is judged by how well this many symbols add up.
	indexRun = 32
)

// The smoother's possible memories, in symbols: from a wandering phase, through fading, to a steady carrier.
var memories = [...]float32{4, 8, 16, 32, 64, 128}

// remodel chooses the modulation index and the memory that explain the symbols best.
func (c *coherent) remodel() {
	c.excess = c.bestExcess()
	c.untwist(c.excess)
	least := float32(math.Inf(1))
	for _, memory := range memories {
		// Each gain leaves its own symbol out, so this is a fair test of prediction.
		leaveOneOut(c.gain, c.flat, memory)
		var miss float32
		for k, g := range c.gain {
			miss += kernel.Power(c.flat[k] - g)
		}
		if !(miss >= least) {
			least, c.memory = miss, memory
		}
	}
	c.smooth()
	c.weigh()
}

func (c *coherent) bestExcess() float32 {
	var fits [2*indexSteps + 1]float32
	best := indexSteps
	for i := range fits {
		c.untwist(float32(i-indexSteps) * indexStep)
		var half, before complex64
		for k, v := range c.flat {
			if half += v; k%(indexRun/2) == indexRun/2-1 {
				fits[i] += kernel.Power(half + before)
				half, before = 0, half
			}
		}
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

// untwist takes out of the symbols the phase that a wrong modulation index has
// piled up, which follows the running sum of their levels.
func (c *coherent) untwist(excess float32) {
	var turned float32
	for k, p := range c.chance {
		c.twist[k] = air.Phasor(1, float64(turned*excess/2))
		c.flat[k] = kernel.MulConj(c.heard[k], c.twist[k])
		turned += 3*(p[3]-p[0]) + p[2] - p[1]
	}
}

// smooth estimates the channel's gain at each symbol.
func (c *coherent) smooth() {
	c.untwist(c.excess)
	leaveOneOut(c.gain, c.flat, c.memory)
	for k, g := range c.gain {
		c.gain[k] = kernel.Mul(g, c.twist[k])
	}
}

// leaveOneOut sets each of dst to the mean of the other values of src, with
// weights that fall off exponentially on both sides.
func leaveOneOut(dst, src []complex64, memory float32) {
	keep := 1 - 1/memory
	var sum complex64
	for k, v := range src {
		dst[k] = sum
		sum = kernel.Scale(sum, keep) + v
	}
	// The weights would add up to memory on each side, but for the ends.
	ends := min(len(src), int(6*memory))
	sum = 0
	missingAfter := float32(1)
	missingBefore := float32(math.Pow(float64(keep), float64(ends-1)))
	for k := len(src) - 1; k >= 0; k-- {
		sides := float32(2)
		if len(src)-k <= ends {
			sides, missingAfter = sides-missingAfter, missingAfter*keep
		}
		if k < ends {
			sides, missingBefore = sides-missingBefore, missingBefore/keep
		}
		dst[k] = kernel.Scale(dst[k]+sum, 1/(memory*sides))
		sum = kernel.Scale(sum, keep) + src[k]
	}
}
