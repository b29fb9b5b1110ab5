package radio

import (
	"math"

	"github.com/roamsdr/roam/dsp"
)

// meterSamples are looked at in each block, however long it is.
const meterSamples = 512

// A meter measures the noise floor and the clipping in 8-bit samples.
type meter struct {
	blocks           int
	floor            float64 // the power of the quietest block, full scale being 1
	samples, clipped float64
}

func (m *meter) add(format dsp.Format, block []byte) {
	n := len(block) / 2
	if format.Size() != 2 || n < meterSamples/4 {
		return
	}
	var flip byte // makes a sample unsigned
	if format == dsp.CS8 {
		flip = 0x80
	}
	var seen, clipped, sumI, sumQ, squares int
	for at, stride := 0, 2*(n/meterSamples|1); at < 2*n; at += stride {
		i, q := int(block[at]^flip)-128, int(block[at+1]^flip)-128
		seen, sumI, sumQ, squares = seen+1, sumI+i, sumQ+q, squares+i*i+q*q
		if max(i, q, -i, -q) >= 127 {
			clipped++
		}
	}
	k := float64(seen)
	meanI, meanQ := float64(sumI)/k, float64(sumQ)/k // the DC spike is no noise
	if power := (float64(squares)/k - meanI*meanI - meanQ*meanQ) / (128 * 128); m.blocks == 0 || power < m.floor {
		m.floor = power
	}
	m.blocks++
	m.samples += float64(n)
	m.clipped += float64(n) * float64(clipped) / k
}

// level returns the noise floor in decibels from full scale.
func (m meter) level() float64 { return 10 * math.Log10(max(m.floor, 1e-8)) }

func (m meter) overload() float64 { return m.clipped / max(m.samples, 1) }

// With 8 bits, the noise must cover the converter's steps and no more, for all
// the rest is headroom. At -34 dB it is 1.8 steps, and rounding costs 0.1 dB.
const (
	targetLevel = -34
	levelSlack  = 3
	// lowestLevel, where rounding costs 0.5 dB, is as far as clipping may push the target.
	lowestLevel = -41
	// A second with this fraction clipped is overloaded.
	overloaded = 0.001
	// Seconds that a fault must last before the gain goes down, or up.
	secondsToLower, secondsToRaise = 2, 5
	// secondsToForgive is how long the gain stays low after an overload.
	secondsToForgive = 60
	maxGainStep      = 6
)

// gainControl is slow automatic gain. It follows the noise floor, not the bursts,
// since a change of gain harms every burst that is under way.
type gainControl struct {
	gains     []float64
	gain      float64
	high, low int // seconds for which the level has been so
	wary      int // seconds until the last overload is forgiven
}

// nearest returns the available gain that is closest to db.
func nearest(gains []float64, db float64) float64 {
	best := gains[0]
	for _, g := range gains {
		if math.Abs(g-db) < math.Abs(best-db) {
			best = g
		}
	}
	return best
}

// step takes one second's measurement and reports whether the gain has changed.
func (g *gainControl) step(m meter) bool {
	target := float64(targetLevel)
	if g.wary = max(0, g.wary-1); m.overload() >= overloaded {
		g.wary = secondsToForgive
	}
	if g.wary > 0 {
		target = lowestLevel + levelSlack
	}
	excess := m.level() - target
	switch {
	case excess > levelSlack:
		g.high, g.low = g.high+1, 0
	case excess < -levelSlack:
		g.high, g.low = 0, g.low+1
	default:
		g.high, g.low = 0, 0
	}
	if g.high < secondsToLower && g.low < secondsToRaise {
		return false
	}
	old := g.gain
	g.gain, g.high, g.low = nearest(g.gains, old-max(-maxGainStep, min(excess, maxGainStep))), 0, 0
	if g.gain == old && math.Abs(excess) > maxGainStep { // a tuner with few, wide steps
		g.gain = nearest(g.gains, old-excess)
	}
	return g.gain != old
}
