package dsp

import (
	"fmt"
	"math/bits"
)

// FFT computes discrete Fourier transforms of one size.
type FFT struct{ roots []complex64 }

// NewFFT returns an FFT of n points, a power of two.
func NewFFT(n int) (*FFT, error) {
	if n < 2 || n > 1<<22 || n&(n-1) != 0 {
		return nil, fmt.Errorf("no FFT of %d points: use a power of two from 2 to %d", n, 1<<22)
	}
	f := &FFT{make([]complex64, n/2)}
	for k := range f.roots {
		f.roots[k] = complex64(phasor(toPhase(-float64(k) / float64(n))))
	}
	return f, nil
}

// Forward sets dst to the unscaled transform of src.
func (f *FFT) Forward(dst, src []complex64) {
	n := 2 * len(f.roots)
	copy(dst[:n], src[:n])
	for i := range n {
		if j := int(bits.Reverse(uint(i)) >> (bits.LeadingZeros(uint(n)) + 1)); i < j {
			dst[i], dst[j] = dst[j], dst[i]
		}
	}
	for half := 1; half < n; half *= 2 {
		for at := 0; at < n; at += 2 * half {
			for k := range half {
				a, b := dst[at+k], mul(dst[at+k+half], f.roots[k*(n/2/half)])
				dst[at+k], dst[at+k+half] = a+b, a-b
			}
		}
	}
}

// Inverse sets dst to the unscaled inverse transform of src.
func (f *FFT) Inverse(dst, src []complex64) {
	f.Forward(dst, src)
	for i, j := 1, 2*len(f.roots)-1; i < j; i, j = i+1, j-1 {
		dst[i], dst[j] = dst[j], dst[i]
	}
}
