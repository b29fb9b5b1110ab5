package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that kernels read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that kernels read as assembly
	"github.com/mmcloughlin/avo/reg"
)

func contrastAVX2() {
	dst, x, cos, sin, taps := pointer("dst"), pointer("x"), pointer("cos"), pointer("sin"), integer("taps")
	countDown(integer("n"), 16, func() {
		var c, s [4]vec
		cosine, sine := y(VBROADCASTSS, cos), y(VBROADCASTSS, sin)
		for i := range c {
			v := fetch(x, i)
			c[i], s[i] = y(VMULPS, v, cosine), y(VMULPS, v, sine)
		}
		upTo(1, 1, taps, func(t reg.Register) {
			cosine, sine := y(VBROADCASTSS, cos.Idx(t, 4)), y(VBROADCASTSS, sin.Idx(t, 4))
			for i := range c {
				v := fetch(x.Idx(t, 8), i)
				addProduct(c[i], v, cosine)
				addProduct(s[i], v, sine)
			}
		})
		for i := range 2 {
			cRe, cIm := unzip(c[2*i], c[2*i+1])
			sRe, sIm := unzip(s[2*i], s[2*i+1])
			VMOVUPS(inOrder(into(y(VMULPS, cRe, sIm), VFNMADD231PS, cIm, sRe)), at(dst, i))
		}
		skip(x, 128)
		skip(dst, 64)
	})
}

func levelAVX2() {
	dst, src, before := pointer("dst"), pointer("src"), spread(Param("before"))
	least, target, lowWord := constant(tiny), constant(8*levelRMS), indices(0xffff)
	countDown(integer("n"), 32, func() {
		v := several(4, func(i int) vec { return fetch(src, i) })
		squares := several(2, func(i int) vec { return addProduct(y(VMULPS, v[i], v[i]), v[i+2], v[i+2]) })
		energy := across(VADDPS, fold(VADDPS, squares...))
		gain := y(VDIVPS, target, y(VSQRTPS, fold(VADDPS, energy, before, least)))
		VMOVAPS(energy, before)
		// Keeping the low word, rather than saturating, turns a NaN into 0.
		whole := several(4, func(i int) vec { return y(VPAND, y(VCVTTPS2DQ, y(VMULPS, v[i], gain)), lowWord) })
		for i := range 2 {
			VMOVDQU(inOrder(y(VPACKUSDW, whole[2*i], whole[2*i+1])), at(dst, i))
		}
		skip(src, 128)
		skip(dst, 64)
	})
	give(0, before)
}

func syncAVX2() {
	dst, src, n, peak := pointer("dst"), pointer("src"), integer("n"), indices(0x80008000)
	gather := func(sums []vec, instruction any, name string) {
		offsets := Mem{Base: Load(Param(name).Base(), GP64())}
		upTo(0, 1, Load(Param(name).Len(), GP64()), func(k reg.Register) {
			offset := GP64()
			MOVLQSX(offsets.Idx(k, 4), offset)
			from := Mem{Base: address(src.Idx(offset, 2))}
			for i, sum := range sums {
				update(sum, instruction, at(from, i))
			}
		})
	}
	for _, width := range []int{14, 12, 6, 2} { // the usual lengths take one pass
		whileAtLeast(n, 16*width, func() {
			sums := zeros(width)
			gather(sums, VPADDW, "plus")
			gather(sums, VPSUBW, "minus")
			for i, sum := range sums {
				VMOVDQU(sum, at(dst, i))
				update(peak, VPMAXSW, sum)
			}
			skip(src, 32*width)
			skip(dst, 32*width)
		})
	}
	peak = across(VPMAXSW, peak)
	result := GP32()
	VMOVD(y(VPMAXSW, peak, y(VPSRLD, peak, U8(16))).AsX(), result)
	Store(result.As16(), ReturnIndex(0))
}

// butterflies transforms across whole registers.
func butterflies(v []vec) {
	for half := 1; half < len(v); half *= 2 {
		for i := range v {
			if i&half == 0 {
				v[i], v[i+half] = y(VPADDW, v[i], v[i+half]), y(VPSUBW, v[i], v[i+half])
			}
		}
	}
}

func hadamardAVX2() {
	x, size := pointer("x"), integer("n")
	ADDQ(size, size)

	// Within a register, each word is negated or not, and added to its partner.
	const plus, minus = 0x00010001, 0xffffffff
	signs := []vec{indices(0xffff0001), indices(plus, minus), indices(plus, plus, minus, minus),
		indices(plus, plus, plus, plus, minus, minus, minus, minus)}
	words := indices(0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e)
	upTo(0, 64, size, func(offset reg.Register) {
		v := several(2, func(i int) vec {
			a := fetch(x.Idx(offset, 1), i)
			a = y(VPADDW, y(VPSIGNW, a, signs[0]), y(VPSHUFB, a, words))
			a = y(VPADDW, y(VPSIGNW, a, signs[1]), y(VPSHUFD, a, neighbours))
			a = y(VPADDW, y(VPSIGNW, a, signs[2]), y(VPSHUFD, a, pairs))
			return y(VPADDW, y(VPSIGNW, a, signs[3]), swapHalves(a))
		})
		butterflies(v)
		for i := range v {
			VMOVDQU(v[i], at(x.Idx(offset, 1), i))
		}
	})

	stride, end := GP64(), address(x.Idx(size, 1))
	MOVQ(U32(64), stride)
	for _, radix := range []int{4, 2} {
		pass, block, done := label("pass"), label("block"), label("done")
		place(pass)
		span := GP64()
		IMUL3Q(U32(radix), stride, span)
		CMPQ(span, size)
		JG(done)
		p, triple := Mem{Base: clone(x.Base)}, address(Mem{Base: stride, Index: stride, Scale: 2})
		legs := []Mem{p, p.Idx(stride, 1), p.Idx(stride, 2), p.Idx(triple, 1)}
		place(block)
		countDown(clone(stride), 32, func() {
			v := several(radix, func(i int) vec { return fetch(legs[i], 0) })
			butterflies(v)
			for i := range v {
				VMOVDQU(v[i], legs[i])
			}
			skip(p, 32)
		})
		LEAQ(legs[radix-1], p.Base)
		CMPQ(p.Base, end)
		JB(block)
		MOVQ(span, stride)
		JMP(pass)
		place(done)
	}
}
