package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build" //nolint:revive // so that kernels read as assembly
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that kernels read as assembly
	"github.com/mmcloughlin/avo/reg"
)

type vec = reg.VecVirtual

// y emits an instruction whose result goes to a new register. The operands are
// in Intel's order, so y(VSUBPS, a, b) is a-b.
func y(instruction any, operands ...Op) vec { return into(YMM(), instruction, operands...) }

// into is y for a given register. It hides that avo's instructions differ in type.
func into(dst vec, instruction any, operands ...Op) vec {
	o := []Op{dst}
	for _, operand := range operands {
		o = append([]Op{operand}, o...)
	}
	switch emit := instruction.(type) {
	case func(Op, Op):
		emit(o[0], o[1])
	case func(Op, Op, Op):
		emit(o[0], o[1], o[2])
	case func(Op, Op, Op, Op):
		emit(o[0], o[1], o[2], o[3])
	default:
		instruction.(func(...Op))(o...)
	}
	return dst
}

// update sets a to the result of an instruction on a and b.
func update(a vec, instruction any, b Op) vec { return into(a, instruction, a, b) }

// addProduct adds a·b to sum.
func addProduct(sum, a vec, b Op) vec { return into(sum, VFMADD231PS, a, b) }

// several returns what build makes of 0 to n-1.
func several(n int, build func(i int) vec) []vec {
	all := make([]vec, n)
	for i := range all {
		all[i] = build(i)
	}
	return all
}

func zeros(n int) []vec {
	return several(n, func(int) vec { z := YMM(); return update(z, VPXOR, z) })
}

// fold combines registers, lane by lane, in a balanced tree.
func fold(instruction any, all ...vec) vec {
	if len(all) == 1 {
		return all[0]
	}
	return y(instruction, fold(instruction, all[:len(all)/2]...), fold(instruction, all[len(all)/2:]...))
}

// Orders for VPERMILPS, VSHUFPS and VPERMPD.
const (
	evens       = U8(0b10_00_10_00)
	odds        = U8(0b11_01_11_01)
	neighbours  = U8(0b10_11_00_01)
	pairs       = U8(0b01_00_11_10)
	backwards   = U8(0b00_01_10_11)
	middleSwaps = U8(0b11_01_10_00)
)

func swapHalves(a vec) vec { return y(VPERM2F128, a, a, U8(1)) }

// across combines a register's eight lanes, and leaves the result in them all.
func across(instruction any, a vec) vec {
	a = y(instruction, a, swapHalves(a))
	a = y(instruction, a, y(VPERMILPS, a, pairs))
	return y(instruction, a, y(VPERMILPS, a, neighbours))
}

// unzip separates even lanes from odd. Each half of a result has two from a, then two from b.
func unzip(a vec, b Op) (even, odd vec) { return y(VSHUFPS, a, b, evens), y(VSHUFPS, a, b, odds) }

// pairwise combines neighbouring lanes, in the order of unzip.
func pairwise(instruction any, a, b vec) vec {
	even, odd := unzip(a, b)
	return y(instruction, even, odd)
}

// halfwise combines the halves of a into the low half, and those of b into the high.
func halfwise(instruction any, a, b vec) vec {
	return y(instruction, y(VBLENDPS, a, b, U8(0xf0)), y(VPERM2F128, a, b, U8(0x21)))
}

// inOrder undoes the order of unzip, so that all of a comes before b.
func inOrder(a vec) vec { return y(VPERMPD, a, middleSwaps) }

// powers returns the squared magnitudes of eight samples, in the order of unzip.
func powers(a, b vec) vec {
	re, im := unzip(a, b)
	return addProduct(y(VMULPS, re, re), im, im)
}

// rotate multiplies interleaved samples by re + i·im.
func rotate(a, re, im vec) vec {
	return into(y(VMULPS, y(VPERMILPS, a, neighbours), im), VFMADDSUB231PS, a, re)
}

// pointer loads an argument, and returns what it points to.
func pointer(name string) Mem { return Mem{Base: integer(name)} }

func integer(name string) reg.Register { return Load(Param(name), GP64()) }

// at returns the ith register's worth of memory from m.
func at(m Mem, i int) Mem { return m.Offset(32 * i) }

func fetch(m Mem, i int) vec { return y(VMOVUPS, at(m, i)) }

func skip(m Mem, bytes int) { ADDQ(U32(bytes), m.Base) }

func address(m Mem) reg.Register {
	r := GP64()
	LEAQ(m, r)
	return r
}

func clone(r reg.Register) reg.Register { return address(Mem{Base: r}) }

func slot(c gotypes.Component) Mem {
	b, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

// spread loads a float argument into every lane.
func spread(c gotypes.Component) vec { return y(VBROADCASTSS, slot(c)) }

// give returns the lowest lane as a float result.
func give(result int, a vec) { VMOVSS(a.AsX(), slot(ReturnIndex(result))) }

var tables = map[string]Mem{}

// table returns a register's worth of constants, in which the words repeat.
func table(words ...uint32) Mem {
	key := fmt.Sprint(words)
	if _, ok := tables[key]; !ok {
		tables[key] = GLOBL(fmt.Sprint("table", len(tables)), RODATA|NOPTR)
		for i := 0; i < 8; i += 2 {
			DATA(4*i, U64(words[i%len(words)])|U64(words[(i+1)%len(words)])<<32)
		}
	}
	return tables[key]
}

func floats(values ...float32) Mem {
	words := make([]uint32, len(values))
	for i, v := range values {
		words[i] = math.Float32bits(v)
	}
	return table(words...)
}

func constant(values ...float32) vec { return y(VMOVUPS, floats(values...)) }

func indices(words ...uint32) vec { return y(VMOVDQU, table(words...)) }

var labels int

// label returns a name that no other label has.
func label(name string) LabelRef {
	labels++
	return LabelRef(fmt.Sprint(name, labels))
}

func place(l LabelRef) { Label(string(l)) }

// countDown runs body at least once, and until it has taken n down to 0.
func countDown(n reg.Register, step int, body func()) {
	again := label("loop")
	place(again)
	body()
	SUBQ(U32(step), n)
	JG(again)
}

// whileAtLeast runs body for as long as it can take a whole step from n.
func whileAtLeast(n reg.Register, step int, body func()) {
	again, test := label("loop"), label("test")
	JMP(test)
	place(again)
	body()
	SUBQ(U32(step), n)
	place(test)
	CMPQ(n, U32(step))
	JGE(again)
}

// upTo runs body for i = first, first+step and so on, while i is below end.
func upTo(first, step int, end Op, body func(i reg.Register)) {
	i, again, done := GP64(), label("loop"), label("done")
	MOVQ(U32(first), i)
	CMPQ(i, end)
	JGE(done)
	place(again)
	body(i)
	ADDQ(U32(step), i)
	CMPQ(i, end)
	JL(again)
	place(done)
}
