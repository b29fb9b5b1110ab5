package main

import (
	"fmt"
	"strings"
)

func (f *armFile) filters() {
	f.mix()
	f.blend()
	f.fir()
	f.firBytes(firCU8, false)
	f.firBytes(firCS8, true)
}

func (f *armFile) mix() {
	f.begin(mix, "dst", "src", "turns", "n")
	f.Code("load s0, start_real \n load s1, start_imag")
	f.repeat("loop", "x3", 4, func() {
		f.Code(`
			ld2 {v2.4s, v3.4s}, [x2], #32
			ld2 {v6.4s, v7.4s}, [x1], #32
			fmul v4.4s, v2.4s, v0.s[0]
			fmul v5.4s, v2.4s, v1.s[0]
			fmls v4.4s, v3.4s, v1.s[0]
			fmla v5.4s, v3.4s, v0.s[0]
			fmul v2.4s, v6.4s, v4.4s
			fmul v3.4s, v7.4s, v4.4s
			fmls v2.4s, v7.4s, v5.4s
			fmla v3.4s, v6.4s, v5.4s
			st2 {v2.4s, v3.4s}, [x0], #32`)
	})
	f.Code("ret")
}

func (f *armFile) blend() {
	f.begin(blend, "src", "rows", "n")
	f.Code("load s20, share \n add x3, x1, x2, lsl #2")
	f.each(4, "movi v%d.4s, #0", 16)
	f.repeat("loop", "x2", 8, func() {
		f.Code(`
			ldp q0, q1, [x1], #32
			ldp q2, q3, [x3], #32
			ld2 {v4.4s, v5.4s}, [x0], #32
			ld2 {v6.4s, v7.4s}, [x0], #32`)
		f.both("fsub", "4s", 2, 2, 0)
		f.each(2, "fmla v%d.4s, v%d.4s, v20.s[0]", 0, 2)
		f.each(2, "fmla v%d.4s, v%d.4s, v0.4s", 16, 4)
		f.each(2, "fmla v%d.4s, v%d.4s, v1.4s", 18, 6)
	})
	f.both("fadd", "4s", 0, 16, 18)
	f.both("faddp", "4s", 0, 0, 0)
	f.each(2, "faddp s%[1]d, v%[1]d.2s", 0)
	f.Code("store s0, ret_real \n store s1, ret_imag \n ret")
}

// The filters make four outputs at once, so that they share each load of taps.
// These are the first of four registers, one for each output.
const (
	sumRe, sumIm = 24, 28 // vector
	front, back  = 8, 12  // general
)

// startOutputs clears the sums, points the front registers at four windows x5
// bytes apart, and moves x1 past them. It sets x6 to the taps and x7 to their count.
func (f *armFile) startOutputs() {
	f.each(8, "movi v%d.4s, #0", sumRe)
	f.each(4, "mov x%d, x1 \n add x1, x1, x5", front)
	f.Code("mov x6, x2 \n mov x7, x4")
}

// totalOutputs adds up the lanes of each sum, and leaves four samples in v0 and v1.
func (f *armFile) totalOutputs(add string) {
	f.each(4, add+" v%d.4s, v%d.4s, v%d.4s", 0, sumRe, sumIm)
	f.Code("%[1]s v0.4s, v0.4s, v1.4s \n %[1]s v1.4s, v2.4s, v3.4s", add)
}

