package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that kernels read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that kernels read as assembly
	"github.com/mmcloughlin/avo/reg"
)

// matchAVX2 takes two symbols at a time, and two taps of each. After the sums,
// each symbol has one half of every register.
func matchAVX2() {
	dst, x, n, taps := pointer("dst"), pointer("x"), integer("n"), pointer("taps")
	position, step, span := integer("first"), integer("step"), integer("length")
	SHLQ(U8(3), span) // bytes of samples; the taps take twice as many

	times := func(aRe, aIm, bRe, bIm vec) (re, im vec) {
		return into(y(VMULPS, aRe, bRe), VFNMADD231PS, aIm, bIm), addProduct(y(VMULPS, aRe, bIm), aIm, bRe)
	}
	rotorRe, rotorIm := spread(Param("rotor").Real()), spread(Param("rotor").Imag())
	turnRe, turnIm := spread(Param("turn").Real()), spread(Param("turn").Imag())
	nextRe, nextIm := times(rotorRe, rotorIm, turnRe, turnIm)
	rotorRe, rotorIm = y(VBLENDPS, rotorRe, nextRe, U8(0xf0)), y(VBLENDPS, rotorIm, nextIm, U8(0xf0))
	turnRe, turnIm = times(turnRe, turnIm, turnRe, turnIm)
	reals, imags := indices(0, 0, 0, 0, 2, 2, 2, 2), indices(1, 1, 1, 1, 3, 3, 3, 3)

	locate := func(position reg.Register) (samples, filter Mem) {
		whole, phase := GP64(), GP64()
		MOVQ(position, whole)
		MOVL(whole.As32(), phase.As32())
		SHRQ(U8(32), whole)
		SHRL(U8(32-phaseBits), phase.As32())
		IMULQ(span, phase)
		LEAQ(x.Idx(whole, 8), whole)
		LEAQ(taps.Idx(phase, 2), phase)
		return Mem{Base: whole}, Mem{Base: phase}
	}
	done := label("done")
	countDown(n, 2, func() {
		var samples, filter [2]Mem
		second := address(Mem{Base: position, Index: step, Scale: 1})
		CMPQ(n, U8(1))
		CMOVQEQ(position, second) // a lone last symbol is its own partner
		samples[0], filter[0] = locate(position)
		samples[1], filter[1] = locate(second)
		LEAQ(Mem{Base: position, Index: step, Scale: 2}, position)

		re, im := zeros(2), zeros(2)
		upTo(0, 16, span, func(t reg.Register) {
			for i := range 2 {
				v, tap := y(VBROADCASTF128, samples[i].Idx(t, 1)), fetch(filter[i].Idx(t, 2), 0)
				addProduct(re[i], tap, y(VPERMILPS, v, reals))
				addProduct(im[i], tap, y(VPERMILPS, v, imags))
			}
		})
		sumRe, sumIm := times(halfwise(VADDPS, re[0], re[1]), halfwise(VADDPS, im[0], im[1]), rotorRe, rotorIm)
		cos, sin := y(VUNPCKLPS, sumRe, sumIm), y(VUNPCKHPS, sumIm, sumRe)
		low := y(VADDSUBPS, cos, sin)
		high := y(VPERMILPS, addProduct(cos, sin, floats(1, -1)), pairs)
		VMOVUPS(low.AsX(), dst)
		VMOVUPS(high.AsX(), dst.Offset(16))
		CMPQ(n, U8(1))
		JE(done)
		VMOVUPS(y(VPERM2F128, low, high, U8(0x31)), at(dst, 1))
		skip(dst, 2*tonesBytes)

		nextRe, nextIm := times(rotorRe, rotorIm, turnRe, turnIm)
		VMOVAPS(nextRe, rotorRe)
		VMOVAPS(nextIm, rotorIm)
	})
	place(done)
}

