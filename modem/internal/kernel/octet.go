package kernel

import "math"

// OctetSymbols is the number of symbols in an Octet.
const OctetSymbols = 8

// An Octet holds what the coherent demodulator knows of eight symbols. Like
// lies beside like, so that a vector instruction treats them all at once.
type Octet struct {
	y      [4]phasors // the filters' outputs
	odds   [4]lanes   // the log-likelihood of each level
	chance [4]lanes   // of each level
	heard  phasors    // the outputs, weighted by those chances
	twist  phasors    // the phase that a wrong modulation index has piled up
	flat   phasors    // heard, without the twist
	gain   phasors    // of the channel, judged from the other symbols alone
	turned lanes      // the sum of the levels before

	present lanes // 1, or 0 past the last symbol
	share   lanes // scratch for Smooth
}

type lanes [OctetSymbols]float32

type phasors struct{ re, im lanes }

func (p *phasors) at(i int) complex64     { return complex(p.re[i], p.im[i]) }
func (p *phasors) set(i int, v complex64) { p.re[i], p.im[i] = real(v), imag(v) }

// level returns -3, -1, +1 or +3 for a tone.
func level(tone int) float32 { return float32(2*tone - 3) }

func spreadGo(octets []Octet, y []Tones) {
	for k := range y {
		for a, v := range &y[k] {
			octets[k/OctetSymbols].y[a].set(k%OctetSymbols, v)
		}
	}
}

func powerOddsGo(octets []Octet, sharpness float32) {
	for n := range octets {
		o := &octets[n]
		for a := range o.y {
			for i := range OctetSymbols {
				o.odds[a][i] = sharpness * Power(o.y[a].at(i))
			}
		}
	}
}

// explained returns how much of the power in v is accounted for if g was sent.
func explained(v, g complex64) float32 { return 2*Dot(v, g) - Power(g) }

func gainOddsGo(octets []Octet, weight *[4]float32) {
	for n := range octets {
		o := &octets[n]
		for a, w := range weight {
			for i := range OctetSymbols {
				o.odds[a][i] = w * explained(o.y[a].at(i), o.gain.at(i))
			}
		}
	}
}

// chooseGo has the levels -3, -1, +1 and +3 carry the bits 00, 01, 11 and 10.
func chooseGo(octets []Octet, prior []float32, four bool) {
	var turned float32
	for n := range octets {
		o := &octets[n]
		for i := range OctetSymbols {
			var p0, p1, p2, p3 float32
			if k := n*OctetSymbols + i; four {
				high, low := prior[2*k], prior[2*k+1]
				p0, p1, p2, p3 = o.odds[0][i], o.odds[1][i]+low, o.odds[2][i]+high+low, o.odds[3][i]+high
				top := max(p0, p1, p2, p3)
				p0, p1, p2, p3 = decay(top-p0), decay(top-p1), decay(top-p2), decay(top-p3)
			} else if lead := o.odds[2][i] + prior[k] - o.odds[1][i]; lead > 0 {
				p1, p2 = decay(lead), 1
			} else {
				p1, p2 = 1, decay(lead)
			}
			scale := 1 / (p0 + p1 + p2 + p3)
			p0, p1, p2, p3 = p0*scale, p1*scale, p2*scale, p3*scale
			o.chance[0][i], o.chance[1][i], o.chance[2][i], o.chance[3][i] = p0, p1, p2, p3
			o.heard.set(i, Scale(o.y[0].at(i), p0)+Scale(o.y[1].at(i), p1)+Scale(o.y[2].at(i), p2)+Scale(o.y[3].at(i), p3))
			o.turned[i] = turned
			turned += 3*(p3-p0) + p2 - p1
		}
	}
}

func softBitsGo(soft []int8, octets []Octet, prior []float32, four bool, scale float32) {
	either := func(a, b float32) float32 { return b + Softplus(a-b) }
	quantise := func(nats float32) int8 {
		half := math.Float32frombits(math.Float32bits(nats)&(1<<31) | math.Float32bits(0.5))
		return Saturate(nats*scale + half)
	}
	for n := range octets {
		odds := &octets[n].odds
		for i := range OctetSymbols {
			k := n*OctetSymbols + i
			if !four {
				soft[k] = quantise(odds[2][i] - odds[1][i])
				continue
			}
			high, low := prior[2*k], prior[2*k+1]
			soft[2*k] = quantise(either(odds[3][i], odds[2][i]+low) - either(odds[0][i], odds[1][i]+low))
			soft[2*k+1] = quantise(either(odds[1][i], odds[2][i]+high) - either(odds[0][i], odds[3][i]+high))
		}
	}
}

func residueGo(octets []Octet) (noise [4]float32) {
	for n := range octets {
		o := &octets[n]
		for a := range noise {
			var sum float32
			for i := range OctetSymbols {
				v := o.y[a].at(i)
				sum += Power(v) - o.chance[a][i]*explained(v, o.gain.at(i))
			}
			noise[a] += sum
		}
	}
	return noise
}

func latenessGo(octets []Octet, weight *[4]float32) (pull, stiffness float32) {
	for n := range octets {
		o := &octets[n]
		for a := range weight {
			for i := range OctetSymbols {
				g, w := o.gain.at(i), level(a)*weight[a]*o.chance[a][i]
				pull += w * imag(MulConj(o.y[a].at(i), g))
				stiffness += w * level(a) * Power(g)
			}
		}
	}
	return pull, stiffness
}

func untwistGo(octets []Octet, rate float32) {
	for n := range octets {
		o := &octets[n]
		for i, turned := range &o.turned {
			twist := unit(turned * rate)
			o.twist.set(i, twist)
			o.flat.set(i, MulConj(o.heard.at(i), twist))
		}
	}
}

func coherenceGo(octets []Octet) (fit float32) {
	var before complex64
	for ; len(octets) >= 2; octets = octets[2:] {
		var run complex64
		for i := range OctetSymbols {
			run += octets[0].flat.at(i) + octets[1].flat.at(i)
		}
		fit += Power(run + before)
		before = run
	}
	return fit
}

func smoothGo(octets []Octet, keep float32) (miss float32) {
	var sum complex64
	var weights float32
	for n := range octets {
		o := &octets[n]
		for i := range OctetSymbols {
			o.gain.set(i, sum)
			o.share[i] = weights
			sum, weights = Scale(sum, keep)+o.flat.at(i), weights*keep+o.present[i]
		}
	}
	sum, weights = 0, 0
	for n := len(octets) - 1; n >= 0; n-- {
		o := &octets[n]
		for i := OctetSymbols - 1; i >= 0; i-- {
			mean := Scale(o.gain.at(i)+sum, o.present[i]/(o.share[i]+weights+tiny))
			miss += Power(o.flat.at(i) - mean)
			o.gain.set(i, Mul(mean, o.twist.at(i)))
			sum, weights = Scale(sum, keep)+o.flat.at(i), weights*keep+o.present[i]
		}
	}
	return miss
}
