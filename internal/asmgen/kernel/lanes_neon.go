package main

import (
	"fmt"
	"log"
	"math"
	"regexp"
	"slices"
	"strconv"
)

// neonMachine keeps a value in two registers, or in one if its lanes are all
// alike. It numbers them without limit, as §1, until writeTo chooses real ones.
type neonMachine struct {
	setUp, lines []string
	registers    int
	constants    map[float32]halves
	pointers     map[string]string
}

type halves [2]string

// These lines mark where a loop begins and ends.
const loopTop, loopEnd = "// for each octet", "// done"

func newNEONMachine() *neonMachine {
	return &neonMachine{constants: map[float32]halves{}, pointers: map[string]string{}}
}

func (m *neonMachine) code(format string, args ...any) {
	m.lines = append(m.lines, fmt.Sprintf(format, args...))
}

func (m *neonMachine) fresh() string {
	m.registers++
	return fmt.Sprint("§", m.registers)
}

// one emits an instruction whose first operand is a new register, and returns that.
func (m *neonMachine) one(format string, args ...any) string {
	r := m.fresh()
	m.code(format, append([]any{r}, args...)...)
	return r
}

// both does that for each half of the operands.
func (m *neonMachine) both(format string, operands ...value) halves {
	var args [2][]any
	for _, v := range operands {
		args[0], args[1] = append(args[0], v.(halves)[0]), append(args[1], v.(halves)[1])
	}
	low := m.one(format, args[0]...)
	if slices.Equal(args[0], args[1]) {
		return alike(low)
	}
	return halves{low, m.one(format, args[1]...)}
}

func alike(r string) halves { return halves{r, r} }

func (m *neonMachine) pointer(name string) string {
	if m.pointers[name] == "" {
		m.pointers[name] = fmt.Sprint("x", 1+len(m.pointers))
		m.setUp = append(m.setUp, fmt.Sprintf("load %s, %s", m.pointers[name], name))
	}
	return m.pointers[name]
}

func (m *neonMachine) constant(v float32) value {
	if _, ok := m.constants[v]; !ok {
		m.constants[v] = alike(m.fresh())
		m.setUp = append(m.setUp, fill(m.constants[v][0], v)...)
	}
	return m.constants[v]
}

// fill returns code that sets every lane of a register, by way of w17.
func fill(register any, v float32) []string {
	word := math.Float32bits(v)
	return []string{
		fmt.Sprintf("mov w17, #%d // %g", word&0xffff, v),
		fmt.Sprintf("movk w17, #%d, lsl #16", word>>16),
		fmt.Sprintf("dup v%v.4s, w17", register),
	}
}

func (m *neonMachine) argument(name string) value {
	return m.lane(alike(m.one("load s%s, %s", name)), false)
}

func (m *neonMachine) element(array string, i int) value {
	return m.lane(alike(m.one("ldr s%s, [%s, #%d]", m.pointer(array), 4*i)), false)
}

func (m *neonMachine) load(from cursor, i int) value {
	const pairReach = 1008 // bytes
	if 32*i > pairReach {
		const ldr = "ldr q%s, [%s, #%d]"
		return halves{m.one(ldr, m.pointer(from.name), 32*i), m.one(ldr, m.pointer(from.name), 32*i+16)}
	}
	high := m.fresh()
	return halves{m.one("ldp q%s, q%s, [%s, #%d]", high, m.pointer(from.name), 32*i), high}
}

func (m *neonMachine) store(to cursor, i int, v value) {
	m.code("stp q%s, q%s, [%s, #%d]", v.(halves)[0], v.(halves)[1], m.pointer(to.name), 32*i)
}

func (m *neonMachine) storeBits(to cursor, bits ...value) {
	var bytes []any
	for _, v := range bits {
		whole := m.both("fcvtzs v%s.4s, v%s.4s", m.do(greatest, v, m.constant(-softLimit)))
		words := m.one("sqxtn v%s.4h, v%s.4s", whole[0])
		m.code("sqxtn2 v%s.8h, v%s.4s", words, whole[1])
		bytes = append(bytes, m.one("sqxtn v%s.8b, v%s.8h", words))
	}
	if len(bits) == 1 {
		m.code("str d%s, [%s]", bytes[0], m.pointer(to.name))
	} else {
		m.code("str q%s, [%s]", m.one("zip1 v%s.16b, v%s.16b, v%s.16b", bytes...), m.pointer(to.name))
	}
}

func (m *neonMachine) give(result string, v value) {
	m.code("store s%s, %s", m.total(v).(halves)[0], result)
}

func (m *neonMachine) do(op operation, a, b value) value {
	return m.both(string(op)+" v%s.4s, v%s.4s, v%s.4s", a, b)
}

func (m *neonMachine) round(op operation, a value) value {
	return m.both(string(op)+" v%s.4s, v%s.4s", a)
}

