package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that kernels read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that kernels read as assembly
)

func decodeAVX2() {
	constants := floats("decodeConstants", 1.0/128, 1.0/32768)

	begin(decode8)
	flip := GP64()
	MOVBQSX(Load(Param("flip"), GP8()), flip)
	flips, scale := broadcastInt(flip), op1(VBROADCASTSS, constants)
	offset := op2(VMULPS, broadcast(Param("zero")), scale)
	decodeLoopAVX2(2, func(src Mem) vec {
		x := op1(VCVTDQ2PS, op2(VPXOR, op1(VPMOVSXBD, src), flips))
		VFMADD213PS(offset, scale, x)
		return x
	})

	begin(decode16)
	scale = op1(VBROADCASTSS, constants.Offset(4))
	decodeLoopAVX2(4, func(src Mem) vec { return op2(VMULPS, op1(VCVTDQ2PS, op1(VPMOVSXWD, src)), scale) })

	begin(decode32)
	zeros := zero()
	decodeLoopAVX2(8, func(src Mem) vec {
		x := load(src)
		finite := opImm(VCMPPS, op2(VSUBPS, x, x), zeros, 0) // x-x is NaN unless x is finite
		return op2(VANDPS, x, finite)
	})
}

// decodeLoopAVX2 finishes a kernel, given how to convert four samples.
func decodeLoopAVX2(sampleSize int, convert func(src Mem) vec) {
	dst, src := Mem{Base: arg("dst")}, Mem{Base: arg("src")}
	repeat("loop", arg("n"), 8, func() {
		VMOVUPS(convert(src), dst)
		VMOVUPS(convert(src.Offset(4*sampleSize)), dst.Offset(32))
		advance(src.Base, 8*sampleSize)
		advance(dst.Base, 64)
	})
	end()
}
