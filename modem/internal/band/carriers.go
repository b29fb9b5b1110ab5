package band

import (
	"math"
	"slices"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

const (
	mostCarriers      = 64
	adoptionsPerBlock = 4
	// A carrier's line has this mean score, which it reaches at Es/N0 -5 dB or so.
	carrierScore = 5 * scoreUnit
	// A line this much stronger than both of its possible partners is no burst.
	loneRatio = 6
	// Nor is one that has lasted this long with no lead found.
	patienceSeconds = 0.4
)

// A Claim is how far a burst that is being received accounts for a line.
type Claim uint8

// The claims.
const (
	Unclaimed Claim = iota
	NearTone        // it could be one of the burst's lines, unless it has no partner
	OnTone          // it is one of the inner two, which unwhitened data can leave with no partner
)

// carriers decides which lines are steady carriers, a DC spike among them. They
// are subtracted from the spectra, so that nothing downstream need know of them.
type carriers struct {
	tones    []tone
	watched  []watch // by bin
	patience uint32
	removed  []float64
}

// A watch says since when a line has been seen. Blocks count from 1, and wrap.
type watch struct{ first, last uint32 }

func (c *carriers) init(g Geometry) {
	c.tones = make([]tone, 0, mostCarriers)
	c.watched = make([]watch, g.Bins)
	c.patience = uint32(g.Blocks(patienceSeconds))
}

func (b *Band) removeCarriers() {
	c := &b.carriers
	for i := 0; i < len(c.tones); i++ {
		if !b.subtract(&c.tones[i], b.newest, +1) {
			c.tones = slices.Delete(c.tones, i, i+1)
			i--
		}
	}
}

func (b *Band) adoptCarriers(claimOn func(hz float64) Claim) []float64 {
	c := &b.carriers
	c.removed = c.removed[:0]
	for _, line := range b.detector.lines {
		bin := int(line)
		if !b.detector.clear(line) {
			continue
		}
		// A burst's lines come here in every block, so do not look at each.
		age := b.watch(bin)
		if age%2 != 0 || age > 2*c.patience && age%16 != 0 {
			continue
		}
		if len(c.tones) == mostCarriers || len(c.removed) == adoptionsPerBlock {
			continue
		}
		hz := b.detector.hz(bin)
		switch claim := claimOn(hz); {
		case claim == OnTone || claim == NearTone && !b.alone(bin): // bursts with no gap between them must not add up to a carrier
			for k := bin - 1; k <= bin+1; k++ {
				c.watched[b.wrap(k)] = watch{}
			}
		case (age >= c.patience || b.alone(bin)) && b.adopt(bin):
			c.removed = append(c.removed, hz)
		}
	}
	return c.removed
}

// watch notes a line and returns for how many blocks it has lasted.
func (b *Band) watch(bin int) (age uint32) {
	const gap = 3
	now := uint32(b.newest + 1)
	for k := bin - 1; k <= bin+1; k++ {
		if w := b.carriers.watched[b.wrap(k)]; w.last != 0 && now-w.last <= gap {
			age = max(age, now-w.first)
		}
	}
	b.carriers.watched[bin] = watch{now - age, now}
	return age + 1
}

// alone reports whether a line has stood far above both of its possible partners
// in each block of the detector's window. A sum over them would be swayed by the end of a stronger
// burst, and a shorter time would take unwhitened zeros for a carrier before their lead is found.
func (b *Band) alone(bin int) bool {
	blocks := min(int64(b.Window), b.newest+1)
	spacing := int(math.Round(air.Baud / b.BinHz))
	least, below, above := float32(math.Inf(1)), float32(0), float32(0)
	for block := b.newest - blocks + 1; block <= b.newest; block++ {
		s := b.spectrum(block)
		least = min(least, b.linePower(s, bin))
		below, above = below+b.linePower(s, bin-spacing), above+b.linePower(s, bin+spacing)
		if !(least > loneRatio*max(below, above)/float32(blocks)) {
			return false
		}
	}
	return true
}

// linePower returns the greatest power within one bin of this one.
func (b *Band) linePower(s *spectrum, bin int) float32 {
	x := s.bins[apron+b.wrap(bin)-1:][:4]
	return max(kernel.Power(x[0]-x[1]), kernel.Power(x[1]-x[2]), kernel.Power(x[2]-x[3]))
}

// following reports whether a tone within reach of a bin is being followed.
func (b *Band) following(bin, reach float64) bool {
	return slices.ContainsFunc(b.carriers.tones, func(known tone) bool {
		return math.Abs(math.Remainder(known.bin-bin, float64(b.Bins))) < reach
	})
}

// adopt starts to follow the tone near a bin, and takes it out of the history too.
func (b *Band) adopt(bin int) bool {
	t, ok := b.measureTone(bin)
	if !ok || b.following(t.bin, 1) {
		return false
	}
	if !b.subtract(&t, b.newest, 0) {
		return false
	}
	b.carriers.tones = append(b.carriers.tones, t)
	for block := b.newest - 1; block >= b.oldest() && b.subtract(&t, block, -1); {
		block--
	}
	return true
}
