package main

func (f *armFile) fft() {
	f.first(fftFirst, false)
	f.first(fftFirstInverse, true)
	f.radix4()
	f.last(fftLast, false)
	f.last(fftLastInverse, true)
}

// first makes four lines at a time. Here a pair holds four samples' re and im.
func (f *armFile) first(k kernel, inverse bool) {
	f.begin(k, "dst", "src", "halving", "lines")
	f.Code("mov x4, x0 \n mov x5, x3 \n mov x8, x1")
	f.each(7, "add x%d, x%d, x3, lsl #3", 9, 8)
	rootHalf := f.take()
	f.Code("mov w6, #0x04f3 \n movk w6, #0x3f35, lsl #16 \n dup v%d.4s, w6 // 1/√2", rootHalf)
	f.Code("mov v%d.16b, v%d.16b", rootHalf+1, rootHalf)
	f.repeat("loop", "x5", 4, func() {
		byLane := inLaneOrder(f.dft8(rootHalf), inverse)
		f.Code("// Transpose bins into lanes")
		left, right := f.transpose4([4]pair(byLane[:4])), f.transpose4([4]pair(byLane[4:]))
		for i := range 4 {
			for part := range pair(2) {
				if inverse {
					part ^= 1
				}
				f.Code("stp q%d, q%d, [x4], #32", left[i]+part, right[i]+part)
			}
			f.release(left[i], right[i])
		}
	})

	f.Code("cbz x2, done \n add x1, x0, x3, lsl #5")
	w := f.loadLine("x2", 0)
	f.repeat("halving", "x3", 2, func() {
		b := f.times(f.loadLine("x1", 0), w)
		sum, diff := f.sumDiffLines(f.loadLine("x0", 0), b)
		f.storeLine(sum, "x0")
		f.storeLine(diff, "x1")
	})
	f.Code("done: \n ret")
}

// dft8 transforms the next four samples from each of x8 to x15.
func (f *armFile) dft8(rootHalf pair) (bin [8]pair) {
	// turned returns a-ib and a+ib.
	turned := func(a, b pair) (pair, pair) {
		defer f.release(b)
		t := f.take()
		f.Code("fadd v%d.4s, v%d.4s, v%d.4s \n fsub v%d.4s, v%d.4s, v%d.4s", t, a, b+1, t+1, a+1, b)
		f.Code("fsub v%d.4s, v%d.4s, v%d.4s \n fadd v%d.4s, v%d.4s, v%d.4s", a, a, b+1, a+1, a+1, b)
		return t, a
	}
	var x [8]pair
	for _, i := range []int{1, 5, 3, 7, 0, 4, 2, 6} {
		x[i] = f.take()
		f.Code("ld2 {v%d.4s, v%d.4s}, [x%d], #32", x[i], x[i]+1, 8+i)
	}
	var sum, diff [4]pair
	for _, i := range []int{1, 3, 0, 2} {
		sum[i], diff[i] = f.sumDiff(x[i], x[i+4])
	}
	oddSum, oddDiff := f.sumDiff(diff[1], diff[3])
	s13, d13 := f.sumDiff(sum[1], sum[3])
	f.both("fmul", "4s", oddSum, oddSum, rootHalf)
	f.both("fmul", "4s", oddDiff, oddDiff, rootHalf)
	s02, d02 := f.sumDiff(sum[0], sum[2])
	b1, b3 := f.sumDiff(diff[2], oddSum)
	a1, a3 := f.sumDiff(diff[0], oddDiff)
	bin[0], bin[4] = f.sumDiff(s02, s13)
	bin[2], bin[6] = turned(d02, d13)
	bin[1], bin[7] = turned(a1, b1)
	bin[5], bin[3] = turned(a3, b3)
	return bin
}

func (f *armFile) transpose4(x [4]pair) (y [4]pair) {
	a, b := f.twoOf("trn1", "trn2", "4s", x[0], x[1])
	c, d := f.twoOf("trn1", "trn2", "4s", x[2], x[3])
	y[0], y[2] = f.twoOf("trn1", "trn2", "2d", a, c)
	y[1], y[3] = f.twoOf("trn1", "trn2", "2d", b, d)
	return y
}

