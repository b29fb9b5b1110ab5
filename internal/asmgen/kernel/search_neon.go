package main

func (f *arm) contrast() {
	f.args("dst", "x", "n", "cos", "sin", "taps")
	tap := func(op string) {
		f.Code("ldr s24, [x7], #4 \n ldr s25, [x8], #4")
		f.each(4, "ldp q<16+2>, q<17+2>, [x6, #<0+32>]")
		f.Code("add x6, x6, #8")
		f.each(8, `
			%[1]s v<0>.4s, v<16>.4s, v24.s[0]
			%[1]s v<8>.4s, v<16>.4s, v25.s[0]`, op)
	}
	f.countDown("x2", 16, func() {
		f.Code("mov x6, x1 \n mov x7, x3 \n mov x8, x4 \n sub x9, x5, #1 \n add x1, x1, #128")
		tap("fmul")
		f.times("x9", func() { tap("fmla") })
		f.each(8, `
			uzp1 v<16>.4s, v<0+2>.4s, v<1+2>.4s
			uzp2 v<24>.4s, v<0+2>.4s, v<1+2>.4s`)
		f.each(4, `
			fmul v<0>.4s, v<16>.4s, v<28>.4s
			fmls v<0>.4s, v<24>.4s, v<20>.4s`)
		f.storeRun(0, 4, "x0")
	})
}

func (f *arm) level() {
	f.args("dst", "src", "n")
	f.Code("load s31, before")
	f.fill(30, tiny)
	f.fill(29, 8*levelRMS)
	f.countDown("x2", 32, func() {
		f.loadRun(0, 8, "x1")
		f.each(4, `
			fmul v<8>.4s, v<0>.4s, v<0>.4s
			fmla v<8>.4s, v<4>.4s, v<4>.4s`)
		f.Code("fadd s16, s31, s30")
		f.fold("fadd", "4s", 8, 4, 1)
		f.total(8)
		f.Code(`
			fadd s16, s16, s8
			fmov s31, s8
			fsqrt s16, s16
			fdiv s16, s29, s16`)
		f.each(8, `
			fmul v<0>.4s, v<0>.4s, v16.s[0]
			fcvtzs v<0>.4s, v<0>.4s`)
		f.each(4, "uzp1 v<8>.8h, v<0+2>.8h, v<1+2>.8h")
		f.storeRun(8, 4, "x0")
	})
	f.Code("store s31, ret")
}

func (f *arm) sync() {
	f.args("dst", "src", "n")
	f.Code("movi v31.8h, #0x80, lsl #8")
	gather := func(width int, op, name string) {
		f.Code("load x3, %[1]s_base \n load x4, %[1]s_len", name)
		f.times("x4", func() {
			f.Code("ldr w5, [x3], #4 \n add x5, x1, x5, lsl #1")
			for first := 0; first < width; first += 8 {
				count := min(8, width-first)
				f.loadRun(16, count, "x5")
				f.each(count, "%s v<%[2]d>.8h, v<%[2]d>.8h, v<16>.8h", op, first)
			}
		})
	}
	for _, width := range []int{16, 12, 8, 4} {
		f.whileAtLeast("x2", 8*width, func() {
			f.each(width, "movi v<0>.8h, #0")
			gather(width, "add", "plus")
			gather(width, "sub", "minus")
			f.storeRun(0, width, "x0")
			f.each(width/2, `
				smax v<16>.8h, v<0+2>.8h, v<1+2>.8h
				smax v31.8h, v31.8h, v<16>.8h`)
			f.Code("add x1, x1, #%d", 16*width)
		})
	}
	f.Code("smaxv h31, v31.8h \n smov x0, v31.h[0] \n store x0, ret")
}

func (f *arm) hadamard() {
	f.args("x", "n")
	f.Code("lsl x1, x1, #1 \n add x2, x0, x1 \n mov x3, x0 \n mov x4, x1")

	// Five rounds of neighbours' sums and then their differences leave 32 words in order.
	f.countDown("x4", 64, func() {
		f.Code("ld1 {v0.8h-v3.8h}, [x3]")
		for range 5 {
			f.each(2, `
				uzp1 v<4>.8h, v<0+2>.8h, v<1+2>.8h
				uzp2 v<6>.8h, v<0+2>.8h, v<1+2>.8h
				add v<0>.8h, v<4>.8h, v<6>.8h
				sub v<2>.8h, v<4>.8h, v<6>.8h`)
		}
		f.storeRun(0, 4, "x3")
	})

	f.Code(`
		mov x3, #64
		b test
	pass:
		mov x5, x0
	block:
		mov x4, x5
		add x5, x5, x3
		mov x6, x3`)
	f.countDown("x6", 64, func() {
		f.Code("ld1 {v0.8h-v3.8h}, [x4] \n ld1 {v4.8h-v7.8h}, [x5]")
		f.each(4, `
			add v<8>.8h, v<0>.8h, v<4>.8h
			sub v<12>.8h, v<0>.8h, v<4>.8h`)
		f.storeRun(8, 4, "x4")
		f.storeRun(12, 4, "x5")
	})
	f.Code(`
		cmp x5, x2
		b.lo block
		lsl x3, x3, #1
	test:
		cmp x3, x1
		b.lt pass`)
}
