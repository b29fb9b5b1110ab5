package main

import (
	"encoding/binary"

	"github.com/roamsdr/roam/internal/asmgen/neon"
)

// Registers that every NEON kernel uses alike:
//
//	v0 to v7    the metrics
//	v8 to v15   a step's results for even and odd states, eight butterflies at a time
//	v16 to v19  the four branches of those butterflies
//	v20, v21    the straight and crossed gains
//	v22         the step's two soft bits, repeated
//	v23, v24    the taps of the straight branches, for each half
//	x0, x1      the step's row, and the steps left
//	x2, x3      m, and the step's soft bits

// arm adds the kernels' common parts to a file.
type arm struct{ neon.File }

func writeNEON(base string) error {
	var f arm
	for _, k := range forwardKernels {
		f.forward(k)
	}
	f.backward()
	return f.Write(base, "fec")
}

// forward collects decisions in v25 to v28, by the weights in v31.
func (f *arm) forward(k forwardKernel) {
	f.Func(k.name+"Vector", k.signature(), doc(k.name))
	f.enter("kept")
	if k == decisions {
		f.constant(31, []byte{1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128})
	}
	f.Code(`
	step:
		ld1r {v22.8h}, [x3], #2`)
	if k == metrics {
		f.storeMetrics("x0")
	}
	for group := range 4 {
		f.gains(group)
		f.Code(`
			add v16.8h, v%[1]d.8h, v20.8h
			add v17.8h, v%[2]d.8h, v21.8h
			add v18.8h, v%[1]d.8h, v21.8h
			add v19.8h, v%[2]d.8h, v20.8h
			smax v%[3]d.8h, v16.8h, v17.8h
			smax v%[4]d.8h, v18.8h, v19.8h`, group, 4+group, 8+2*group, 9+2*group)
		switch k {
		case decisions:
			f.Code(`
				cmgt v16.8h, v17.8h, v16.8h
				cmgt v17.8h, v19.8h, v18.8h
				trn1 v16.16b, v16.16b, v17.16b
				and v%d.16b, v16.16b, v31.16b`, 25+group)
		case margins:
			f.Code(`
				sub v16.8h, v16.8h, v17.8h
				sub v17.8h, v18.8h, v19.8h
				st2 {v16.8h, v17.8h}, [x0], #32`)
		}
	}
	f.Code("// Back into the order of the states")
	for even := 0; even < 8; even += 2 {
		f.Code(`
			zip1 v%[1]d.8h, v%[3]d.8h, v%[4]d.8h
			zip2 v%[2]d.8h, v%[3]d.8h, v%[4]d.8h`, even, even+1, 8+even, 9+even)
	}
	if k == decisions {
		f.Code(`
			// Eight weighted decisions add up to each byte
			addp v25.16b, v25.16b, v26.16b
			addp v27.16b, v27.16b, v28.16b
			addp v25.16b, v25.16b, v27.16b
			addp v25.16b, v25.16b, v25.16b
			str d25, [x0], #8`)
	}
	f.leave()
}

