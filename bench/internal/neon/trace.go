package neon

import (
	"bufio"
	"bytes"
	"io"
	"strconv"
)

// countInstructions reads the log of "qemu -d in_asm,exec,nochain" and returns the
// instructions from each call of main.startCounting to that of main.stopCounting.
//
// qemu lists a block of code once, when it translates it, and then names it each time it runs:
//
//	IN: main.work
//	0x00082890:  17fff56c  b #0x7fe40
//	Trace 0: 0x7f1b54000100 [0000000001009331/0000000000082890/00000001/00000200] main.work
func countInstructions(log io.Reader) (counts []int64, _ error) {
	lengths := map[uint64]int64{} // of blocks, by address
	var listed uint64             // the block being listed
	var first, counting bool
	var sum int64
	lines := bufio.NewScanner(log)
	lines.Buffer(make([]byte, 1<<16), 1<<16)
	for lines.Scan() {
		switch line := lines.Bytes(); {
		case bytes.HasPrefix(line, []byte("IN:")):
			first = true
		case bytes.HasPrefix(line, []byte("0x")):
			if first {
				listed, first = address(line[len("0x"):], ":"), false
				lengths[listed] = 0
			}
			lengths[listed]++
		case bytes.HasPrefix(line, []byte("Trace")):
			_, block, _ := bytes.Cut(line, []byte("/"))
			_, function, _ := bytes.Cut(block, []byte("] "))
			switch {
			case string(function) == "main.startCounting":
				counting, sum = true, 0
			case counting && string(function) == "main.stopCounting":
				counting, counts = false, append(counts, sum)
			case counting && !housekeeping(function):
				sum += lengths[address(block, "/")]
			}
		}
	}
	return counts, lines.Err()
}

func address(text []byte, end string) uint64 {
	digits, _, _ := bytes.Cut(text, []byte(end))
	n, _ := strconv.ParseUint(string(digits), 16, 64) // no block is at 0, so it counts for nothing
	return n
}

// housekeeping reports whether a function is the Go runtime's, whose scheduler
// runs by the clock and so far too often under a trace. Copying and clearing do count.
func housekeeping(function []byte) bool {
	name, isRuntime := bytes.CutPrefix(function, []byte("runtime."))
	return isRuntime && !bytes.HasPrefix(name, []byte("mem")) && !bytes.HasPrefix(name, []byte("duff"))
}
