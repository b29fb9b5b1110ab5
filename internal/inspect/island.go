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
	total, _ := a.around(float64(a.low), math.Inf(1))
	low, high := a.holding(0.025*total), a.holding(0.975*total)
	b = &Burst{
		Time: f.timeOf(first), Duration: rows * f.rowTime(), SNR: f.snr(total/rows, (low+high)/2),
		offset: f.offsetOf(float64(low+high) / 2), width: float64(high-low+1) * f.binWidth(),
	}
	const shortest = (leadSymbols + headerSymbols) / baud
	if centre, tones, inLines := a.tones(baud / f.binWidth()); tones > 0 && b.Duration > shortest {
		b.Verdict, b.offset = NoSync, f.offsetOf(centre)
		if tones > 2 {
			b.Mode = modem.FSK4
		}
		// Of a faint burst only the lines show, and they hold half of its power.
		b.SNR = max(b.SNR, f.snr(1.5*inLines/rows, (low+high)/2))
		return b, false
	}
	b.Verdict = NotOurs
	if carrier = high-low < carrierBins; carrier {
		_, middle := a.around(float64(low+high)/2, carrierBins)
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

// around returns the power within reach of a bin, and its centre of mass.
func (a *island) around(bin, reach float64) (sum, centre float64) {
	for i, x := range a.profile {
		at := float64(a.low + i)
		x *= min(max(reach+0.5-math.Abs(at-bin), 0), 1)
		sum, centre = sum+x, centre+x*at
	}
	if sum == 0 {
		return 0, bin
	}
	return sum, centre / sum
}

// holding returns the bin up to which the island holds so much power.
func (a *island) holding(power float64) int {
	for i, x := range a.profile {
		if power -= x; power <= 0 {
			return a.low + i
		}
	}
	return a.high()
}

// tones looks for the mark of our modulation: two to four lines, a spacing of
// bins apart, with little else. It returns the carrier's bin, their number and their power.
func (a *island) tones(spacing float64) (carrier float64, lines int, inLines float64) {
	const reach, weakest, trough, tolerance = 1.25, 0.2, 0.65, 0.06
	_, top := a.around(float64(a.low+slices.Index(a.profile, slices.Max(a.profile))), 1.5)
	strongest, _ := a.around(top, reach)
	lines, inLines = 1, strongest
	lowest, highest := top, top
	for k := -3.0; k <= 3; k++ {
		at := top + k*spacing
		line, centre := a.around(at, reach)
		below, _ := a.around(at-spacing/3, reach)
		above, _ := a.around(at+spacing/3, reach)
		if k != 0 && line > weakest*strongest && max(below, above) < trough*line && math.Abs(centre-at) < tolerance*spacing {
			lines, inLines, lowest, highest = lines+1, inLines+line, min(lowest, at), max(highest, at)
		}
	}
	total, middle := a.around(top, math.Inf(1))
	carrier = top + (math.Floor((middle-top)/spacing)+0.5)*spacing // between two lines, nearest to the middle
	if inChannel, _ := a.around(carrier, 2.2*spacing); lines < 2 || highest-lowest > 3.5*spacing || inChannel < 0.85*total {
		return 0, 0, 0
	}
	return carrier, lines, inLines
}
