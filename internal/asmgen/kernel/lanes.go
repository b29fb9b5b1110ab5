package main

import "github.com/mmcloughlin/avo/operand"

// The kernels that work on octets do the same to each of eight lanes, so they are
// written once, for a machine that both processors can play.

// A value is eight floats, wherever a machine keeps them.
type value any

// operation is the name of a NEON instruction that AVX2 has too.
type operation string

const (
	add, sub, mul, div operation = "fadd", "fsub", "fmul", "fdiv"
	greatest, least    operation = "fmax", "fmin"
	floor, nearest     operation = "frintm", "frintn"
)

// A cursor is a pointer argument, and how many bytes it moves for each octet.
type cursor struct {
	name   string
	stride int
}

type machine interface {
	constant(v float32) value
	// argument and element copy one float to every lane.
	argument(name string) value
	element(array string, i int) value
	// load and store count in whole values from a cursor.
	load(from cursor, i int) value
	store(to cursor, i int, v value)
	// storeBits interleaves one or two values as soft bits.
	storeBits(to cursor, bits ...value)
	// give returns the sum of the lanes as a result.
	give(result string, v value)

	do(op operation, a, b value) value
	round(op operation, a value) value
	abs(a value) value
	// plusProduct returns c + a·b, and minusProduct c - a·b.
	plusProduct(c, a, b value) value
	minusProduct(c, a, b value) value
	// halve divides a by two, a whole number of times.
	halve(a, times value) value

	// shift moves lanes up by 1, 2 or 4, or down if by is negative, and brings in zeros.
	shift(a value, by int) value
	// lane copies the first or the last lane to them all, and total their sum.
	lane(a value, last bool) value
	total(a value) value
	// unzip separates sixteen floats into the even ones and the odd.
	unzip(a, b value) (even, odd value)

	// A variable is the only kind of value that can be set.
	variable(initial value) value
	set(variable, to value)
	// loop runs body n times, where n is the argument of that name. Afterwards a
	// cursor is back where it was in the last round.
	loop(body func(), cursors ...cursor)
}

// program adds shorthand to a machine.
type program struct{ machine }

// portable returns a kernel whose body serves both processors.
func portable(name, signature string, body func(program)) kernel {
	return kernel{name, signature, some,
		func() { body(program{&avx2Machine{pointers: map[string]operand.Mem{}}}) },
		func(f *arm) {
			m := newNEONMachine()
			body(program{m})
			m.writeTo(f)
		}}
}

func (p program) add(a, b value) value { return p.do(add, a, b) }
func (p program) sub(a, b value) value { return p.do(sub, a, b) }
func (p program) mul(a, b value) value { return p.do(mul, a, b) }

func (p program) zero() value { return p.variable(p.constant(0)) }

// accumulate adds a·b to a variable.
func (p program) accumulate(sum, a, b value) { p.set(sum, p.plusProduct(sum, a, b)) }

// polynomial takes its coefficients from the constant term up.
func (p program) polynomial(x value, coefficients ...float32) value {
	if len(coefficients) == 1 {
		return p.constant(coefficients[0])
	}
	return p.plusProduct(p.constant(coefficients[0]), p.polynomial(x, coefficients[1:]...), x)
}

// phasors is eight complex numbers.
type phasors struct{ re, im value }

func (p program) dot(a, b phasors) value { return p.plusProduct(p.mul(a.re, b.re), a.im, b.im) }

// cross returns the imaginary part of a times the conjugate of b.
func (p program) cross(a, b phasors) value { return p.minusProduct(p.mul(a.im, b.re), a.re, b.im) }

func (p program) product(a, b phasors) phasors {
	return phasors{p.minusProduct(p.mul(a.re, b.re), a.im, b.im), p.plusProduct(p.mul(a.re, b.im), a.im, b.re)}
}
