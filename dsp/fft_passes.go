package dsp

import "math"

const lanes = 8

// line is one element of each of the eight transforms that run side by side.
//
// For an inverse transform the first pass stores each real part in im and each
// imaginary part in re, and the last pass swaps them back. The passes between
// then need not know the direction.
type line struct{ re, im [lanes]float32 }

// laneBins gives the output bin, modulo 8, that each lane ends in. In this order
// AVX2 can interleave re and im without crossing the halves of a register.
var laneBins = [lanes]int{0, 1, 4, 5, 2, 3, 6, 7}

func (l *line) at(lane int) complex64 { return complex(l.re[lane], l.im[lane]) }

func (l *line) set(lane int, x complex64) { l.re[lane], l.im[lane] = real(x), imag(x) }

func swapParts(x complex64) complex64 { return complex(imag(x), real(x)) }

func timesMinusI(x complex64) complex64 { return complex(imag(x), -real(x)) }

func dft4(a, b, c, d complex64) (_, _, _, _ complex64) {
	a, b, c, d = a+c, b+d, a-c, timesMinusI(b-d)
	return a + b, c + d, a - b, c - d
}

// fftFirstGo sets line i to the 8-point transform of samples len(dst) apart,
// starting from src[i]. Given a twiddle, it then splits the lines into two blocks.
func fftFirstGo(dst []line, src []complex64, halving *line, inverse bool) {
	const half = math.Sqrt2 / 2
	gap := len(dst)
	for i := range dst {
		x, out := src[i:], &dst[i]
		e0, e1, e2, e3 := dft4(x[0], x[2*gap], x[4*gap], x[6*gap])
		o0, o1, o2, o3 := dft4(x[gap], x[3*gap], x[5*gap], x[7*gap])
		o1 = complex((imag(o1)+real(o1))*half, (imag(o1)-real(o1))*half)
		o2 = timesMinusI(o2)
		o3 = complex((imag(o3)-real(o3))*half, (imag(o3)+real(o3))*-half)
		re, im := &out.re, &out.im
		if inverse { // bin k of the inverse is bin -k of the forward transform
			re, im = im, re
			e1, e3, o1, o2, o3 = e3, e1, -o3, -o2, -o1
		}
		put := func(lane int, x complex64) { re[lane], im[lane] = real(x), imag(x) }
		put(0, e0+o0)
		put(1, e1+o1)
		put(2, e0-o0)
		put(3, e1-o1)
		put(4, e2+o2)
		put(5, e3+o3)
		put(6, e2-o2)
		put(7, e3-o3)
	}
	if halving != nil {
		fftRadix2Go(dst[:gap/2], dst[gap/2:], halving)
	}
}

// fftRadix2Go does the butterflies between matching lines of two runs.
func fftRadix2Go(first, second []line, w *line) {
	for i := range first {
		p, q := &first[i], &second[i]
		for lane := range lanes {
			a, b := p.at(lane), mul(q.at(lane), w.at(lane))
			p.set(lane, a+b)
			q.set(lane, a-b)
		}
	}
}

// fftRadix4Go splits blocks, one for each twiddle, into four.
func fftRadix4Go(data []line, twiddles []twiddle) {
	run := len(data) / len(twiddles) / 4
	for block := range twiddles {
		w, x := &twiddles[block], data[4*block*run:]
		for i := range run {
			x0, x1, x2, x3 := &x[i], &x[i+run], &x[i+2*run], &x[i+3*run]
			for lane := range lanes {
				a, b, c, d := dft4(x0.at(lane), mul(x1.at(lane), w[0].at(lane)),
					mul(x2.at(lane), w[1].at(lane)), mul(x3.at(lane), w[2].at(lane)))
				x0.set(lane, a)
				x1.set(lane, b)
				x2.set(lane, c)
				x3.set(lane, d)
			}
		}
	}
}

// fftLastGo splits blocks of four lines, in the given order, and writes them
// out as samples, a line to each quarter of dst.
func fftLastGo(dst []complex64, src []line, twiddles []twiddle, order []int32, inverse bool) {
	quarter := len(order) * lanes
	for i, block := range order {
		w, x, out := &twiddles[i], (*[4]line)(src[4*block:]), dst[i*lanes:]
		y0, y1 := (*[lanes]complex64)(out), (*[lanes]complex64)(out[quarter:])
		y2, y3 := (*[lanes]complex64)(out[2*quarter:]), (*[lanes]complex64)(out[3*quarter:])
		for lane := range lanes {
			a, b, c, d := dft4(x[0].at(lane), mul(x[1].at(lane), w[0].at(lane)),
				mul(x[2].at(lane), w[1].at(lane)), mul(x[3].at(lane), w[2].at(lane)))
			if inverse {
				a, b, c, d = swapParts(a), swapParts(b), swapParts(c), swapParts(d)
			}
			bin := laneBins[lane] % lanes
			y0[bin], y1[bin], y2[bin], y3[bin] = a, b, c, d
		}
	}
}
