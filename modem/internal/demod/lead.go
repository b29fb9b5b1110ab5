package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

const (
	// CaptureHz is how far from a lane's centre a lead is recognised.
	CaptureHz = 520
	// leadOdds is the least evidence for a lead against random data or noise, in nats.
	leadOdds = 9
	// syncOdds is the least from the sync word alone. The lanes beside a strong
	// burst see its preamble, but not the rest.
	syncOdds = 1
	// One symbol can count this much against a lead, so a click does not veto it.
	worstSymbol = 6

	leadBins = 256
)

// Lead is a burst's start, as measured from its first 64 symbols.
type Lead struct {
	Track
	Power float32 // of the signal
	Noise float32 // in one filter, with interference and distortion
	Odds  float32 // that this is a lead, in nats: 44 at most
}

// Verify tests coherently whether a lead begins within a third of a symbol of start.
func (d *Decoder) Verify(x Signal, start float64) (Lead, bool) {
	lead := Lead{Track: Track{Start: start, Period: d.period}}
	y := d.symbols(air.LeadSymbols)
	d.match(y, x, lead.Track)

	// With the data taken out, what is left is a tone at the carrier's frequency.
	var energy float32
	for k, level := range air.Lead {
		d.carrier[k] = y[k][tone(level)]
		energy += kernel.Power(y[k][1]) + kernel.Power(y[k][2])
	}
	d.fft.Forward(d.spectrum[:], d.carrier[:])
	var height float32
	if lead.Freq, height = peakOf(&d.spectrum); !(height > 0.6*leadOdds*energy/2) {
		return lead, false
	}

	var lines kernel.Tones
	rotor, turn := complex64(1), air.Phasor(1, -lead.Freq)
	for k, level := range air.Lead {
		y[k][1], y[k][2] = kernel.Mul(y[k][1], rotor), kernel.Mul(y[k][2], rotor)
		lines[tone(level)] += y[k][tone(level)]
		rotor = kernel.Mul(rotor, turn)
	}
	lower, upper := magnitude(lines[1]), magnitude(lines[2])
	amplitude := (lower + upper) / air.LeadSymbols
	lead.Power = amplitude * amplitude
	lead.Noise = max(energy/air.LeadSymbols-lead.Power, 0.01*lead.Power) / 2
	late := -kernel.Turns(kernel.MulConj(lines[2], lines[1]))
	lead.Start += late * d.period

	gain := 2 * amplitude / lead.Noise
	down, up := kernel.Scale(lines[1], gain/lower), kernel.Scale(lines[2], gain/upper)
	var halves [2]float32
	for k, level := range air.Lead {
		odds := float32(level) * (kernel.Dot(y[k][2], up) - kernel.Dot(y[k][1], down))
		halves[k/(air.LeadSymbols/2)] += math.Ln2 - min(softplus(-odds), worstSymbol)
	}
	lead.Odds = halves[0] + halves[1]
	return lead, lead.Odds >= leadOdds && halves[1] >= syncOdds
}

// peakOf returns the frequency, in turns a symbol, and the power of the highest bin within CaptureHz.
func peakOf(spectrum *[leadBins]complex64) (freq float64, height float32) {
	const reach = CaptureHz * leadBins / air.Baud
	power := func(bin int) float32 { return kernel.Power(spectrum[bin&(leadBins-1)]) }
	best := 0
	for bin := -reach; bin <= reach; bin++ {
		if p := power(bin); p > height {
			best, height = bin, p
		}
	}
	below, above := power(best-1), power(best+1)
	if !(height > below && height >= above) {
		return 0, 0 // the skirt of something further off
	}
	return (float64(best) + float64((above-below)/(2*(2*height-below-above)))) / leadBins, height
}
