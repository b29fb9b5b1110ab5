package main

import (
	"fmt"

	"github.com/roamsdr/roam/internal/asmgen/neon"
)

// armFile adds to a neon.File a pool of vector registers, handed out in pairs.
type armFile struct {
	neon.File
	pool []pair
}

// pair is two neighbouring registers, named by the number of the first.
type pair int

// begin starts a kernel and loads the named arguments into x0, x1 and so on.
func (f *armFile) begin(k kernel, args ...string) {
	f.Func(k.name, k.signature, k.name+" "+k.doc)
	for i, name := range args {
		f.Code("load x%d, %s", i, name)
	}
	f.pool = f.pool[:0]
	for p := pair(0); p < 32; p += 2 {
		f.pool = append(f.pool, p)
	}
}

// repeat runs body until count, which must start positive, has gone down to 0.
func (f *armFile) repeat(label, count string, step int, body func()) {
	f.Code("%s:", label)
	body()
	f.Code("subs %[1]s, %[1]s, #%[2]d \n b.gt %[3]s", count, step, label)
}

// each writes the code once for each of n numbers, which it reaches as %[1]d.
// Given several first numbers, %[2]d and so on count up in step.
func (f *armFile) each(n int, code string, firsts ...int) {
	for i := range n {
		args := make([]any, len(firsts))
		for j, first := range firsts {
			args[j] = first + i
		}
		f.Code(code, args...)
	}
}

func (f *armFile) take() pair {
	p := f.pool[0]
	f.pool = f.pool[1:]
	return p
}

func (f *armFile) release(pairs ...pair) { f.pool = append(f.pool, pairs...) }

// both applies an instruction to the first registers of the pairs, then the second.
func (f *armFile) both(op, shape string, dst, a, b pair) pair {
	f.each(2, fmt.Sprintf("%s v%%d.%[2]s, v%%d.%[2]s, v%%d.%[2]s", op, shape), int(dst), int(a), int(b))
	return dst
}

// twoOf applies two instructions to a and b, which it uses up.
func (f *armFile) twoOf(first, second, shape string, a, b pair) (pair, pair) {
	defer f.release(b)
	return f.both(first, shape, f.take(), a, b), f.both(second, shape, a, a, b)
}

func (f *armFile) sumDiff(a, b pair) (pair, pair) { return f.twoOf("fadd", "fsub", "4s", a, b) }
