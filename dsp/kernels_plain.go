//go:build noasm || !(amd64 || arm64)

package dsp

func decode8(dst []complex64, src []byte, flip byte, zero float32) { decode8Go(dst, src, flip, zero) }

func decode16(dst []complex64, src []byte) { decode16Go(dst, src) }

func decode32(dst []complex64, src []byte) { decode32Go(dst, src) }

func mix(dst, src, turns []complex64, start complex64) { mixGo(dst, src, turns, start) }

func blend(src []complex64, rows []float32, share float32) complex64 {
	return blendGo(src, rows, share)
}

func fir(dst, src, taps []complex64, stride int) { firGo(dst, src, taps, stride) }

func firBytes(dst []complex64, f Format, src []byte, taps *byteTaps, stride int) {
	firBytesGo(dst, f, src, taps, stride)
}

func fftFirst(dst []line, src []complex64, halving *line, inverse bool) {
	fftFirstGo(dst, src, halving, inverse)
}

func fftRadix4(data []line, twiddles []twiddle, _ []complex64) { fftRadix4Go(data, twiddles) }

func fftLast(dst []complex64, src []line, twiddles []twiddle, order []int32, inverse bool) {
	fftLastGo(dst, src, twiddles, order, inverse)
}
