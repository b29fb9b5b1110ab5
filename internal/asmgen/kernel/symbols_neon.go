package main

func (f *arm) match() {
	f.args("dst", "x", "n", "taps", "length", "first", "step")
	f.Code(`
		load s28, rotor_real
		load s0, rotor_imag
		mov v28.s[1], v0.s[0]
		load s1, turn_real
		load s2, turn_imag
		fneg s3, s2
		zip1 v29.2s, v1.2s, v2.2s // turn
		zip1 v30.2s, v3.2s, v1.2s // i times turn
		fmov v0.4s, #-1
		fmov v1.4s, #1
		zip1 v31.4s, v0.4s, v1.4s
		lsl x7, x4, #4
		lsr x4, x4, #1`)
	twoTaps := func(op string) {
		f.Code("ldr q4, [x8], #16 \n ldp q5, q6, [x9], #%d", 2*tapBytes)
		f.each(2, `
			%[1]s v<0+2>.4s, v<5>.4s, v4.s[<0+2>]
			%[1]s v<1+2>.4s, v<5>.4s, v4.s[<1+2>]`, op)
	}
	f.countDown("x2", 1, func() {
		f.Code(`
			lsr x8, x5, #32
			lsr w9, w5, #%d
			add x8, x1, x8, lsl #3
			madd x9, x9, x7, x3
			add x5, x5, x6
			sub x10, x4, #1`, 32-phaseBits)
		twoTaps("fmul")
		f.times("x10", func() { twoTaps("fmla") })
		f.fold("fadd", "4s", 0, 4, 2)
		f.Code(`
			fmul v7.2s, v29.2s, v28.s[0]
			fmul v2.4s, v0.4s, v28.s[0]
			fmul v3.4s, v0.4s, v28.s[1]
			fmla v7.2s, v30.2s, v28.s[1]
			fmls v2.4s, v1.4s, v28.s[1]
			fmla v3.4s, v1.4s, v28.s[0]
			mov v28.8b, v7.8b
			zip1 v0.4s, v2.4s, v3.4s
			zip1 v1.4s, v2.4s, v3.4s
			zip2 v4.4s, v3.4s, v2.4s
			fmls v1.4s, v4.4s, v31.4s
			fmla v0.4s, v4.4s, v31.4s
			ext v1.16b, v1.16b, v1.16b, #8
			stp q0, q1, [x0], #%d`, tonesBytes)
	})
}

func (f *arm) summarise() {
	f.args("runs", "y", "n")
	f.countDown("x2", 1, func() {
		f.each(4, "movi v<28>.4s, #0")
		f.Code("mov x3, #%d", runSymbols)
		f.countDown("x3", 4, func() {
			f.loadRun(0, 8, "x1")
			f.each(8, "fmul v<8>.4s, v<0>.4s, v<0>.4s")
			f.fold("fadd", "4s", 0, 8, 2)
			f.each(4, "faddp v<16>.4s, v<8+2>.4s, v<9+2>.4s")
			f.each(2, `
				fadd v<28>.4s, v<28>.4s, v<0>.4s
				umaxp v<20>.4s, v<16+2>.4s, v<17+2>.4s`)
			f.fold("fadd", "4s", 16, 4, 1)
			f.Code(`
				umaxp v20.4s, v20.4s, v21.4s
				fadd v30.4s, v30.4s, v16.4s
				fadd v31.4s, v31.4s, v20.4s`)
		})
		f.total(31)
		f.storeRun(28, 3, "x0")
		f.Code("str s31, [x0], #4")
	})
}

// saturate multiplies by v31 the eight floats in two registers, and makes
// them soft bits. v30 holds the lowest of those.
func (f *arm) saturate(first, into int) {
	f.each(2, `
		fmul v<%[1]d>.4s, v<%[1]d>.4s, v31.s[0]
		fcvtzs v<%[1]d>.4s, v<%[1]d>.4s`, first)
	f.Code(`
		sqxtn v%[3]d.4h, v%[1]d.4s
		sqxtn2 v%[3]d.8h, v%[2]d.4s
		sqxtn v%[3]d.8b, v%[3]d.8h
		smax v%[3]d.8b, v%[3]d.8b, v30.8b`, first, first+1, into)
}

func (f *arm) slice(eightSymbols func()) {
	f.args("soft", "y", "n")
	f.Code("load s31, gain \n movi v30.8b, #%d", 256-softLimit)
	f.countDown("x2", 8, eightSymbols)
}

func (f *arm) sliceTwo() {
	f.slice(func() {
		f.each(8, `
			ldur q<0>, [x1, #<8+32>]
			fmul v<0>.4s, v<0>.4s, v<0>.4s`)
		f.each(4, "faddp v<8>.4s, v<0+2>.4s, v<1+2>.4s")
		f.each(2, `
			uzp1 v<0>.4s, v<8+2>.4s, v<9+2>.4s
			uzp2 v<2>.4s, v<8+2>.4s, v<9+2>.4s
			fsub v<0>.4s, v<2>.4s, v<0>.4s`)
		f.saturate(0, 4)
		f.Code("add x1, x1, #%d \n str d4, [x0], #8", 8*tonesBytes)
	})
}

func (f *arm) sliceFour() {
	f.slice(func() {
		f.each(4, `
			ld4 {v<0+4>.4s-v<3+4>.4s}, [x1], #64
			fmul v<16>.4s, v<0+4>.4s, v<0+4>.4s
			fmul v<20>.4s, v<2+4>.4s, v<2+4>.4s
			fmla v<16>.4s, v<1+4>.4s, v<1+4>.4s // tones 0 and 2
			fmla v<20>.4s, v<3+4>.4s, v<3+4>.4s // tones 1 and 3`)
		f.each(2, `
			uzp1 v<0>.4s, v<16+2>.4s, v<17+2>.4s
			uzp1 v<2>.4s, v<20+2>.4s, v<21+2>.4s
			uzp2 v<4>.4s, v<16+2>.4s, v<17+2>.4s
			uzp2 v<6>.4s, v<20+2>.4s, v<21+2>.4s
			umax v<8>.4s, v<4>.4s, v<6>.4s
			umax v<10>.4s, v<0>.4s, v<2>.4s
			umax v<12>.4s, v<2>.4s, v<4>.4s
			umax v<14>.4s, v<0>.4s, v<6>.4s
			fsub v<8>.4s, v<8>.4s, v<10>.4s
			fsub v<12>.4s, v<12>.4s, v<14>.4s`)
		f.saturate(8, 0)
		f.saturate(12, 1)
		f.Code("st2 {v0.8b, v1.8b}, [x0], #16")
	})
}

func (f *arm) spread() {
	f.args("octets", "y", "n")
	f.countDown("x2", 1, func() {
		f.each(4, "ld4 {v<0+4>.4s-v<3+4>.4s}, [x1], #64")
		f.each(4, `
			uzp1 v<16+2>.4s, v<0>.4s, v<4>.4s
			uzp1 v<17+2>.4s, v<8>.4s, v<12>.4s
			uzp2 v<24+2>.4s, v<0>.4s, v<4>.4s
			uzp2 v<25+2>.4s, v<8>.4s, v<12>.4s`)
		f.each(8, "stp q<16+2>, q<17+2>, [x0, #<%d+32>]", 32*fieldY)
		f.Code("add x0, x0, #%d", octetBytes)
	})
}
