package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

// What a lead leaves unknown, as standard deviations: in symbols, and in turns a symbol.
const (
	startSigma = 0.1
	clockSigma = 150e-6
	freqSigma  = 20.0 / air.Baud
	driftSigma = 20.0 / air.Baud / air.Baud
)

// follow filters a burst in one pass, steering by its spectral lines, which
// need no decisions. It fills d.y and d.runs, and returns the straight track
// that fits the whole burst best.
func (d *Decoder) follow(x Signal, lead Lead, layout air.Layout) Track {
	const runsPerSegment = segment / kernel.RunSymbols
	y := d.symbols(layout.BodyEnd())
	d.runs = resize(d.runs, len(y)/kernel.RunSymbols)
	timing := newLineFit(air.LeadSymbols/2, startSigma, clockSigma)
	carrier := newLineFit(air.LeadSymbols/2, freqSigma, driftSigma)
	track, turns := lead.Track, 0.0
	for k := 0; k < len(y); k += segment {
		piece := y[k:min(k+segment, len(y))]
		middle := float64(k + len(piece)/2)
		freq := track.Freq + track.Drift*middle
		d.matchStraight(piece, x, track.Start+float64(k)*track.Period, track.Period, turns, freq)
		turns += freq * segment
		clear(piece[min(layout.BodyEnd()-k, len(piece)):]) // the next burst may be there, and far stronger

		first := k / kernel.RunSymbols
		runs := d.runs[first:min(first+runsPerSegment, len(d.runs))]
		kernel.Summarise(runs, piece)
		low, high := 1, 2
		if layout.Mode == air.FSK4 && k >= layout.BodyStart() {
			low, high = 0, 3
		}
		late, weight := timingError(runs, low, high)
		timing.add(middle, (track.Start-lead.Start+middle*(track.Period-d.period))/d.period+late, weight)
		fast, weight := freqError(d.runs[max(first-1, 0):first+len(runs)], low, high)
		carrier.add(middle, freq-lead.Freq+fast, weight)

		delay, stretch := timing.line(clockLimit)
		shift, drift := carrier.line(5 * driftSigma)
		track = Track{lead.Start + delay*d.period, d.period * (1 + stretch), lead.Freq + shift, drift}
	}
	return track
}

// timingError returns how many symbols late the signal is, from the phase
// between neighbouring lines, and the weight of that measurement.
func timingError(runs []kernel.Run, low, high int) (late, weight float64) {
	var between complex64
	var lines, energy float32
	for r := range runs {
		run := &runs[r]
		for a := low; a <= high; a++ {
			lines += kernel.Power(run.Lines[a])
			energy += run.Energy[a]
			if a > low {
				between += kernel.MulConj(run.Lines[a], run.Lines[a-1])
			}
		}
	}
	// A long run of one tone has strong lines, but nothing between them.
	noise := energy / float32(len(runs)*(high-low+1))
	perRadian := float64(kernel.Power(between)) / (float64(noise) * float64(lines))
	return -kernel.Turns(between), perRadian * 4 * math.Pi * math.Pi
}

// freqError returns by how many turns a symbol the carrier is higher than it
// was taken to be, and the weight of that measurement.
func freqError(runs []kernel.Run, low, high int) (fast, weight float64) {
	var onward, before complex64
	var energy float32
	for r := range runs {
		var line complex64
		for a := low; a <= high; a++ {
			line += runs[r].Lines[a]
			energy += runs[r].Energy[a]
		}
		onward += kernel.MulConj(line, before)
		before = line
	}
	const radiansPerTurn = 2 * math.Pi * kernel.RunSymbols
	perRadian := float64(magnitude(onward)) * float64(len(runs)) / float64(energy)
	return kernel.Turns(onward) / kernel.RunSymbols, perRadian * radiansPerTurn * radiansPerTurn
}