func (f *armFile) fir() {
	f.begin(fir, "dst", "src", "taps", "outputs", "span", "stride")
	f.Code("lsl x5, x5, #3")
	f.repeat("outputs", "x3", 4, func() {
		f.startOutputs()
		f.repeat("taps", "x7", 4, func() {
			f.Code("ld2 {v16.4s, v17.4s}, [x6], #32")
			for i := range 4 {
				f.Code("ld2 {v%d.4s, v%d.4s}, [x%d], #32", 2*i, 2*i+1, front+i)
			}
			for i := range 4 {
				f.Code("fmla v%d.4s, v%d.4s, v16.4s", sumRe+i, 2*i)
				f.Code("fmla v%d.4s, v%d.4s, v17.4s", sumIm+i, 2*i)
			}
			for i := range 4 {
				f.Code("fmls v%d.4s, v%d.4s, v17.4s", sumRe+i, 2*i+1)
				f.Code("fmla v%d.4s, v%d.4s, v16.4s", sumIm+i, 2*i+1)
			}
		})
		f.totalOutputs("faddp")
		f.Code("stp q0, q1, [x0], #32")
	})
	f.Code("ret")
}

func (f *armFile) firBytes(k kernel, signed bool) {
	f.begin(k, "dst", "src", "taps", "outputs", "span", "stride")
	f.Code("lsl x5, x5, #1 \n mov x16, #-16 \n add x17, x16, x4, lsl #1 \n load s18, scale")
	sign := "s"
	if !signed {
		sign = "u"
		f.Code("load w6, sum \n sub w6, w6, w6, lsl #8 \n dup v19.4s, w6 // -255·sum")
	}
	f.repeat("outputs", "x3", 4, func() {
		f.startOutputs()
		f.each(4, "add x%d, x%d, x17", back, front)
		f.repeat("taps", "x7", 16, func() {
			f.Code("ldp q16, q17, [x6], #32")
			f.foldedTaps(0, sign)
			f.foldedTaps(2, sign)
		})
		f.totalOutputs("addp")
		if !signed {
			f.each(2, "add v%[1]d.4s, v%[1]d.4s, v19.4s", 0)
		}
		f.each(2, "scvtf v%[1]d.4s, v%[1]d.4s", 0)
		f.each(2, "fmul v%[1]d.4s, v%[1]d.4s, v18.s[0]", 0)
		f.Code("stp q0, q1, [x0], #32")
	})
	f.Code("ret")
}

// foldedTaps applies one group of taps to two outputs. Their steps alternate,
// because a Cortex-A53 does not reorder instructions to hide a latency.
func (f *armFile) foldedTaps(firstOutput int, sign string) {
	names := func(v, output int) *strings.Replacer {
		list := []string{"SIGN", sign, "FRONT", fmt.Sprint("x", front+output), "BACK", fmt.Sprint("x", back+output),
			"RE", fmt.Sprint("v", sumRe+output), "IM", fmt.Sprint("v", sumIm+output)}
		for i, name := range []string{"AI", "AQ", "BI", "BQ", "SI", "SQ", "DI", "DQ"} {
			list = append(list, name, fmt.Sprint("v", v+i))
		}
		return strings.NewReplacer(list...)
	}
	for step := range strings.Lines(`
		ld2 {BI.8b, BQ.8b}, [BACK], x16
		ld2 {AI.8b, AQ.8b}, [FRONT], #16
		rev64 BI.8b, BI.8b
		rev64 BQ.8b, BQ.8b
		SIGNaddl SI.8h, AI.8b, BI.8b
		SIGNaddl SQ.8h, AQ.8b, BQ.8b
		SIGNsubl DI.8h, AI.8b, BI.8b
		SIGNsubl DQ.8h, AQ.8b, BQ.8b
		smlal RE.4s, SI.4h, v16.4h
		smlal IM.4s, SQ.4h, v16.4h
		smlal2 RE.4s, SI.8h, v16.8h
		smlal2 IM.4s, SQ.8h, v16.8h
		smlsl RE.4s, DQ.4h, v17.4h
		smlal IM.4s, DI.4h, v17.4h
		smlsl2 RE.4s, DQ.8h, v17.8h
		smlal2 IM.4s, DI.8h, v17.8h`) {
		f.Code("%s", names(0, firstOutput).Replace(step))
		f.Code("%s", names(8, firstOutput+1).Replace(step))
	}
}
