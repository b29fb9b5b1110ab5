package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/roamsdr/roam/internal/asmgen/neon"
)

type arm struct{ neon.File }

// args loads the named arguments into x0, x1 and so on.
func (f *arm) args(names ...string) {
	for i, name := range names {
		f.Code("load x%d, %s", i, name)
	}
}

var series = regexp.MustCompile(`<(\d+)(?:\+(\d+))?>`)

// each writes every line n times before the next, which keeps an in-order core
// busy. <4> stands for 4, 5, 6 and so on, and <4+2> for 4, 6, 8.
func (f *arm) each(n int, format string, args ...any) {
	for line := range strings.Lines(fmt.Sprintf(format, args...)) {
		for i := range n {
			f.Code("%s", series.ReplaceAllStringFunc(line, func(text string) string {
				parts := series.FindStringSubmatch(text)
				first, _ := strconv.Atoi(parts[1])
				step, err := strconv.Atoi(parts[2])
				if err != nil {
					step = 1
				}
				return strconv.Itoa(first + i*step)
			}))
		}
	}
}

func (f *arm) fill(register int, value float32) {
	f.Code("%s", strings.Join(fill(register, value), "\n"))
}

// countDown runs body at least once, and until it has taken n down to 0.
func (f *arm) countDown(n string, step int, body func()) {
	again := label("loop")
	f.Code("%s:", again)
	body()
	f.Code("subs %[1]s, %[1]s, #%[2]d \n b.gt %[3]s", n, step, again)
}

// whileAtLeast runs body for as long as it can take a whole step from n.
func (f *arm) whileAtLeast(n string, step int, body func()) {
	again, test := label("loop"), label("test")
	f.Code("b %s \n %s:", test, again)
	body()
	f.Code("sub %[1]s, %[1]s, #%[2]d \n %[3]s: \n cmp %[1]s, #%[2]d \n b.ge %[4]s", n, step, test, again)
}

// times runs body n times, which may be none, and uses n up.
func (f *arm) times(n string, body func()) {
	done := label("done")
	f.Code("cbz %s, %s", n, done)
	f.countDown(n, 1, body)
	f.Code("%s:", done)
}

// loadRun fills count registers, from first on, and moves the pointer past them.
func (f *arm) loadRun(first, count int, pointer string) { f.moveRun("ld1", first, count, pointer) }

func (f *arm) storeRun(first, count int, pointer string) { f.moveRun("st1", first, count, pointer) }

func (f *arm) moveRun(op string, first, count int, pointer string) {
	for i := 0; i < count; i += 4 {
		n := min(4, count-i)
		f.Code("%s {v%d.4s-v%d.4s}, [%s], #%d", op, first+i, first+i+n-1, pointer, 16*n)
	}
}

// fold combines count registers, a power of two, until only the first few are left.
func (f *arm) fold(op, shape string, first, count, left int) {
	for count /= 2; count >= left; count /= 2 {
		f.each(count, "%[1]s v<%[3]d>.%[2]s, v<%[3]d>.%[2]s, v<%[4]d>.%[2]s", op, shape, first, first+count)
	}
}

// total adds up a register's lanes into the lowest.
func (f *arm) total(register int) {
	f.Code("faddp v%[1]d.4s, v%[1]d.4s, v%[1]d.4s \n faddp s%[1]d, v%[1]d.2s", register)
}
