package main

// kernel is a function that both processors provide.
type kernel struct{ name, signature, doc string }

var (
	decode8  = kernel{"decode8Asm", "func(dst *complex64, src *byte, n int, flip byte, zero float32)", "takes a multiple of 8 samples."}
	decode16 = kernel{"decode16Asm", "func(dst *complex64, src *byte, n int)", decode8.doc}
	decode32 = kernel{"decode32Asm", decode16.signature, decode8.doc}

	mix   = kernel{"mixAsm", "func(dst, src, turns *complex64, n int, start complex64)", "takes a multiple of 4 samples."}
	blend = kernel{"blendAsm", "func(src *complex64, rows *float32, n int, share float32) complex64", decode8.doc}
	fir   = kernel{"firAsm", "func(dst, src, taps *complex64, outputs, span, stride int)",
		"takes multiples of 4 outputs and 4 taps."}
	firCU8 = kernel{"firCU8Asm", "func(dst *complex64, src *byte, taps *int16, outputs, span, stride int, sum int32, scale float32)",
		"takes multiples of 4 outputs and 16 taps."}
	firCS8 = kernel{"firCS8Asm", firCU8.signature, firCU8.doc}

	fftFirst = kernel{"fftFirstAsm", "func(dst *float32, src *complex64, halving *float32, lines int)",
		"takes a multiple of 4 lines."}
	fftFirstInverse = kernel{"fftFirstInverseAsm", fftFirst.signature, fftFirst.doc}
	fftRadix4       = kernel{"fftRadix4Asm", "func(data, twiddles *float32, soon *complex64, blocks, run int)",
		"takes a twiddle for each block. It may prefetch from soon, a line for each butterfly."}
	fftLast = kernel{"fftLastAsm", "func(dst *complex64, src, twiddles *float32, order *int32, blocks int)",
		"takes a twiddle for each block."}
	fftLastInverse = kernel{"fftLastInverseAsm", fftLast.signature, fftLast.doc}
)

// laneBins is the output bin, modulo 8, that each lane of a line ends in.
var laneBins = [8]int{0, 1, 4, 5, 2, 3, 6, 7}

// inLaneOrder arranges bins by lane. Bin k of an inverse transform is bin -k of
// the forward one.
func inLaneOrder[T any](bin [8]T, inverse bool) (byLane [8]T) {
	for lane, k := range laneBins {
		if inverse {
			k = -k & 7
		}
		byLane[lane] = bin[k]
	}
	return byLane
}
