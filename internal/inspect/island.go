package inspect

import (
	"fmt"
	"math"
	"slices"

	"github.com/roamsdr/roam/modem"
)

// carrierBins is how wide the window makes a bare carrier, to 20 dB down.
const carrierBins = 4

// An island is a patch of the spectrogram that stands over the floor.
type island struct {
	first, last             int64 // rows
	firstStrong, lastStrong int64 // the same, of the cells that stand out by themselves
	low                     int   // the first bin of profile
	profile                 []float64
	shape                   shape
	evidence, peak          float64 // the sum and the most of its cells' excess
}

func (a *island) high() int { return a.low + len(a.profile) - 1 }

// isFaint reports whether the island may sink into the noise for some rows.
func (a *island) isFaint() bool { return a.peak < 20 }

// patience is the number of empty rows that end the island.
func (a *island) patience() int64 {
	if a.isFaint() {
		return pageRows + 2
	}
	return 2
}

func (a *island) cover(low, high int) {
	if len(a.profile) == 0 {
		a.low = low
	}
	if low < a.low {
		a.profile, a.low = slices.Insert(a.profile, 0, make([]float64, a.low-low)...), low
	}
	a.profile = append(a.profile, make([]float64, max(0, high-a.high()))...)
}

func (a *island) add(row int64, cells []cell) {
	a.cover(cells[0].bin, cells[len(cells)-1].bin)
	a.last = row
	for _, c := range cells {
		a.profile[c.bin-a.low] += float64(c.power)
		a.evidence, a.peak = a.evidence+float64(c.excess), max(a.peak, float64(c.excess))
		if c.strong {
			a.firstStrong, a.lastStrong = min(a.firstStrong, row), row
		}
	}
}

func (a *island) absorb(b *island) {
	if b.evidence > a.evidence {
		a.shape = b.shape
	}
	a.cover(b.low, b.high())
	for i, x := range b.profile {
		a.profile[b.low-a.low+i] += x
	}
	a.first, a.last = min(a.first, b.first), max(a.last, b.last)
	a.firstStrong, a.lastStrong = min(a.firstStrong, b.firstStrong), max(a.lastStrong, b.lastStrong)
	a.evidence, a.peak = a.evidence+b.evidence, max(a.peak, b.peak)
}

// burst measures the island, and judges it by its shape.
func (a *island) burst(f *floor) (b *Burst, carrier bool) {
	first, last := a.first, a.last
	if !a.isFaint() {
		first, last = a.firstStrong, a.lastStrong
	}
	rows := float64(last - first + 1)
	total, middle := spectrum{a.low, a.profile}.around(0, math.Inf(1))
	low, high := a.holding(0.025*total), a.holding(0.975*total)
	b = &Burst{
		Time: f.timeOf(first), Duration: rows * f.rowTime(), SNR: f.snr(total/rows, (low+high)/2),
		offset: f.offsetOf(float64(low+high) / 2), width: float64(high-low+1) * f.binWidth(),
	}
	const shortest = (leadSymbols + headerSymbols) / baud
	spacing := baud / f.binWidth()
	shape := a.shape.mean()
	heart := shape.middle(middle, spacing)
	if centre, tones := shape.tones(heart, spacing, a.isFaint()); tones > 0 && b.Duration > shortest && float64(high-low) < 5*spacing {
		if tones == 4 {
			b.Mode = modem.FSK4
		}
		power, _ := shape.around(centre, float64(tones)/2*spacing)
		b.Verdict, b.offset, b.SNR = NoSync, f.offsetOf(centre), f.snr(power, (low+high)/2)
		return b, false
	}
	if power, _ := shape.around(heart, 2*spacing); a.isFaint() && power > 3*total/rows { // little of it stood out
		b.offset, b.SNR, b.width = f.offsetOf(heart), f.snr(power, (low+high)/2), max(b.width, fourToneWidth)
	}
	b.Verdict = NotOurs
	if carrier = b.width < (carrierBins+0.5)*f.binWidth(); carrier {
		b.offset = f.offsetOf(middle)
	}
	b.describeStranger(carrier)
	return b, carrier
}

func (b *Burst) describeStranger(carrier bool) {
	if b.Reason = fmt.Sprintf("%.0f ms of another kind of signal, %.0f kHz wide", b.Duration*1e3, math.Ceil(b.width/1e3)); carrier {
		b.Reason = fmt.Sprintf("%.0f ms of a carrier, bare or slowly keyed", b.Duration*1e3)
	}
}

// top returns the strongest bin.
func (a *island) top() int { return a.low + slices.Index(a.profile, slices.Max(a.profile)) }

// holding returns the bin up to which the island holds so much power.
func (a *island) holding(power float64) int {
	for i, x := range a.profile {
		if power -= x; power <= 0 {
			return a.low + i
		}
	}
	return a.high()
}
