// Command dsp writes the assembly of package dsp.
//
// Each kernel has one name and signature on both processors, and does what its
// twin does: mixAsm what mixGo does, and so on. The twins carry the comments.
package main

import (
	"log"

	"github.com/mmcloughlin/avo/build"
)

//go:generate go run . -out ../../../dsp/asm_amd64.s -stubs ../../../dsp/asm_amd64.go -pkg dsp

func main() {
	build.ConstraintExpr("!noasm")
	decodeAVX2()
	filtersAVX2()
	fftAVX2()
	build.Generate()

	var f armFile
	f.decode()
	f.filters()
	f.fft()
	if err := f.Write("../../../dsp/asm", "dsp"); err != nil {
		log.Fatal(err)
	}
}
