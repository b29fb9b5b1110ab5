//go:build !noasm && (amd64 || arm64)

package dsp

import (
	"math/bits"
	"unsafe"

	"github.com/roamsdr/roam/internal/cpu"
)

// Each function here does what its twin does: mix what mixGo does, and so on.
// The assembly checks no bounds and takes only whole groups. Where the twin
// would round differently, the assembly takes the tail too, padded to a group,
// so that a sample's value does not depend on where the input was cut.

// bulk returns how much of n the assembly should take.
func bulk(n, group int) int {
	if !cpu.Vector {
		return 0
	}
	return n - n%group
}

func decode8(dst []complex64, src []byte, flip byte, zero float32) {
	n := bulk(len(dst), 8)
	if n > 0 {
		_ = src[2*n-1]
		decode8Asm(&dst[0], &src[0], n, flip, zero)
	}
	decode8Go(dst[n:], src[2*n:], flip, zero)
}

func decode16(dst []complex64, src []byte) {
	n := bulk(len(dst), 8)
	if n > 0 {
		_ = src[4*n-1]
		decode16Asm(&dst[0], &src[0], n)
	}
	decode16Go(dst[n:], src[4*n:])
}

func decode32(dst []complex64, src []byte) {
	n := bulk(len(dst), 8)
	if n > 0 {
		_ = src[8*n-1]
		decode32Asm(&dst[0], &src[0], n)
	}
	decode32Go(dst[n:], src[8*n:])
}

func mix(dst, src, turns []complex64, start complex64) {
	if !cpu.Vector {
		mixGo(dst, src, turns, start)
		return
	}
	src, turns = src[:len(dst)], turns[:len(dst)]
	n := bulk(len(dst), 4)
	if n > 0 {
		mixAsm(&dst[0], &src[0], &turns[0], n, start)
	}
	if n < len(dst) {
		var x, w [4]complex64
		copy(x[:], src[n:])
		copy(w[:], turns[n:])
		mixAsm(&x[0], &x[0], &w[0], len(x), start)
		copy(dst[n:], x[:])
	}
}

func blend(src []complex64, rows []float32, share float32) complex64 {
	if !cpu.Vector {
		return blendGo(src, rows, share)
	}
	_ = rows[2*len(src)-1]
	return blendAsm(&src[0], &rows[0], len(src), share)
}

func fir(dst, src, taps []complex64, stride int) {
	if !cpu.Vector || len(dst) == 0 {
		firGo(dst, src, taps, stride)
		return
	}
	_ = src[(len(dst)-1)*stride+len(taps)-1]
	n := bulk(len(dst), 4)
	if n > 0 {
		firAsm(&dst[0], &src[0], &taps[0], n, len(taps), stride)
	}
	for ; n < len(dst); n++ {
		var copies [4]complex64
		firAsm(&copies[0], &src[n*stride], &taps[0], len(copies), len(taps), 0)
		dst[n] = copies[0]
	}
}

func firBytes(dst []complex64, f Format, src []byte, taps *byteTaps, stride int) {
	n, span := bulk(len(dst), 4), foldedSpan*len(taps.groups)
	if n > 0 {
		_ = src[2*((n-1)*stride+span)-1]
		if f == CU8 {
			firCU8Asm(&dst[0], &src[0], &taps.groups[0].re[0], n, span, stride, taps.sum, taps.scale)
		} else {
			firCS8Asm(&dst[0], &src[0], &taps.groups[0].re[0], n, span, stride, taps.sum, taps.scale)
		}
	}
	if n < len(dst) {
		firBytesGo(dst[n:], f, src[2*n*stride:], taps, stride)
	}
}

// For the passes of an FFT, FFT.transform has checked the caller's slices, and
// every other length comes from the plan.

func fftFirst(dst []line, src []complex64, halving *line, inverse bool) {
	switch w := (*float32)(unsafe.Pointer(halving)); {
	case !cpu.Vector:
		fftFirstGo(dst, src, halving, inverse)
	case inverse:
		fftFirstInverseAsm(&dst[0].re[0], &src[0], w, len(dst))
	default:
		fftFirstAsm(&dst[0].re[0], &src[0], w, len(dst))
	}
}

// fftRadix4 may also start to fetch soon into the cache.
func fftRadix4(data []line, twiddles []twiddle, soon []complex64) {
	if !cpu.Vector {
		fftRadix4Go(data, twiddles)
		return
	}
	prefetch := (*complex64)(unsafe.Pointer(&data[0])) // already there
	if len(soon) > 0 {
		prefetch = &soon[0]
	}
	run := len(data) >> bits.TrailingZeros(uint(4*len(twiddles)))
	fftRadix4Asm(&data[0].re[0], &twiddles[0][0].re[0], prefetch, len(twiddles), run)
}

func fftLast(dst []complex64, src []line, twiddles []twiddle, order []int32, inverse bool) {
	switch {
	case !cpu.Vector:
		fftLastGo(dst, src, twiddles, order, inverse)
	case inverse:
		fftLastInverseAsm(&dst[0], &src[0].re[0], &twiddles[0][0].re[0], &order[0], len(order))
	default:
		fftLastAsm(&dst[0], &src[0].re[0], &twiddles[0][0].re[0], &order[0], len(order))
	}
}
