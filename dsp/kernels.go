package dsp

func decode8(dst []complex64, src []byte, flip byte, zero float32) { decode8Go(dst, src, flip, zero) }
func decode16(dst []complex64, src []byte)                         { decode16Go(dst, src) }
func decode32(dst []complex64, src []byte)                         { decode32Go(dst, src) }
func mix(dst, src, turns []complex64, start complex64)             { mixGo(dst, src, turns, start) }
func fir(dst, src, taps []complex64, stride int)                   { firGo(dst, src, taps, stride) }
func blend(src []complex64, rows []float32, share float32) complex64 {
	return blendGo(src, rows, share)
}