func (m *neonMachine) abs(a value) value { return m.both("fabs v%s.4s, v%s.4s", a) }

func (m *neonMachine) plusProduct(c, a, b value) value  { return m.fused("fmla", c, a, b) }
func (m *neonMachine) minusProduct(c, a, b value) value { return m.fused("fmls", c, a, b) }

func (m *neonMachine) fused(op string, c, a, b value) value {
	sum := m.variable(c).(halves)
	for i := range sum {
		m.code("%s v%s.4s, v%s.4s, v%s.4s", op, sum[i], a.(halves)[i], b.(halves)[i])
	}
	return sum
}

func (m *neonMachine) halve(a, times value) value {
	return m.do("sub", a, m.both("fcvtzs v%s.4s, v%s.4s, #23", times))
}

func (m *neonMachine) shift(v value, by int) value {
	a, zero := v.(halves), m.constant(0).(halves)[0]
	below, above := halves{zero, a[0]}, halves{a[1], zero}
	const extract = "ext v%s.16b, v%s.16b, v%s.16b, #"
	switch {
	case by == 4:
		return below
	case by == -4:
		return above
	case by > 0:
		return m.both(extract+strconv.Itoa(16-4*by), below, a)
	}
	return m.both(extract+strconv.Itoa(-4*by), a, above)
}

func (m *neonMachine) lane(a value, last bool) value {
	if last {
		return alike(m.one("dup v%s.4s, v%s.s[3]", a.(halves)[1]))
	}
	return alike(m.one("dup v%s.4s, v%s.s[0]", a.(halves)[0]))
}

func (m *neonMachine) total(v value) value {
	sum := m.do(add, alike(v.(halves)[0]), alike(v.(halves)[1]))
	sum = m.do("faddp", sum, sum)
	return m.do("faddp", sum, sum)
}

func (m *neonMachine) unzip(a, b value) (even, odd value) {
	first, second := halves{a.(halves)[0], b.(halves)[0]}, halves{a.(halves)[1], b.(halves)[1]}
	return m.do("uzp1", first, second), m.do("uzp2", first, second)
}

func (m *neonMachine) variable(initial value) value {
	v := halves{m.fresh(), m.fresh()}
	m.set(v, initial)
	return v
}

func (m *neonMachine) set(variable, to value) {
	for i, r := range variable.(halves) {
		m.code("mov v%s.16b, v%s.16b", r, to.(halves)[i])
	}
}

func (m *neonMachine) loop(body func(), cursors ...cursor) {
	move := func(op string) {
		for _, c := range cursors {
			m.code("%[1]s %[2]s, %[2]s, #%[3]d", op, m.pointer(c.name), c.stride)
		}
	}
	again := label("loop")
	m.lines = append(m.lines, "load x0, n", loopTop, string(again)+":")
	body()
	move("add")
	m.lines = append(m.lines, "subs x0, x0, #1", "b.gt "+string(again), loopEnd)
	move("sub")
}

var (
	numbered = regexp.MustCompile(`§\d+`)
	copying  = regexp.MustCompile(`^mov (v\d+\.16b), (v\d+\.16b)$`)
)

// lastUses returns the line after which each register is free. One that enters a loop lasts to its end.
func lastUses(lines []string) map[string]int {
	first, last, top := map[string]int{}, map[string]int{}, 0
	for i, line := range lines {
		for _, r := range numbered.FindAllString(line, -1) {
			if _, seen := first[r]; !seen {
				first[r] = i
			}
			last[r] = i
		}
		switch line {
		case loopTop:
			top = i
		case loopEnd:
			for r := range last {
				if first[r] < top && last[r] > top {
					last[r] = i
				}
			}
		}
	}
	return last
}

// writeTo gives each register a real one. A result takes the place of an operand
// that is used up, which makes most copies vanish.
func (m *neonMachine) writeTo(f *arm) {
	lines := slices.Concat(m.setUp, m.lines)
	last := lastUses(lines)
	var holders [32]string
	for i, line := range lines {
		taken, places := numbered.FindAllString(line, -1), map[string]int{}
		for _, r := range taken {
			places[r] = slices.Index(holders[:], r)
		}
		for _, r := range taken {
			if places[r] >= 0 {
				continue
			}
			place := slices.IndexFunc(holders[:], func(h string) bool { return h != "" && last[h] == i && r == taken[0] })
			if place < 0 {
				place = slices.IndexFunc(holders[:], func(h string) bool { return h == "" || last[h] < i })
			}
			if place < 0 {
				log.Fatalf("no NEON register is left for %q", line)
			}
			holders[place], places[r] = r, place
		}
		line = numbered.ReplaceAllStringFunc(line, func(r string) string { return strconv.Itoa(places[r]) })
		if same := copying.FindStringSubmatch(line); (same == nil || same[1] != same[2]) && line != loopEnd {
			f.Code("%s", line)
		}
	}
}
