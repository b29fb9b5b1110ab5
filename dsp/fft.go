package dsp

import (
	"fmt"
	"math/bits"
	"unsafe"
)

// The transform's first pass is of radix 8, and leaves eight smaller transforms
// side by side in the lanes of a vector. Later passes never move data between
// lanes, and putting the output in order only moves whole cache lines.
//
// The passes between work in place and depth first, so that most of them run in
// the first-level cache.
const (
	maxFFTBits  = 22
	minLanedFFT = 32  // anything smaller does not fill a radix-4 pass
	cachedLines = 256 // 16 kB
)

// FFT computes discrete Fourier transforms of one size. It holds scratch space,
// so each goroutine needs its own; the tables are shared.
type FFT struct {
	plan *fftPlan
	work []line
}

// NewFFT returns an FFT of n points, a power of two from 2 to 4,194,304.
func NewFFT(n int) (*FFT, error) {
	if n < 2 || n > 1<<maxFFTBits || n&(n-1) != 0 {
		return nil, fmt.Errorf("no FFT of %d points: use a power of two from 2 to %d", n, 1<<maxFFTBits)
	}
	p := sharedPlan(bits.TrailingZeros(uint(n)))
	return &FFT{plan: p, work: alignedLines(n / lanes)}, nil
}

// Forward sets dst[k] to the sum over j of src[j]·exp(-2πi·jk/n), with no
// scaling. It uses the first n elements of each, and panics if either is shorter.
// The two may be the same; otherwise src is unchanged. It is fastest when both
// start at a multiple of 64 bytes.
func (f *FFT) Forward(dst, src []complex64) { f.transform(dst, src, false) }

// Inverse is Forward with exp(+2πi·jk/n). It does not scale either, so one
// after the other multiplies by n.
func (f *FFT) Inverse(dst, src []complex64) { f.transform(dst, src, true) }

func (f *FFT) transform(dst, src []complex64, inverse bool) {
	p := f.plan
	if len(dst) < p.n || len(src) < p.n {
		panic(fmt.Sprintf("dsp: FFT of %d points from %d samples into %d", p.n, len(src), len(dst)))
	}
	if p.n < minLanedFFT {
		p.direct(dst, src, inverse)
		return
	}
	blocks := 1
	if p.halving != nil {
		blocks = 2
	}
	fftFirst(f.work, src, p.halving, inverse)
	p.split(f.work, 0, 0, blocks, dst[:p.n])
	fftLast(dst, f.work, p.lastPass, p.lastOrder, inverse)
}

// split takes some neighbouring blocks through the radix-4 passes, from the
// given one to the last but one. These leave the memory bus idle, so they also
// prefetch the output, and split returns the part that they did not reach.
func (p *fftPlan) split(data []line, pass, first, blocks int, cold []complex64) []complex64 {
	for ; pass < len(p.passes); pass++ {
		if size := len(data) >> bits.TrailingZeros(uint(blocks)); blocks > 1 && size >= cachedLines {
			for i := range blocks {
				cold = p.split(data[i*size:][:size], pass, first+i, 1, cold)
			}
			break
		}
		fftRadix4(data, p.passes[pass][first:][:blocks], cold)
		cold = cold[min(len(cold), len(data)*lanes/4):]
		first, blocks = 4*first, 4*blocks
	}
	return cold
}

// alignedLines returns n lines that each fill one cache line.
func alignedLines(n int) []line {
	const size = unsafe.Sizeof(line{})
	raw := make([]byte, (n+1)*int(size))
	skip := -uintptr(unsafe.Pointer(&raw[0])) % size
	return unsafe.Slice((*line)(unsafe.Pointer(&raw[skip])), n)
}
