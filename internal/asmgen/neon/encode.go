package neon

import (
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

// encoding does not match an instruction that waits for an address, whose
// bytes llvm-mc shows with letters in them.
var encoding = regexp.MustCompile(`encoding: \[0x(..),0x(..),0x(..),0x(..)\]`)

// encode returns the machine code of each instruction.
func encode(instructions []string) ([]uint32, error) {
	cmd := exec.Command("llvm-mc", "-triple=aarch64", "-mcpu=generic", "-show-encoding")
	cmd.Stdin = strings.NewReader(strings.Join(instructions, "\n") + "\n")
	out, err := cmd.CombinedOutput()
	if err != nil {
		var complaints []string
		for text := range strings.Lines(string(out)) {
			if !encoding.MatchString(text) {
				complaints = append(complaints, text)
			}
		}
		return nil, fmt.Errorf("run llvm-mc, from the llvm package: %w\n%s", err, strings.Join(complaints, ""))
	}
	var words []uint32
	for _, b := range encoding.FindAllStringSubmatch(string(out), -1) {
		word, err := strconv.ParseUint(b[4]+b[3]+b[2]+b[1], 16, 32)
		if err != nil {
			return nil, err
		}
		words = append(words, uint32(word))
	}
	if len(words) != len(instructions) {
		return nil, fmt.Errorf("%d lines gave %d instructions: write one a line, with no directives or symbols",
			len(instructions), len(words))
	}
	return words, nil
}
