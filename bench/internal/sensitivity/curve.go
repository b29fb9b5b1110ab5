package sensitivity

import (
	"fmt"
	"math"

	"github.com/roamsdr/roam/bench/internal/report"
)

// A point is the share of bursts that arrived at one Es/N0.
type point struct {
	snr, share float64
	shed       uint64
}

// A curve is points in rising order of Es/N0.
type curve []point

// A probe measures a receiver at each Es/N0.
type probe func(snrs []float64) (curve, error)

// A reach is the shares between which a curve must run.
type reach struct{ low, high float64 }

var (
	threshold = reach{0.89, 0.91}
	waterfall = reach{0.2, 0.995} // enough for a plot
)

// trace measures around a guess, and goes on outwards until the curve has its reach.
func trace(measure probe, guess, step float64, want reach) (curve, error) {
	guess = step * math.Floor(guess/step)
	c, err := measure([]float64{guess - step, guess, guess + step, guess + 2*step})
	if err != nil {
		return nil, err
	}
	return c.extend(measure, step, want)
}

func (c curve) extend(measure probe, step float64, want reach) (_ curve, err error) {
	const mostPoints = 24 // a receiver may never get there
	for err == nil && len(c) < mostPoints {
		var more curve
		switch first, last := c[0], c[len(c)-1]; {
		case first.share > want.low:
			more, err = measure([]float64{first.snr - 2*step, first.snr - step})
			c = append(more, c...)
		case last.share < want.high:
			more, err = measure([]float64{last.snr + step, last.snr + 2*step})
			c = append(c, more...)
		default:
			return c, nil
		}
	}
	return c, err
}

// ninety returns the Es/N0 from which 90% arrive, or infinity. The last crossing
// counts, and between two points the losses are taken to fall exponentially.
func (c curve) ninety() float64 {
	for i := len(c) - 1; i > 0 && c[i].share >= 0.9; i-- {
		if below, above := c[i-1], c[i]; below.share < 0.9 {
			from, to := math.Log(1-below.share), math.Log(max(1-above.share, 0.01))
			return below.snr + (above.snr-below.snr)*(from-math.Log(0.1))/(from-to)
		}
	}
	return math.Inf(1)
}

// shed returns the most that the receiver shed at the two points around the threshold.
func (c curve) shed() (most uint64) {
	for i := 1; i < len(c); i++ {
		if c[i-1].share < 0.9 && c[i].share >= 0.9 {
			most = max(c[i-1].shed, c[i].shed)
		}
	}
	return most
}

func (c curve) String() string { return decibels(c.ninety()) }

func decibels(db float64) string {
	if math.IsInf(db, 0) || math.IsNaN(db) {
		return "not reached"
	}
	return fmt.Sprintf("%.1f dB", db)
}

func (c curve) line(label string, colour int, dashed bool) report.Line {
	l := report.Line{Label: label, Colour: colour, Dashed: dashed}
	for _, p := range c {
		l.SNR, l.Lost = append(l.SNR, p.snr), append(l.Lost, 1-p.share)
	}
	return l
}
