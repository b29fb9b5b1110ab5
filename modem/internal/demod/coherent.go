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
	x      Signal
	track  Track
	y      []kernel.Tones
	octets []kernel.Octet // what is known of each symbol, and of the channel there
	four   bool           // whether symbols have four levels, and two bits

	// What is believed of each bit apart from the signal, in nats. The first
	// bits are certain, and prior is the rest, of which the code may say something.
	beliefs, prior []float32
	certain        int
	soft           []int8

	noise  [][4]float32 // in each filter, for each stretch
	weight [][4]float32 // the inverse of the noise as it is believed
	excess float32      // of the modulation index over 1
	memory float32      // of the smoother, in symbols
}

// begin makes a first estimate from the tones' powers alone. known is the levels of the first symbols.
func (c *coherent) begin(x Signal, lead Lead, track Track, known []int8, symbols int, four bool) {
	c.x, c.track, c.four = x, track, four
	c.y, c.octets = resize(c.y, symbols), resize(c.octets, kernel.Octets(symbols))
	stretches := (symbols + stretch - 1) / stretch
	c.noise, c.weight = resize(c.noise, stretches), resize(c.weight, stretches)
	c.believe(known)
	c.filter()
	kernel.PowerOdds(c.octets, max(lead.Power/(lead.Power+lead.Noise), 0.6)/lead.Noise)
	kernel.Choose(c.octets, c.beliefs, four)
	c.remodel()
}

// believe is certain of the known levels, which are inner ones, and has no view on the rest.
func (c *coherent) believe(known []int8) {
	const certainty = 1e30
	bits := 1
	if c.four {
		bits = 2
	}
	c.beliefs = resize(c.beliefs, bits*kernel.OctetSymbols*len(c.octets))
	clear(c.beliefs)
	for k, level := range known {
		c.beliefs[bits*k] = certainty * float32(level)
		if c.four {
			c.beliefs[2*k+1] = certainty
		}
	}
	c.certain = bits * len(known)
	c.prior = c.beliefs[c.certain : bits*len(c.y)]
}

func (c *coherent) filter() {
	c.match(c.y, c.x, c.track)
	kernel.Spread(c.octets, c.y)
}

func (c *coherent) stretch(s int) []kernel.Octet {
	const octets = stretch / kernel.OctetSymbols
	return c.octets[s*octets : min((s+1)*octets, len(c.octets))]
}

// improve judges the symbols by the channel, and then the channel by the symbols.
func (c *coherent) improve() {
	c.judge()
	kernel.Choose(c.octets, c.beliefs, c.four)
	kernel.Untwist(c.octets, c.excess)
	kernel.Smooth(c.octets, c.memory)
	c.weigh()
}

// judge finds the odds of each level from the channel's gain.
func (c *coherent) judge() {
	for s := range c.weight {
		kernel.GainOdds(c.stretch(s), &c.weight[s])
	}
}

// weigh measures the noise in each filter over time. A neighbour troubles one
// side, and a collision one part of the burst, and those then count for less.
func (c *coherent) weigh() {
	var mean [4]float32
	for s := range c.noise {
		c.noise[s] = kernel.Residue(c.stretch(s))
		for a, noise := range c.noise[s] {
			mean[a] += noise / float32(len(c.y))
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
		pull, stiffness := kernel.Lateness(c.stretch(s), &c.weight[s])
		from, to := s*stretch, min((s+1)*stretch, len(c.y))
		fit.add(float64(from+to)/2, -float64(pull/stiffness)/math.Pi, 2*math.Pi*math.Pi*float64(stiffness))
	}
	delay, slope := fit.line(clockLimit)
	c.track.Start += delay * c.period
	c.track.Period += slope * c.period
	c.filter()
}

// softBits returns the likelihood of each bit after the known symbols, leaving out its own prior.
func (c *coherent) softBits(soft []int8) []int8 {
	c.judge()
	c.soft = resize(c.soft, len(c.beliefs))
	kernel.SoftBits(c.soft, c.octets, c.beliefs, c.four, softPerNat)
	return append(soft[:0], c.soft[c.certain:][:len(c.prior)]...)
}

// levels returns the mean power of the signal, and of the noise in one filter.
func (c *coherent) levels() (power, noise float32) {
	for _, n := range c.noise {
		if c.four { // a rounded pulse leaves the most behind in the outer two
			noise += (n[0] + n[1] + n[2] + n[3]) / 2
		} else {
			noise += n[1] + n[2]
		}
	}
	return kernel.SignalEnergy(c.octets) / float32(len(c.y)), noise / float32(2*len(c.y))
}
