package dsp

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"sync"
	"unsafe"
)

// fftPlan is everything about a transform that depends only on its size.
//
// Each pass splits every block of lines into four (or two). A block holds what
// is needed for the output lines whose index leaves one remainder, its residue,
// when divided by the number of blocks. All its butterflies share their twiddles.
type fftPlan struct {
	n     int
	roots []complex64 // for sizes below minLanedFFT, in place of all the rest

	halving   *line       // the radix-2 pass, if the number of lines is an odd power of two
	passes    [][]twiddle // by pass, then block
	lastPass  []twiddle   // by residue
	lastOrder []int32     // the block that has each residue
}

// twiddle is what a radix-4 butterfly multiplies its last three inputs by.
type twiddle [3]line

var fftPlans [maxFFTBits + 1]struct {
	once sync.Once
	plan *fftPlan
}

func sharedPlan(sizeBits int) *fftPlan {
	shared := &fftPlans[sizeBits]
	shared.once.Do(func() { shared.plan = newPlan(1 << sizeBits) })
	return shared.plan
}

func newPlan(n int) *fftPlan {
	p := &fftPlan{n: n}
	if n < minLanedFFT {
		for k := range n {
			p.roots = append(p.roots, complex64(root(k, n)))
		}
		return p
	}
	lines := n / lanes
	residues := []int{0}
	if bits.TrailingZeros(uint(lines))%2 == 1 {
		p.halving = &alignedLines(1)[0]
		for lane, bin := range laneBins {
			p.halving.set(lane, complex64(root(bin, 2*lanes)))
		}
		residues = []int{0, 1}
	}
	for 4*len(residues) < lines {
		p.passes = append(p.passes, twiddlesFor(residues))
		residues = splitResidues(residues)
	}
	p.lastOrder = make([]int32, len(residues))
	for block, residue := range residues {
		p.lastOrder[residue] = int32(block)
	}
	slices.Sort(residues)
	p.lastPass = twiddlesFor(residues)
	return p
}

// splitResidues returns the blocks' residues after one more radix-4 pass.
func splitResidues(residues []int) []int {
	n := len(residues)
	split := make([]int, 0, 4*n)
	for _, r := range residues {
		split = append(split, r, r+n, r+2*n, r+3*n)
	}
	return split
}

// twiddlesFor returns the twiddles of a pass over blocks with these residues.
// Each is a block's root times a lane's, which saves nearly all the sines.
func twiddlesFor(residues []int) []twiddle {
	n := len(residues)
	var byLane [3][lanes]complex128
	for lane, bin := range laneBins {
		w := root(bin, 4*lanes*n)
		byLane[0][lane], byLane[1][lane], byLane[2][lane] = w, w*w, w*w*w
	}
	twiddles := unsafe.Slice((*twiddle)(unsafe.Pointer(&alignedLines(3 * n)[0])), n)
	for block, residue := range residues {
		w := root(residue, 4*n)
		for i, power := range [...]complex128{w, w * w, w * w * w} {
			for lane := range lanes {
				twiddles[block][i].set(lane, complex64(power*byLane[i][lane]))
			}
		}
	}
	return twiddles
}

// root returns exp(-2πi·k/n).
func root(k, n int) complex128 {
	return cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
}

// direct transforms by the definition.
func (p *fftPlan) direct(dst, src []complex64, inverse bool) {
	var out [minLanedFFT / 2]complex64
	for k := range p.n {
		step := k
		if inverse {
			step = -k
		}
		for j, x := range src[:p.n] {
			out[k] += mul(x, p.roots[j*step&(p.n-1)])
		}
	}
	copy(dst, out[:p.n])
}
