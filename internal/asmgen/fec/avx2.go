package main

import (
	"bytes"
	"encoding/binary"
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

type vector = reg.VecVirtual

func writeAVX2() {
	ConstraintExpr("!noasm")
	for _, k := range forwardKernels {
		forwardAVX2(k)
	}
	backwardAVX2()
	Generate()
}

// forwardAVX2 takes two steps at a time. Moving data between the lanes, the
// 128-bit halves of a register, is the slowest link from one step to the next, so
// the first step leaves it undone and the second works on the states as they lie.
func forwardAVX2(k forwardKernel) {
	TEXT(k.name+"Vector", NOSPLIT, k.signature())
	Doc(doc(k.name))
	Pragma("noescape")
	kept, steps := Load(Param("kept").Base(), GP64()), Load(Param("kept").Len(), GP64())
	home, soft := Load(Param("m"), GP64()), Load(Param("soft").Base(), GP64())
	m := loadNormalised(home)

	Label("steps")
	Comment("A step on states in order")
	halfway := forwardStep(k, Mem{Base: kept}, Mem{Base: soft}, m, [2]groups{{0, 1}, {2, 3}})
	Comment("A step on the states as that left them")
	next := forwardStep(k, Mem{Base: kept, Disp: k.stride}, Mem{Base: soft, Disp: 2}, halfway, [2]groups{{0, 2}, {1, 3}})
	Comment("Back into order")
	for i := range 2 {
		crossLanes(m[i], m[2+i], next[2*i], next[2*i+1])
	}
	ADDQ(U32(2*k.stride), kept)
	ADDQ(U8(4), soft)
	SUBQ(U8(2), steps)
	JG(LabelRef("steps"))

	storeRow(home, m)
	VZEROUPPER()
	RET()
}

// groups says which eight butterflies are in each lane of a register: 8g to 8g+7.
type groups [2]int

// forwardStep takes the lower states of layout[i] in m[i] and the upper in m[2+i].
// The sixteen states that a group leads to stay in its lane, in next[2i] and next[2i+1].
func forwardStep(k forwardKernel, kept, soft Mem, m [4]vector, layout [2]groups) (next [4]vector) {
	received := YMM()
	VPBROADCASTW(soft, received)
	var straightGain, crossedGain vector
	for i, g := range layout {
		if i == 0 || g.halves() != layout[0].halves() {
			straightGain, crossedGain = gain(received, g.halves(), straight), gain(received, g.halves(), crossed)
		}
		lower, upper := m[i], m[2+i]
		if k == metrics {
			storeLanes(kept.Offset(16*g[0]), kept.Offset(16*g[1]), lower)
			storeLanes(kept.Offset(64+16*g[0]), kept.Offset(64+16*g[1]), upper)
		}
		evenLower, evenUpper := apply(VPADDW, lower, straightGain), apply(VPADDW, upper, crossedGain)
		oddLower, oddUpper := apply(VPADDW, lower, crossedGain), apply(VPADDW, upper, straightGain)
		next[2*i], next[2*i+1] = interleave(apply(VPMAXSW, evenLower, evenUpper), apply(VPMAXSW, oddLower, oddUpper))
		if k == metrics {
			continue
		}
		even, odd := apply(VPSUBW, evenLower, evenUpper), apply(VPSUBW, oddLower, oddUpper)
		if k == decisions {
			storeSigns(kept.Offset(2*g[0]), kept.Offset(2*g[1]), even, odd)
			continue
		}
		low, high := interleave(even, odd)
		storeLanes(kept.Offset(32*g[0]), kept.Offset(32*g[1]), low)
		storeLanes(kept.Offset(32*g[0]+16), kept.Offset(32*g[1]+16), high)
	}
	return next
}

// halves says which half of the butterflies each lane is in, which settles its coded bits.
func (g groups) halves() [2]int { return [2]int{g[0] / 2, g[1] / 2} }

func backwardAVX2() {
	TEXT("backwardVector", NOSPLIT, backwardSignature)
	Doc(doc("backward"))
	Pragma("noescape")
	before, steps := Load(Param("before").Base(), GP64()), Load(Param("before").Len(), GP64())
	home, soft := Load(Param("m"), GP64()), Load(Param("soft").Base(), GP64())
	extrinsic := Load(Param("extrinsic").Base(), GP64())
	m := loadNormalised(home)
	size := GP64()
	IMUL3Q(U32(rowBytes), steps, size)
	ADDQ(size, before)

	Label("step")
	SUBQ(U32(rowBytes), before)
	received := YMM()
	VPBROADCASTW(Mem{Base: soft, Index: steps, Scale: 2, Disp: -2}, received)
	var even, odd, best [2]vector
	for half := range 2 {
		even[half], odd[half] = deinterleave(m[2*half], m[2*half+1])
	}
	for half := range 2 {
		Commentf("Butterflies %d to %d", 16*half, 16*half+15)
		straightGain, crossedGain := gain(received, [2]int{half, half}, straight), gain(received, [2]int{half, half}, crossed)
		lowerEven, lowerOdd := apply(VPADDW, even[half], straightGain), apply(VPADDW, odd[half], crossedGain)
		upperEven, upperOdd := apply(VPADDW, even[half], crossedGain), apply(VPADDW, odd[half], straightGain)
		VPMAXSW(lowerEven, lowerOdd, m[half])
		VPMAXSW(upperEven, upperOdd, m[2+half])
		lower, upper := Mem{Base: before, Disp: 32 * half}, Mem{Base: before, Disp: 64 + 32*half}
		wholePaths := func(branch int, fromLower, fromUpper vector) vector {
			paths := apply(VPMAXSW, apply(VPADDW, fromLower, lower), apply(VPADDW, fromUpper, upper))
			return apply(VPSHUFB, paths, table(fmt.Sprintf("sort%d_%02b", half, branch), sortByPair(half, branch)))
		}
		best[half] = apply(VPMAXSW, wholePaths(straight, lowerEven, upperOdd), wholePaths(crossed, lowerOdd, upperEven))
	}
	storeExtrinsic(Mem{Base: extrinsic, Index: steps, Scale: 2, Disp: -2}, apply(VPMAXSW, best[0], best[1]), received)
	DECQ(steps)
	JNZ(LabelRef("step"))

	storeRow(home, m)
	VZEROUPPER()
	RET()
}

// storeExtrinsic takes the metrics of whole paths, in the order of sortByPair.
func storeExtrinsic(to Mem, paths, received vector) {
	x, y := XMM(), XMM()
	Comment("The best path for each pair, in the even words")
	VEXTRACTI128(U8(1), paths, x)
	VPMAXSW(paths.AsX(), x, x)
	VPSRLD(U8(16), x, y)
	VPMAXSW(y, x, x)
	Comment("The best with a = 1, b = 1, a = 0 and b = 0")
	VPSHUFB(table("pairs", shuffleWords(2*0b10, 2*0b01, 2*0b00, 2*0b00, 2*0b11, 2*0b11, 2*0b01, 2*0b10)), x, x)
	VPSRLDQ(U8(8), x, y)
	VPMAXSW(y, x, x)
	Comment("Ones less zeros, less the input")
	VPSRLQ(U8(32), x, y)
	VPSUBW(y, x, x)
	VPMOVSXBW(received.AsX(), y)
	VPSUBW(y, x, x)
	VPACKSSWB(x, x, x)
	VPMAXSB(table("minus127", bytes.Repeat([]byte{256 - 127}, 16)), x, x)
	VPEXTRW(U8(0), x, to)
}

// apply returns a new register that holds x op y.
func apply(op func(...Op), x vector, y Op) vector {
	result := YMM()
	op(y, x, result)
	return result
}

// gain returns what a branch adds to a path, for sixteen butterflies.
func gain(received vector, halves [2]int, branch int) vector {
	v := YMM()
	name := fmt.Sprintf("taps%d%d_%02b", halves[0], halves[1], branch)
	VMOVDQU(table(name, append(taps(halves[0], branch, 1), taps(halves[1], branch, 1)...)), v)
	VPMADDUBSW(received, v, v)
	return v
}

// interleave works within each lane.
func interleave(even, odd vector) (low, high vector) {
	return apply(VPUNPCKLWD, even, odd), apply(VPUNPCKHWD, even, odd)
}

// crossLanes gathers the first lanes of x and y in first, and the others in second.
func crossLanes(first, second, x, y vector) {
	VINSERTI128(U8(1), y.AsX(), x, first)
	VPERM2I128(U8(0x31), y, x, second)
}

// deinterleave parts 32 states, in order, into the even and the odd.
func deinterleave(first, second vector) (even, odd vector) {
	low, high := YMM(), YMM()
	crossLanes(low, high, first, second)
	split := table("split", shuffleWords(0, 2, 4, 6, 1, 3, 5, 7))
	low, high = apply(VPSHUFB, low, split), apply(VPSHUFB, high, split)
	return apply(VPUNPCKLQDQ, low, high), apply(VPUNPCKHQDQ, low, high)
}

// storeSigns stores the sign bits of even and odd, interleaved, sixteen for each lane.
func storeSigns(first, second Mem, even, odd vector) {
	zip := table("zip", []byte{0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15})
	signs := GP32()
	VPMOVMSKB(apply(VPSHUFB, apply(VPACKSSWB, even, odd), zip), signs)
	if second == first.Offset(2) {
		MOVL(signs, first)
		return
	}
	MOVW(signs.As16(), first)
	SHRL(U8(16), signs)
	MOVW(signs.As16(), second)
}

func storeLanes(first, second Mem, v vector) {
	if second == first.Offset(16) {
		VMOVDQU(v, first)
		return
	}
	VMOVDQU(v.AsX(), first)
	VEXTRACTI128(U8(1), v, second)
}

func loadNormalised(from reg.Register) (m [4]vector) {
	origin := YMM()
	VPBROADCASTW(Mem{Base: from}, origin)
	for i := range m {
		m[i] = YMM()
		VMOVDQU(Mem{Base: from, Disp: 32 * i}, m[i])
		VPSUBW(origin, m[i], m[i])
	}
	return m
}

func storeRow(to reg.Register, m [4]vector) {
	for i, v := range m {
		VMOVDQU(v, Mem{Base: to, Disp: 32 * i})
	}
}

var tables = map[string]Mem{}

// table returns a constant of 32 bytes. If given 16, it has them in both lanes.
func table(name string, content []byte) Mem {
	if _, ok := tables[name]; !ok {
		tables[name] = GLOBL(name, RODATA|NOPTR)
		for offset := 0; offset < 32; offset += 8 {
			DATA(offset, U64(binary.LittleEndian.Uint64(content[offset%len(content):])))
		}
	}
	return tables[name]
}
