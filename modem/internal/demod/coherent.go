package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

// stretch is the number of symbols that share one estimate of the noise.
const stretch = 32

// coherent estimates a burst's symbols and its channel in turn, each from the
// other (expectation maximisation). The channel is a complex gain for each
// symbol, so it covers fading as well as the carrier's phase.
type coherent struct {
	*Filters
	x     Signal
	track Track
	y     []kernel.Tones
	known []int8    // the levels of the first symbols
	four  bool      // whether the rest have four levels
	prior []float32 // what the code says of each of their bits, in nats

	chance [][4]float32 // of each level
	heard  []complex64  // each symbol's outputs, weighted by those chances
	gain   []complex64  // of the channel, judged from the other symbols alone
	noise  [][4]float32 // in each filter, for each stretch
	weight [][4]float32 // the inverse of the noise as it is believed

	excess float32 // of the modulation index over 1
	memory float32 // of the smoother, in symbols
	twist  []complex64
	flat   []complex64
}

// begin makes a first estimate from the tones' powers alone.
func (c *coherent) begin(x Signal, lead Lead, track Track, known []int8, symbols int, four bool) {
	c.x, c.track, c.known, c.four = x, track, known, four
	c.y = resize(c.y, symbols)
	c.match(c.y, x, track)
	bits := symbols - len(known)
	if four {
		bits *= 2
	}
	c.prior = resize(c.prior, bits)
	clear(c.prior)
	c.chance, c.heard, c.gain = resize(c.chance, symbols), resize(c.heard, symbols), resize(c.gain, symbols)
	c.twist, c.flat = resize(c.twist, symbols), resize(c.flat, symbols)
	stretches := (symbols + stretch - 1) / stretch
	c.noise, c.weight = resize(c.noise, stretches), resize(c.weight, stretches)

	for k, level := range known {
		c.chance[k] = [4]float32{}
		c.chance[k][tone(level)] = 1
	}
	sharpness := max(lead.Power/(lead.Power+lead.Noise), 0.6) / lead.Noise
	for k := len(known); k < symbols; k++ {
		var odds [4]float32
		for a, v := range &c.y[k] {
			odds[a] = sharpness * kernel.Power(v)
		}
		c.chance[k] = c.normalise(odds)
	}
	c.listen()
	c.remodel()
}

// improve judges the symbols by the channel, and then the channel by the symbols.
func (c *coherent) improve() {
	for k := len(c.known); k < len(c.y); k++ {
		odds := c.odds(k)
		if i := k - len(c.known); c.four {
			high, low := c.prior[2*i], c.prior[2*i+1]
			odds[1], odds[2], odds[3] = odds[1]+low, odds[2]+high+low, odds[3]+high
		} else {
			odds[2] += c.prior[i]
		}
		c.chance[k] = c.normalise(odds)
	}
	c.listen()
	c.smooth()
	c.weigh()
}

// odds returns the log-likelihood of each level at symbol k.
func (c *coherent) odds(k int) (odds [4]float32) {
	g, weight := c.gain[k], &c.weight[k/stretch]
	power := kernel.Power(g)
	for a, v := range &c.y[k] {
		odds[a] = (2*kernel.Dot(v, g) - power) * weight[a]
	}
	return odds
}

// normalise turns log-likelihoods into chances.
func (c *coherent) normalise(odds [4]float32) [4]float32 {
	if !c.four {
		e := decay(odds[2] - odds[1])
		if odds[2] > odds[1] {
			return [4]float32{0, e / (1 + e), 1 / (1 + e), 0}
		}
		return [4]float32{0, 1 / (1 + e), e / (1 + e), 0}
	}
	top := max(odds[0], odds[1], odds[2], odds[3])
	p0, p1, p2, p3 := decay(top-odds[0]), decay(top-odds[1]), decay(top-odds[2]), decay(top-odds[3])
	scale := 1 / (p0 + p1 + p2 + p3)
	return [4]float32{p0 * scale, p1 * scale, p2 * scale, p3 * scale}
}