func summariseAVX2() {
	runs, tones := pointer("runs"), pointer("y")
	countDown(integer("n"), 1, func() {
		var lines, energy, strongest []vec
		for k := 0; k < runSymbols; k += 4 {
			v := several(4, func(i int) vec { return fetch(tones, k+i) })
			p, q := powers(v[0], v[1]), powers(v[2], v[3])
			lines = append(lines, fold(VADDPS, v...))
			energy = append(energy, y(VADDPS, p, q))
			strongest = append(strongest, pairwise(VPMAXUD, p, q))
			if k%8 == 4 {
				lines, energy = []vec{fold(VADDPS, lines...)}, []vec{fold(VADDPS, energy...)}
			}
		}
		VMOVUPS(lines[0], runs)
		VMOVUPS(inOrder(y(VADDPS, energy[0], y(VPERMILPS, energy[0], pairs))).AsX(), runs.Offset(32))
		sum := y(VADDPS, halfwise(VPMAXUD, strongest[0], strongest[1]), halfwise(VPMAXUD, strongest[2], strongest[3]))
		VMOVSS(across(VADDPS, sum).AsX(), runs.Offset(48))
		skip(tones, runSymbols*tonesBytes)
		skip(runs, runBytes)
	})
}

// twoTones loads two neighbouring tones of symbol k, and above them those of symbol k+4.
func twoTones(tones Mem, first, k int) vec {
	from := tones.Offset(8 * first)
	return y(VINSERTF128, y(VBROADCASTF128, at(from, k)), at(from, k+4), U8(1))
}

// tonePowers returns the powers in two neighbouring tones, for eight symbols in order.
func tonePowers(tones Mem, first int) (lower, upper vec) {
	p := several(2, func(i int) vec { return powers(twoTones(tones, first, 2*i), twoTones(tones, first, 2*i+1)) })
	return unzip(p[0], p[1])
}

// saturate rounds towards zero, within the range of a soft bit.
func saturate(a vec) vec {
	return y(VCVTTPS2DQ, y(VMAXPS, y(VMINPS, a, floats(softLimit)), floats(-softLimit)))
}

// storeBits stores one or two soft bits for each of eight symbols.
func storeBits(soft Mem, bits ...vec) {
	var words vec
	if len(bits) == 1 {
		words = y(VPACKSSDW, bits[0], swapHalves(bits[0]))
		VMOVQ(y(VPACKSSWB, words, words).AsX(), soft)
	} else {
		words = y(VPBLENDW, bits[0], y(VPSLLD, bits[1], U8(16)), U8(0xaa))
		VMOVDQU(y(VPACKSSWB, words, swapHalves(words)).AsX(), soft)
	}
}

func sliceTwoAVX2() {
	soft, tones, gain := pointer("soft"), pointer("y"), spread(Param("gain"))
	countDown(integer("n"), 8, func() {
		p1, p2 := tonePowers(tones, 1)
		storeBits(soft, saturate(y(VMULPS, y(VSUBPS, p2, p1), gain)))
		skip(soft, 8)
		skip(tones, 8*tonesBytes)
	})
}

func sliceFourAVX2() {
	soft, tones, gain := pointer("soft"), pointer("y"), spread(Param("gain"))
	bit := func(one, orOne, zero, orZero vec) vec {
		return saturate(y(VMULPS, y(VSUBPS, y(VPMAXUD, one, orOne), y(VPMAXUD, zero, orZero)), gain))
	}
	countDown(integer("n"), 8, func() {
		p0, p1 := tonePowers(tones, 0)
		p2, p3 := tonePowers(tones, 2)
		storeBits(soft, bit(p2, p3, p0, p1), bit(p1, p2, p0, p3))
		skip(soft, 16)
		skip(tones, 8*tonesBytes)
	})
}

func spreadAVX2() {
	to, tones := pointer("octets"), pointer("y")
	countDown(integer("n"), 1, func() {
		for first := 0; first < 4; first += 2 {
			v := several(4, func(k int) vec { return twoTones(tones, first, k) })
			re01, im01 := unzip(v[0], v[1])
			re23, im23 := unzip(v[2], v[3])
			for part, pair := range [][2]vec{{re01, re23}, {im01, im23}} {
				lower, upper := unzip(pair[0], pair[1])
				VMOVUPS(lower, at(to, fieldY+2*first+part))
				VMOVUPS(upper, at(to, fieldY+2*first+2+part))
			}
		}
		skip(tones, 8*tonesBytes)
		skip(to, octetBytes)
	})
}