// backward has its shuffles in v25 to v29, and the forward metrics in v30 and v31.
// Whole paths take the place of each even and odd result once that has been used.
func (f *arm) backward() {
	f.Func("backwardVector", backwardSignature, doc("backward"))
	f.enter("before")
	for half := range 2 {
		f.constant(25+2*half, sortByPair(half, straight))
		f.constant(26+2*half, sortByPair(half, crossed))
	}
	f.constant(29, shuffleWords(0b10, 0b11, 0b01, 0b11, 0b00, 0b01, 0b00, 0b10))
	f.Code(`
		load x4, extrinsic_base
		add x0, x0, x1, lsl #7
		add x3, x3, x1, lsl #1
		add x4, x4, x1, lsl #1
	step:
		sub x0, x0, #%d
		sub x3, x3, #2
		sub x4, x4, #2
		ld1r {v22.8h}, [x3]`, rowBytes)
	for even := 0; even < 8; even += 2 {
		f.Code(`
			uzp1 v%[3]d.8h, v%[1]d.8h, v%[2]d.8h
			uzp2 v%[4]d.8h, v%[1]d.8h, v%[2]d.8h`, even, even+1, 8+even, 9+even)
	}
	for group := range 4 {
		f.gains(group)
		f.Code(`
			ldr q30, [x0, #%[5]d]
			ldr q31, [x0, #%[6]d]
			add v16.8h, v%[3]d.8h, v20.8h
			add v17.8h, v%[4]d.8h, v21.8h
			add v18.8h, v%[3]d.8h, v21.8h
			add v19.8h, v%[4]d.8h, v20.8h
			smax v%[1]d.8h, v16.8h, v17.8h
			smax v%[2]d.8h, v18.8h, v19.8h
			add v16.8h, v16.8h, v30.8h
			add v17.8h, v17.8h, v30.8h
			add v18.8h, v18.8h, v31.8h
			add v19.8h, v19.8h, v31.8h
			smax v%[3]d.8h, v16.8h, v19.8h
			smax v%[4]d.8h, v17.8h, v18.8h`, group, 4+group, 8+2*group, 9+2*group, 16*group, 64+16*group)
	}
	f.Code(`
		// The best path for each pair
		smax v8.8h, v8.8h, v10.8h
		smax v9.8h, v9.8h, v11.8h
		smax v12.8h, v12.8h, v14.8h
		smax v13.8h, v13.8h, v15.8h
		tbl v8.16b, {v8.16b}, v25.16b
		tbl v9.16b, {v9.16b}, v26.16b
		tbl v12.16b, {v12.16b}, v27.16b
		tbl v13.16b, {v13.16b}, v28.16b
		smax v8.8h, v8.8h, v9.8h
		smax v12.8h, v12.8h, v13.8h
		smax v8.8h, v8.8h, v12.8h
		smaxp v8.8h, v8.8h, v8.8h
		// The best with a = 1, b = 1, a = 0 and b = 0
		tbl v8.16b, {v8.16b}, v29.16b
		smaxp v8.8h, v8.8h, v8.8h
		// Ones less zeros, less the input
		ushr v9.2d, v8.2d, #32
		sub v8.8h, v8.8h, v9.8h
		ssubw v8.8h, v8.8h, v22.8b
		sqxtn v8.8b, v8.8h
		movi v9.8b, #0x81 // -127
		smax v8.8b, v8.8b, v9.8b
		str h8, [x4]`)
	f.leave()
}

// enter loads the arguments, the taps and the normalised metrics.
func (f *arm) enter(rows string) {
	f.Code(`
		load x0, %[1]s_base
		load x1, %[1]s_len
		load x2, m
		load x3, soft_base
		add x5, x2, #64
		ld1 {v0.8h, v1.8h, v2.8h, v3.8h}, [x2]
		ld1 {v4.8h, v5.8h, v6.8h, v7.8h}, [x5]
		dup v8.8h, v0.h[0]`, rows)
	for v := range 8 {
		f.Code("sub v%[1]d.8h, v%[1]d.8h, v8.8h", v)
	}
	for half := range 2 {
		f.constant(23+half, taps(half, straight, 0xFF))
	}
}

// leave ends the loop and the kernel.
func (f *arm) leave() {
	f.Code(`
		subs x1, x1, #1
		b.ne step`)
	f.storeMetrics("x2")
	f.Code("ret")
}

// gains starts a group of eight butterflies. Two groups share each pair of gains.
func (f *arm) gains(group int) {
	f.Code("// Butterflies %d to %d", 8*group, 8*group+7)
	if group%2 == 0 {
		f.Code(`
			and v20.16b, v22.16b, v%[1]d.16b
			bic v21.16b, v22.16b, v%[1]d.16b
			saddlp v20.8h, v20.16b
			saddlp v21.8h, v21.16b`, 23+group/2)
	}
}

// storeMetrics stores a row and moves the pointer past it.
func (f *arm) storeMetrics(pointer string) {
	f.Code(`
		st1 {v0.8h, v1.8h, v2.8h, v3.8h}, [%[1]s], #64
		st1 {v4.8h, v5.8h, v6.8h, v7.8h}, [%[1]s], #64`, pointer)
}

// constant builds 16 bytes in a register, by way of x5.
func (f *arm) constant(v int, content []byte) {
	for lane := range 2 {
		op := "movz"
		for i := range 4 {
			f.Code("%s x5, #%#04x, lsl #%d", op, binary.LittleEndian.Uint16(content[8*lane+2*i:]), 16*i)
			op = "movk"
		}
		f.Code("mov v%d.d[%d], x5", v, lane)
	}
}
