package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that kernels read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that kernels read as assembly
	"github.com/mmcloughlin/avo/reg"
)

func energyAVX2() {
	x, sums, peak := pointer("x"), zeros(2), zeros(1)[0]
	countDown(integer("n"), 32, func() {
		for i, sum := range sums {
			p := several(2, func(j int) vec { return powers(fetch(x, 4*i+2*j), fetch(x, 4*i+2*j+1)) })
			update(sum, VADDPS, fold(VADDPS, p...))
			update(peak, VPMAXUD, fold(VPMAXUD, p...))
		}
		skip(x, 256)
	})
	give(0, across(VADDPS, fold(VADDPS, sums...)))
	give(1, across(VPMAXUD, peak))
}

func linePowerAVX2() {
	power, groups, x := pointer("power"), pointer("groups"), pointer("x")
	step := func(i int) vec { return y(VSUBPS, fetch(x, i), at(x, i).Offset(8)) }
	countDown(integer("n"), 32, func() {
		p := several(4, func(g int) vec {
			bins := powers(step(2*g), step(2*g+1))
			VMOVUPS(inOrder(bins), at(power, g))
			return bins
		})
		sums := pairwise(VADDPS, pairwise(VADDPS, p[0], p[1]), pairwise(VADDPS, p[2], p[3]))
		VMOVUPS(y(VADDPS, sums, swapHalves(sums)).AsX(), groups)
		skip(x, 256)
		skip(power, 128)
		skip(groups, 16)
	})
}

// scoreAVX2 finds a batch of gains before it uses them, since division is slow to answer.
func scoreAVX2() {
	const batch = 512 // bins
	scores, power, groups, n := pointer("scores"), pointer("power"), pointer("groups"), integer("n")
	scale, half, least := spread(Param("scale")), constant(0.5), constant(tiny)
	limit, order := y(VCVTTPS2DQ, spread(Param("limit"))), indices(0, 4, 1, 5, 2, 6, 3, 7)
	update(limit, VPACKSSDW, limit)
	scratch := AllocLocal(batch / 2)
	countDown(n, batch, func() {
		bins := GP64()
		MOVQ(U32(batch), bins)
		CMPQ(n, bins)
		CMOVQLT(n, bins)
		gains := Mem{Base: address(scratch)}
		countDown(clone(bins), 32, func() {
			sum := XMM()
			VADDPS(groups, least.AsX(), sum)
			for i := 1; i < floorGroups; i++ {
				VADDPS(groups.Offset(4*i), sum, sum)
			}
			VDIVPS(sum, scale.AsX(), sum)
			VMOVUPS(sum, gains)
			skip(groups, 16)
			skip(gains, 16)
		})
		LEAQ(scratch, gains.Base)
		countDown(bins, 32, func() {
			s := several(4, func(g int) vec {
				return y(VCVTTPS2DQ, into(y(VBROADCASTSS, gains.Offset(4*g)), VFMADD132PS, half, at(power, g)))
			})
			// A NaN or an overflow has become 0x8000, which is over the limit too.
			words := several(2, func(i int) vec { return y(VPMINUW, y(VPACKSSDW, s[2*i], s[2*i+1]), limit) })
			VMOVDQU(y(VPERMD, order, y(VPACKUSWB, words[0], words[1])), scores)
			skip(scores, 32)
			skip(power, 128)
			skip(gains, 16)
		})
	})
}

func exceedAVX2() {
	hot, sum, rows, n := pointer("hot"), pointer("sum"), pointer("rows"), integer("n")
	rowsEnd, done, found := integer("count"), GP64(), GP64()
	IMUL3Q(U32(sliceBytes), rowsEnd, rowsEnd)
	XORQ(done, done)
	XORQ(found, found)
	threshold := y(VPBROADCASTB, slot(Param("threshold")))
	row := func(header Mem) Mem {
		r := GP64()
		MOVQ(header, r)
		ADDQ(done, r)
		return Mem{Base: r}
	}
	// above has a bit for each byte that is over the threshold.
	above := func(s vec) reg.GPVirtual {
		mask := GP64()
		VPMOVMSKB(y(VPCMPEQB, y(VPMAXUB, s, threshold), threshold), mask.As32())
		XORL(U32(1<<32-1), mask.As32())
		return mask
	}
	for _, width := range []int{4, 1} {
		whileAtLeast(n, 32*width, func() {
			first := row(rows)
			s := several(width, func(i int) vec { return fetch(first, i) })
			upTo(sliceBytes, sliceBytes, rowsEnd, func(r reg.Register) {
				next := row(rows.Idx(r, 1))
				for i := range s {
					update(s[i], VPADDB, at(next, i))
				}
			})
			for i := range s {
				VMOVDQU(s[i], at(sum.Idx(done, 1), i))
			}
			cold := label("cold")
			above(fold(VPMAXUB, s...))
			JZ(cold)
			for i := 0; i < width; i += 2 {
				mask := above(s[i])
				if i+1 < width {
					high := above(s[i+1])
					SHLQ(U8(32), high)
					ORQ(high, mask)
				}
				eachBit(mask, func(bit reg.GPVirtual) {
					LEAQ(Mem{Base: done, Index: bit, Scale: 1, Disp: 32 * i}, bit)
					MOVL(bit.As32(), hot.Idx(found, 4))
					INCQ(found)
				})
			}
			place(cold)
			ADDQ(U32(32*width), done)
		})
	}
	Store(found, ReturnIndex(0))
}

// eachBit runs body with the number of each set bit of mask, whose flags must be current.
func eachBit(mask reg.Register, body func(bit reg.GPVirtual)) {
	again, done, bit := label("bit"), label("done"), GP64()
	JZ(done)
	place(again)
	BSFQ(mask, bit)
	body(bit)
	ANDQ(address(Mem{Base: mask, Disp: -1}), mask)
	JNZ(again)
	place(done)
}

func shapeAVX2() {
	dst, src, gain := pointer("dst"), pointer("src"), pointer("gain")
	re, im := spread(Param("turn").Real()), spread(Param("turn").Imag())
	twice := indices(0, 0, 1, 1, 2, 2, 3, 3)
	countDown(integer("n"), 16, func() {
		for i := range 4 {
			gains := y(VPERMILPS, y(VBROADCASTF128, gain.Offset(16*i)), twice)
			VMOVUPS(rotate(y(VMULPS, gains, at(src, i)), re, im), at(dst, i))
		}
		skip(dst, 128)
		skip(src, 128)
		skip(gain, 64)
	})
}
