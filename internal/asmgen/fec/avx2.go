package main

import (
	"bytes"
	"encoding/binary"
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive,staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive,staticcheck // reads as assembly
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

func forwardAVX2(k forwardKernel) {
	TEXT(k.name+"Vector", NOSPLIT, k.signature())
	Doc(doc(k.name))
	Pragma("noescape")
	kept, steps := Load(Param("kept").Base(), GP64()), Load(Param("kept").Len(), GP64())
	home, soft := Load(Param("m"), GP64()), Load(Param("soft").Base(), GP64())
	m := loadNormalised(home)

	Label("step")
	if k == metrics {
		storeRow(kept, m)
	}
	received := YMM()
	VPBROADCASTW(Mem{Base: soft}, received)
	var even, odd [2]vector
	for half := range 2 {
		Commentf("Butterflies %d to %d", 16*half, 16*half+15)
		lower, upper := m[half], m[2+half]
		straightGain, crossedGain := gain(received, half, straight), gain(received, half, crossed)
		evenLower, evenUpper := apply(VPADDW, lower, straightGain), apply(VPADDW, upper, crossedGain)
		oddLower, oddUpper := apply(VPADDW, lower, crossedGain), apply(VPADDW, upper, straightGain)
		even[half], odd[half] = apply(VPMAXSW, evenLower, evenUpper), apply(VPMAXSW, oddLower, oddUpper)
		if k == metrics {
			continue
		}
		evenMargin, oddMargin := apply(VPSUBW, evenLower, evenUpper), apply(VPSUBW, oddLower, oddUpper)
		if k == decisions {
			storeSigns(Mem{Base: kept, Disp: 4 * half}, evenMargin, oddMargin)
			continue
		}
		first, second := YMM(), YMM()
		interleave(first, second, evenMargin, oddMargin)
		VMOVDQU(first, Mem{Base: kept, Disp: 64 * half})
		VMOVDQU(second, Mem{Base: kept, Disp: 64*half + 32})
	}
	Comment("Back into the order of the states")
	for half := range 2 {
		interleave(m[2*half], m[2*half+1], even[half], odd[half])
	}
	ADDQ(U32(k.stride), kept)
	ADDQ(U8(2), soft)
	DECQ(steps)
	JNZ(LabelRef("step"))

	storeRow(home, m)
	VZEROUPPER()
	RET()
}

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
		straightGain, crossedGain := gain(received, half, straight), gain(received, half, crossed)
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
	Comment("The best path for each pair, in the even lanes")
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
func gain(received vector, half, branch int) vector {
	v := YMM()
	VMOVDQU(table(fmt.Sprintf("taps%d_%02b", half, branch), taps(half, branch, 1)), v)
	VPMADDUBSW(received, v, v)
	return v
}

func interleave(first, second, even, odd vector) {
	low, high := apply(VPUNPCKLWD, even, odd), apply(VPUNPCKHWD, even, odd)
	VINSERTI128(U8(1), high.AsX(), low, first)
	VPERM2I128(U8(0x31), high, low, second)
}

func deinterleave(first, second vector) (even, odd vector) {
	low, high := YMM(), YMM()
	VINSERTI128(U8(1), second.AsX(), first, low)
	VPERM2I128(U8(0x31), second, first, high)
	split := table("split", shuffleWords(0, 2, 4, 6, 1, 3, 5, 7))
	low, high = apply(VPSHUFB, low, split), apply(VPSHUFB, high, split)
	return apply(VPUNPCKLQDQ, low, high), apply(VPUNPCKHQDQ, low, high)
}

// storeSigns stores the 32 sign bits of even and odd, interleaved.
func storeSigns(to Mem, even, odd vector) {
	zip := table("zip", []byte{0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15})
	signs := GP32()
	VPMOVMSKB(apply(VPSHUFB, apply(VPACKSSWB, even, odd), zip), signs)
	MOVL(signs, to)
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

// table returns a constant that has the same 16 bytes in both halves.
func table(name string, content []byte) Mem {
	if _, ok := tables[name]; !ok {
		tables[name] = GLOBL(name, RODATA|NOPTR)
		for offset := 0; offset < 32; offset += 8 {
			DATA(offset, U64(binary.LittleEndian.Uint64(content[offset%16:])))
		}
	}
	return tables[name]
}
