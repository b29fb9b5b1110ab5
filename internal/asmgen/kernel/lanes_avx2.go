package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that kernels read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that kernels read as assembly
)

// avx2Machine keeps a value in a register, or a constant in memory.
type avx2Machine struct{ pointers map[string]Mem }

var avx2Instructions = map[operation]any{
	add: VADDPS, sub: VSUBPS, mul: VMULPS, div: VDIVPS, greatest: VMAXPS, least: VMINPS,
}

func inRegister(v value) vec {
	if m, ok := v.(Mem); ok {
		return fetch(m, 0)
	}
	return v.(vec)
}

func (m *avx2Machine) pointer(name string) Mem {
	if _, ok := m.pointers[name]; !ok {
		m.pointers[name] = pointer(name)
	}
	return m.pointers[name]
}

func (*avx2Machine) constant(v float32) value   { return floats(v) }
func (*avx2Machine) argument(name string) value { return spread(Param(name)) }

func (m *avx2Machine) element(array string, i int) value {
	return y(VBROADCASTSS, m.pointer(array).Offset(4*i))
}

func (m *avx2Machine) load(from cursor, i int) value { return fetch(m.pointer(from.name), i) }

func (m *avx2Machine) store(to cursor, i int, v value) {
	VMOVUPS(inRegister(v), at(m.pointer(to.name), i))
}

func (m *avx2Machine) storeBits(to cursor, bits ...value) {
	storeBits(m.pointer(to.name), several(len(bits), func(i int) vec { return saturate(inRegister(bits[i])) })...)
}

func (m *avx2Machine) give(result string, v value) {
	VMOVSS(inRegister(m.total(v)).AsX(), slot(Return(result)))
}

func (*avx2Machine) do(op operation, a, b value) value {
	return y(avx2Instructions[op], inRegister(a), b.(Op))
}

func (*avx2Machine) round(op operation, a value) value {
	return y(VROUNDPS, a.(Op), map[operation]U8{nearest: 8, floor: 9}[op])
}

func (*avx2Machine) abs(a value) value { return y(VANDPS, inRegister(a), table(1<<31-1)) }

func (m *avx2Machine) plusProduct(c, a, b value) value {
	return into(inRegister(m.variable(c)), VFMADD231PS, inRegister(a), b.(Op))
}

func (m *avx2Machine) minusProduct(c, a, b value) value {
	return into(inRegister(m.variable(c)), VFNMADD231PS, inRegister(a), b.(Op))
}

func (*avx2Machine) halve(a, times value) value {
	return y(VPSUBD, inRegister(a), y(VPSLLD, y(VCVTTPS2DQ, times.(Op)), U8(23)))
}

func (*avx2Machine) shift(v value, by int) value {
	a := inRegister(v)
	if by > 0 {
		below := y(VPERM2F128, a, a, U8(0x08))
		if by == 4 {
			return below
		}
		return y(VPALIGNR, a, below, U8(16-4*by))
	}
	above := y(VPERM2F128, a, a, U8(0x81))
	if by == -4 {
		return above
	}
	return y(VPALIGNR, above, a, U8(-4*by))
}

func (*avx2Machine) lane(a value, last bool) value {
	if last {
		return y(VPERMPS, indices(7), a.(Op))
	}
	return y(VBROADCASTSS, inRegister(a).AsX())
}

func (*avx2Machine) total(a value) value { return across(VADDPS, inRegister(a)) }

func (*avx2Machine) unzip(a, b value) (even, odd value) {
	e, o := unzip(inRegister(a), b.(Op))
	return inOrder(e), inOrder(o)
}

func (*avx2Machine) variable(initial value) value { return y(VMOVUPS, initial.(Op)) }
func (*avx2Machine) set(variable, to value)       { VMOVUPS(to.(Op), variable.(vec)) }

func (m *avx2Machine) loop(body func(), cursors ...cursor) {
	move := func(direction int) {
		for _, c := range cursors {
			p := m.pointer(c.name)
			LEAQ(p.Offset(direction*c.stride), p.Base)
		}
	}
	for _, c := range cursors {
		m.pointer(c.name)
	}
	countDown(integer("n"), 1, func() {
		body()
		move(1)
	})
	move(-1)
}
