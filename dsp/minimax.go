package dsp

import (
	"math"
	"slices"
)

const (
	maxRipple    = 0.032 // 0.28 dB, leaving a little for the response between grid points
	gridMargin   = 0.96  // the same allowance in the bands that alias
	gridPerLobe  = 16
	extraCosines = 6 // beyond those that reach the output rate
	maxReweights = 80
)

// aliasFilter asks for the low-pass filter that comes before a decimation.
// Frequencies are in units of the output rate. The response must be flat up to
// pass, and below leak within pass of every other whole number. In between it
// need only stay below 1, which makes for fewer taps than a plain low-pass.
type aliasFilter struct {
	factor     int
	pass, leak float64
}

// limit says that the response at a frequency must be within slack of want.
type limit struct{ at, want, slack float64 }

// estimate returns Kaiser's estimate of the length of an equiripple filter.
func (a aliasFilter) estimate() float64 {
	return (-10*math.Log10(maxRipple*a.leak) - 13) / (14.6 * (1 - 2*a.pass)) * float64(a.factor)
}

// design returns span symmetric taps that meet the request, or nil. The span
// must be even.
//
// The taps are a sum of a few slow cosines, so the work does not grow with the
// factor. Lawson's method finds their amplitudes: least squares, again and
// again, with more weight each time where the error is largest.
func (a aliasFilter) design(span int) []float64 {
	periods := float64(span) / float64(a.factor)
	cosines := min(int(periods)+extraCosines, span/2)
	limits := a.limits(periods, cosines)
	rows, weights := make([][]float64, len(limits)), make([]float64, len(limits))
	for i, l := range limits {
		rows[i] = make([]float64, cosines+1)
		for c := range cosines {
			bin := l.at * periods
			rows[i][c] = (dirichlet(bin-float64(c), span) + dirichlet(bin+float64(c), span)) / 2 / l.slack
		}
		rows[i][cosines], weights[i] = l.want/l.slack, 1/float64(len(limits))
	}

	for range maxReweights {
		amplitudes := leastSquares(rows, weights)
		var worst, meanSquare, total float64
		for i, row := range rows {
			miss := math.Abs(dot(amplitudes, row) - row[cosines])
			worst, meanSquare = max(worst, miss), meanSquare+weights[i]*miss*miss
			weights[i] *= miss
			total += weights[i]
		}
		switch {
		case worst <= 1:
			return sumCosines(amplitudes, span)
		case !(meanSquare <= 1): // no filter's worst miss can be smaller
			return nil
		}
		for i := range weights {
			weights[i] = max(weights[i]/total, 1e-9) // a weight of 0 could never return
		}
	}
	return nil
}

// limits samples the request: closely as far as the cosines reach, and beyond
// that, where the lobes only shrink, at a few of their peaks.
func (a aliasFilter) limits(periods float64, cosines int) (limits []limit) {
	nyquist, leak := float64(a.factor)/2, a.leak*gridMargin
	band := func(from, to, want, slack, perLobe float64) {
		to = min(to, nyquist)
		steps := math.Ceil(max((to-from)*periods, 0.5) * perLobe)
		for i := 0.0; from < to && i <= steps; i++ {
			limits = append(limits, limit{from + (to-from)*i/steps, want, slack})
		}
	}
	band(0, a.pass, 1, maxRipple, gridPerLobe)
	alias := 1.0
	for ; alias <= float64(cosines)/periods+2; alias++ {
		band(alias-1+a.pass, alias-a.pass, 0, 1+maxRipple, 2)
		band(alias-a.pass, alias+a.pass, 0, leak, gridPerLobe)
	}
	for ; alias-a.pass < nyquist; alias *= 1.2 {
		limits = append(limits, limit{min((math.Floor((alias-a.pass)*periods)+0.5)/periods, nyquist), 0, leak})
	}
	return limits
}

// dirichlet is the response of n equal taps that sum to 1, at a frequency in
// cycles per n samples.
func dirichlet(bin float64, n int) float64 { return sinc(bin) / sinc(bin/float64(n)) }

func sumCosines(amplitudes []float64, span int) []float64 {
	h := make([]float64, span)
	for k := range span / 2 {
		angle := 2 * math.Pi * (float64(k) - float64(span-1)/2) / float64(span)
		for c, amplitude := range amplitudes {
			h[k] += amplitude * math.Cos(angle*float64(c)) / float64(span)
		}
		h[span-1-k] = h[k]
	}
	return h
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

// leastSquares returns the combination of each row's other elements that comes
// nearest to its last. The normal equations are small and positive definite,
// so elimination needs no pivots.
func leastSquares(rows [][]float64, weights []float64) []float64 {
	n := len(rows[0]) - 1
	normal := slices.Collect(slices.Chunk(make([]float64, n*(n+1)), n+1)) // the upper triangle
	for r, row := range rows {
		for i := range n {
			addScaled(normal[i][i:], row[i:], weights[r]*row[i])
		}
	}
	for i := range n {
		normal[i][i] *= 1 + 1e-13 // keeps the pivots positive where the limits leave freedom
		for j := i + 1; j < n; j++ {
			addScaled(normal[j][j:], normal[i][j:], -normal[i][j]/normal[i][i])
		}
	}
	x := make([]float64, n)
	for i := n - 1; i >= 0; i-- {
		x[i] = (normal[i][n] - dot(x[i+1:], normal[i][i+1:])) / normal[i][i]
	}
	return x
}

func addScaled(dst, src []float64, scale float64) {
	for i, x := range src[:len(dst)] {
		dst[i] += scale * x
	}
}
