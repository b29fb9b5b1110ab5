package main

func (f *armFile) decode() {
	f.begin(decode8, "dst", "src", "n", "flip")
	f.Code(`
		dup v16.16b, w3
		load s17, zero
		movi v18.4s, #0x3c, lsl #24 // 1/128
		fmul v17.4s, v18.4s, v17.s[0]`)
	f.decodeLoop(func() {
		f.Code(`
			ldr q4, [x1], #16
			eor v4.16b, v4.16b, v16.16b
			sxtl2 v5.8h, v4.16b
			sxtl v4.8h, v4.8b`)
		f.toFloats(7)
		f.each(4, "fadd v%[1]d.4s, v%[1]d.4s, v17.4s", 0)
	})

	f.begin(decode16, "dst", "src", "n")
	f.decodeLoop(func() {
		f.Code("ld1 {v4.8h, v5.8h}, [x1], #32")
		f.toFloats(15)
	})

	f.begin(decode32, "dst", "src", "n")
	f.Code("mov w3, #0x7f800000 \n dup v16.4s, w3 // infinity")
	f.decodeLoop(func() {
		f.Code("ld1 {v0.4s, v1.4s, v2.4s, v3.4s}, [x1], #64")
		f.each(4, "facgt v%d.4s, v16.4s, v%d.4s", 4, 0)
		f.each(4, "and v%[1]d.16b, v%[1]d.16b, v%[2]d.16b", 0, 4)
	})
}

// decodeLoop finishes a kernel, given how to put eight samples in v0 to v3.
func (f *armFile) decodeLoop(convert func()) {
	f.repeat("loop", "x2", 8, func() {
		convert()
		f.Code("st1 {v0.4s, v1.4s, v2.4s, v3.4s}, [x0], #64")
	})
	f.Code("ret")
}

// toFloats converts the 16-bit fractions in v4 and v5 to floats in v0 to v3.
func (f *armFile) toFloats(fractionBits int) {
	f.Code(`
		sxtl v0.4s, v4.4h
		sxtl2 v1.4s, v4.8h
		sxtl v2.4s, v5.4h
		sxtl2 v3.4s, v5.8h`)
	for v := range 4 {
		f.Code("scvtf v%[1]d.4s, v%[1]d.4s, #%[2]d", v, fractionBits)
	}
}
