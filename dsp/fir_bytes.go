package dsp

import (
	"math"
	"unsafe"
)

// foldedSpan is how many samples of a window one tapGroup covers.
const foldedSpan = 16

// byteTaps is a filter for 8-bit samples, in integers. Its second half is its
// first reversed and conjugated, so only the first is kept. Each tap then serves
// the sum and the difference of two samples, which halves the multiplications.
type byteTaps struct {
	groups []tapGroup
	sum    int32   // of the real parts: times a pair's bias, it is the output's
	scale  float32 // from a sum of products to a sample
}

type tapGroup struct{ re, im [foldedSpan / 2]int16 }

// newByteTaps rounds taps, as finely as 16-bit taps and 32-bit sums allow.
func newByteTaps(taps []complex64) *byteTaps {
	var peak, total float64
	for _, h := range taps {
		re, im := math.Abs(float64(real(h))), math.Abs(float64(imag(h)))
		peak, total = max(peak, re, im), total+re+im
	}
	gain := min(math.MaxInt16/peak, (math.MaxInt32/128-float64(len(taps)))/total)
	t := &byteTaps{groups: make([]tapGroup, len(taps)/foldedSpan), scale: float32(1 / (128 * gain))}
	for k, h := range taps[:len(taps)/2] {
		group, i := &t.groups[k/(foldedSpan/2)], k%(foldedSpan/2)
		group.re[i] = int16(math.Round(float64(real(h)) * gain))
		group.im[i] = int16(math.Round(float64(imag(h)) * gain))
		t.sum += int32(group.re[i])
	}
	return t
}

// roundingError estimates the most that newByteTaps changes the response of a
// decimating filter, at any frequency: 3.5 standard deviations.
func roundingError(span, factor int) float64 {
	gain := min(24000*float64(factor), 1<<22)
	return 3.5 * math.Sqrt(float64(2*span)/12) / gain
}

// firBytesGo is firGo for CU8 or CS8.
func firBytesGo(dst []complex64, f Format, src []byte, taps *byteTaps, stride int) {
	if f == CU8 {
		firIntegers(dst, src, taps, stride, 255*taps.sum)
	} else {
		firIntegers(dst, unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(src))), len(src)), taps, stride, 0)
	}
}

// firIntegers lets its sums wrap on the way: in the end they are in range.
func firIntegers[T int8 | uint8](dst []complex64, src []T, taps *byteTaps, stride int, bias int32) {
	size := 2 * foldedSpan * len(taps.groups)
	for m := range dst {
		window, re, im := src[2*m*stride:][:size], -bias, -bias
		for g := range taps.groups {
			r, i := applyGroup(&taps.groups[g], (*[16]T)(window[16*g:]), (*[16]T)(window[size-16-16*g:]))
			re, im = re+r, im+i
		}
		dst[m] = complex(float32(re)*taps.scale, float32(im)*taps.scale)
	}
}

// applyGroup is unrolled because the compiler does not do that.
func applyGroup[T int8 | uint8](h *tapGroup, front, back *[16]T) (re, im int32) {
	tap := func(k int) {
		hr, hi := int32(h.re[k]), int32(h.im[k])
		a, b := int32(front[2*k]), int32(back[14-2*k])
		re, im = re+hr*(a+b), im+hi*(a-b)
		a, b = int32(front[2*k+1]), int32(back[15-2*k])
		re, im = re-hi*(a-b), im+hr*(a+b)
	}
	tap(0)
	tap(1)
	tap(2)
	tap(3)
	tap(4)
	tap(5)
	tap(6)
	tap(7)
	return re, im
}