// armLine is a line in registers. Here a pair holds eight lanes.
type armLine struct{ re, im pair }

func (f *armFile) loadLine(base string, index int) armLine {
	l := armLine{f.take(), f.take()}
	f.Code("ldp q%d, q%d, [%s, #%d]", l.re, l.re+1, base, index*lineSize)
	f.Code("ldp q%d, q%d, [%s, #%d]", l.im, l.im+1, base, index*lineSize+32)
	return l
}

// storeLine uses up l, and moves base on by a line.
func (f *armFile) storeLine(l armLine, base string) {
	f.Code("stp q%d, q%d, [%s, #32]", l.im, l.im+1, base)
	f.Code("stp q%d, q%d, [%s], #%d", l.re, l.re+1, base, lineSize)
	f.release(l.re, l.im)
}

// times uses up a, but not w.
func (f *armFile) times(a, w armLine) armLine {
	defer f.release(a.im)
	re, im := f.both("fmul", "4s", f.take(), a.re, w.re), f.both("fmul", "4s", a.re, a.re, w.im)
	return armLine{f.both("fmls", "4s", re, a.im, w.im), f.both("fmla", "4s", im, a.im, w.re)}
}

func (f *armFile) sumDiffLines(a, b armLine) (sum, diff armLine) {
	sum.re, diff.re = f.sumDiff(a.re, b.re)
	sum.im, diff.im = f.sumDiff(a.im, b.im)
	return sum, diff
}

// butterfly4 takes its twiddles from w, and leaves them there.
func (f *armFile) butterfly4(in func(int) armLine, w [3]armLine) (y [4]armLine) {
	x := [4]armLine{1: in(1), 3: in(3), 2: in(2), 0: in(0)}
	for _, i := range []int{1, 3, 2} {
		x[i] = f.times(x[i], w[i-1])
	}
	b, d := f.sumDiffLines(x[1], x[3])
	a, c := f.sumDiffLines(x[0], x[2])
	y[0], y[2] = f.sumDiffLines(a, b)
	y[1].re, y[3].re = f.sumDiff(c.re, d.im)
	y[3].im, y[1].im = f.sumDiff(c.im, d.re)
	return y
}

// nextTwiddle loads a twiddle and moves base past it.
func (f *armFile) nextTwiddle(base string) (w [3]armLine) {
	for i := range w {
		w[i] = f.loadLine(base, i)
	}
	f.Code("add %[1]s, %[1]s, #%[2]d", base, 3*lineSize)
	return w
}

// quarters point at the four runs of a block, or of the output.
var quarters = [4]string{"x8", "x9", "x10", "x11"}

// radix4 does not prefetch the output: Arm's cores write whole lines without
// reading them first.
func (f *armFile) radix4() {
	f.begin(fftRadix4, "data", "twiddles", "blocks", "run")
	f.Code("mov x11, x0")
	f.repeat("block", "x2", 1, func() {
		w := f.nextTwiddle("x1")
		f.Code("mov x4, x3 \n mov x8, x11")
		f.each(3, "add x%d, x%d, x3, lsl #6", 9, 8)
		f.repeat("butterfly", "x4", 1, func() {
			for i, y := range f.butterfly4(func(i int) armLine { return f.loadLine(quarters[i], 0) }, w) {
				f.storeLine(y, quarters[i])
			}
		})
	})
	f.Code("ret")
}

func (f *armFile) last(k kernel, inverse bool) {
	f.begin(k, "dst", "src", "twiddles", "order", "blocks")
	f.Code("mov x8, x0")
	f.each(3, "add x%d, x%d, x4, lsl #6", 9, 8)
	f.repeat("block", "x4", 1, func() {
		f.Code("ldr w5, [x3], #4")
		w := f.nextTwiddle("x2")
		f.Code("add x5, x1, x5, lsl #8")
		for i, y := range f.butterfly4(func(i int) armLine { return f.loadLine("x5", i) }, w) {
			if inverse {
				y.re, y.im = y.im, y.re
			}
			low, high := f.twoOf("zip1", "zip2", "4s", y.re, y.im)
			f.storeLine(armLine{low, high}, quarters[i])
		}
	})
	f.Code("ret")
}
