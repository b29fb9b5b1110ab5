package main

func (f *arm) energy() {
	f.args("x", "n")
	f.each(8, "movi v<16>.4s, #0")
	f.countDown("x1", 16, func() {
		f.each(4, `
			ld2 {v<0+2>.4s, v<1+2>.4s}, [x0], #32
			fmul v<8>.4s, v<0+2>.4s, v<0+2>.4s
			fmla v<8>.4s, v<1+2>.4s, v<1+2>.4s
			fadd v<16>.4s, v<16>.4s, v<8>.4s
			umax v<20>.4s, v<20>.4s, v<8>.4s`)
	})
	f.fold("fadd", "4s", 16, 4, 1)
	f.fold("umax", "4s", 20, 4, 1)
	f.total(16)
	f.Code("umaxv s20, v20.4s \n store s16, sum \n store s20, peak")
}

func (f *arm) linePower() {
	f.args("power", "groups", "x", "n")
	f.Code("add x4, x2, #8")
	f.countDown("x3", 16, func() {
		f.loadRun(0, 8, "x2")
		f.loadRun(8, 8, "x4")
		f.each(8, `
			fsub v<0>.4s, v<0>.4s, v<8>.4s
			fmul v<0>.4s, v<0>.4s, v<0>.4s`)
		f.each(4, "faddp v<16>.4s, v<0+2>.4s, v<1+2>.4s")
		f.each(2, "fadd v<20>.4s, v<16+2>.4s, v<17+2>.4s")
		f.storeRun(16, 4, "x0")
		f.Code(`
			faddp v20.4s, v20.4s, v21.4s
			faddp v20.4s, v20.4s, v20.4s
			str d20, [x1], #8`)
	})
}

func (f *arm) score() {
	f.args("scores", "power", "groups", "n")
	f.Code("load s30, scale \n load s31, limit")
	f.each(2, "dup v<30>.4s, v<30>.s[0]")
	f.fill(29, tiny)
	f.countDown("x3", 32, func() {
		f.each(floorGroups, "ldur q<16>, [x2, #<0+4>]")
		f.Code("add x2, x2, #16 \n fadd v20.4s, v20.4s, v29.4s")
		f.fold("fadd", "4s", 16, 4, 1)
		f.Code("fadd v16.4s, v16.4s, v20.4s \n fdiv v16.4s, v30.4s, v16.4s")
		f.loadRun(0, 8, "x1")
		f.each(4, `
			fmul v<0+2>.4s, v<0+2>.4s, v16.s[<0>]
			fmul v<1+2>.4s, v<1+2>.4s, v16.s[<0>]`)
		f.each(8, `
			fminnm v<0>.4s, v<0>.4s, v31.4s
			fcvtau v<0>.4s, v<0>.4s`)
		f.each(4, "uzp1 v<8>.8h, v<0+2>.8h, v<1+2>.8h")
		f.each(2, "uzp1 v<12>.16b, v<8+2>.16b, v<9+2>.16b")
		f.storeRun(12, 2, "x0")
	})
}

func (f *arm) exceed() {
	f.args("hot", "sum", "n", "rows", "count", "threshold")
	f.Code("dup v31.16b, w5 \n mov x6, #0 \n mov x7, x0")
	for _, width := range []int{8, 2} {
		f.whileAtLeast("x2", 16*width, func() {
			nextRow := func(into int) {
				f.Code("ldr x10, [x8], #%d \n add x10, x10, x6", sliceBytes)
				f.loadRun(into, width, "x10")
			}
			f.Code("mov x8, x3 \n sub x9, x4, #1")
			nextRow(0)
			f.times("x9", func() {
				nextRow(8)
				f.each(width, "add v<0>.16b, v<0>.16b, v<8>.16b")
			})
			f.storeRun(0, width, "x1")
			f.each(width/2, "umax v<8>.16b, v<0+2>.16b, v<1+2>.16b")
			f.fold("umax", "16b", 8, width/2, 1)
			cold := label("cold")
			f.Code("umaxv b8, v8.16b \n fmov w8, s8 \n cmp w8, w5 \n b.ls %s", cold)
			f.each(width, `
				cmhi v<0>.16b, v<0>.16b, v31.16b
				shrn v<0>.8b, v<0>.8h, #4`)
			for i := range width {
				f.Code(`
					fmov x8, d%[1]d // four bits for each byte
					cbz x8, %[4]s
					and x8, x8, #0x1111111111111111
					add x10, x6, #%[2]d
				%[3]s:
					rbit x9, x8
					clz x9, x9
					add x9, x10, x9, lsr #2
					str w9, [x7], #4
					sub x9, x8, #1
					ands x8, x8, x9
					b.ne %[3]s
				%[4]s:`, i, 16*i, label("bit"), label("done"))
			}
			f.Code("%s: \n add x6, x6, #%d", cold, 16*width)
		})
	}
	f.Code("sub x7, x7, x0 \n lsr x7, x7, #2 \n store x7, ret")
}

func (f *arm) shape() {
	f.args("dst", "src", "gain", "n")
	f.Code("load s30, turn_real \n load s31, turn_imag")
	f.countDown("x3", 16, func() {
		f.loadRun(8, 4, "x2")
		f.each(4, `
			ld2 {v<0+2>.4s, v<1+2>.4s}, [x1], #32
			fmul v<0+2>.4s, v<0+2>.4s, v<8>.4s
			fmul v<1+2>.4s, v<1+2>.4s, v<8>.4s
			fmul v<16+2>.4s, v<0+2>.4s, v30.s[0]
			fmul v<17+2>.4s, v<0+2>.4s, v31.s[0]
			fmls v<16+2>.4s, v<1+2>.4s, v31.s[0]
			fmla v<17+2>.4s, v<1+2>.4s, v30.s[0]
			st2 {v<16+2>.4s, v<17+2>.4s}, [x0], #32`)
	})
}