func (c *coherent) listen() {
	for k := range c.y {
		y, p := &c.y[k], &c.chance[k]
		c.heard[k] = kernel.Scale(y[0], p[0]) + kernel.Scale(y[1], p[1]) + kernel.Scale(y[2], p[2]) + kernel.Scale(y[3], p[3])
	}
}

// weigh measures the noise in each filter over time. A neighbour troubles one
// side, and a collision one part of the burst, and those then count for less.
func (c *coherent) weigh() {
	clear(c.noise)
	var mean [4]float32
	for k := range c.y {
		g, noise := c.gain[k], &c.noise[k/stretch]
		power := kernel.Power(g)
		for a, v := range &c.y[k] {
			noise[a] += kernel.Power(v) - c.chance[k][a]*(2*kernel.Dot(v, g)-power)
		}
	}
	for _, noise := range c.noise {
		for a := range mean {
			mean[a] += noise[a] / float32(len(c.y))
		}
	}
	// Differences that chance explains are better ignored.
	const chance = 1.35
	overall := (mean[1] + mean[2]) / 2
	for a := range mean {
		if mean[a] < chance*overall && mean[a] > overall/chance {
			mean[a] = overall
		}
	}
	for s := range c.weight {
		from, to := max(s-1, 0), min(s+2, len(c.noise))
		for a := range mean {
			var local float32
			for _, noise := range c.noise[from:to] {
				local += noise[a]
			}
			local /= float32(min(to*stretch, len(c.y)) - from*stretch)
			if local < chance*mean[a] && local > mean[a]/chance {
				local = mean[a]
			}
			c.weight[s][a] = 1 / max(local, overall/30)
		}
	}
}

// retime corrects the track by the phase that grows with the level, and filters again.
func (c *coherent) retime() {
	fit := newLineFit(air.LeadSymbols/2, startSigma, clockSigma)
	for s := range c.weight {
		var pull, stiffness float32
		from, to := s*stretch, min((s+1)*stretch, len(c.y))
		for k := from; k < to; k++ {
			g := c.gain[k]
			for a, v := range &c.y[k] {
				level := float32(2*a - 3)
				w := level * c.chance[k][a] * c.weight[s][a]
				pull += w * imag(kernel.MulConj(v, g))
				stiffness += w * level * kernel.Power(g)
			}
		}
		fit.add(float64(from+to)/2, -float64(pull/stiffness)/math.Pi, 2*math.Pi*math.Pi*float64(stiffness))
	}
	delay, slope := fit.line(clockLimit)
	c.track.Start += delay * c.period
	c.track.Period += slope * c.period
	c.match(c.y, c.x, c.track)
}

// softBits returns the likelihood of each bit after the known symbols, leaving out its own prior.
func (c *coherent) softBits(soft []int8) []int8 {
	soft = resize(soft, len(c.prior))
	either := func(a, b float32) float32 { return b + softplus(a-b) }
	for k := len(c.known); k < len(c.y); k++ {
		odds, i := c.odds(k), k-len(c.known)
		if !c.four {
			soft[i] = quantise(odds[2] - odds[1])
			continue
		}
		high, low := c.prior[2*i], c.prior[2*i+1]
		soft[2*i] = quantise(either(odds[3], odds[2]+low) - either(odds[0], odds[1]+low))
		soft[2*i+1] = quantise(either(odds[1], odds[2]+high) - either(odds[0], odds[3]+high))
	}
	return soft
}

func quantise(nats float32) int8 {
	half := math.Float32frombits(math.Float32bits(nats)&(1<<31) | math.Float32bits(0.5))
	return kernel.Saturate(nats*softPerNat + half)
}

// levels returns the mean power of the signal, and of the noise in one filter.
func (c *coherent) levels() (power, noise float32) {
	for k, g := range c.gain {
		power += kernel.Dot(c.heard[k], g)
	}
	for _, n := range c.noise {
		noise += n[1] + n[2]
	}
	return power / float32(len(c.y)), noise / float32(2*len(c.y))
}
