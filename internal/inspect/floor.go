package inspect

import (
	"math"
	"slices"
)

// A floor is what lies in each bin when nothing is being sent: the noise, and
// steady signals. It comes from the quietest page within some seconds either
// way, so it needs no silence in the band as a whole.
type floor struct {
	*stretch
	epochs []quietest

	pages  int       // on which the rest are based
	lowest []float32 // the least power of any page
	noise  []float32 // smooth, and without steady signals
	level  []float32 // the noise or a steady signal
}

// quietest is the least power in each bin among the pages of an epoch.
type quietest struct {
	epoch  int64
	pages  int
	lowest []float32
}

func newFloor(s *stretch) *floor {
	return &floor{stretch: s, lowest: make([]float32, s.bins), noise: make([]float32, s.bins), level: make([]float32, s.bins)}
}

func epochOf(row int64) int64 { return row / (pageRows * epochPages) }

func (f *floor) add(p *page) {
	if !p.whole() && (p.first > 0 || len(p.rows) == pageRows) { // unless it is all there is
		return
	}
	if n := len(f.epochs); n == 0 || f.epochs[n-1].epoch != epochOf(p.first) {
		f.epochs = append(f.epochs, quietest{epoch: epochOf(p.first), pages: 1, lowest: slices.Clone(p.mean)})
		return
	}
	q := &f.epochs[len(f.epochs)-1]
	q.pages++
	keepLower(q.lowest, p.mean)
}

// keepLower compares the floats' bits, which for powers gives the same order with no branch.
func keepLower(lowest, other []float32) {
	for i, x := range other[:len(lowest)] {
		lowest[i] = math.Float32frombits(min(math.Float32bits(x), math.Float32bits(lowest[i])))
	}
}

// settle sets the floor for the epoch that starts at a row.
func (f *floor) settle(row int64) {
	const behind, ahead = 3, 2 // epochs, which the survey holds however its input is cut
	epoch := epochOf(row)
	f.epochs = slices.DeleteFunc(f.epochs, func(q quietest) bool { return q.epoch < epoch-behind })
	f.pages = 0
	clear(f.lowest)
	for i, q := range f.epochs {
		if q.epoch > epoch+ahead {
			break
		}
		if f.pages += q.pages; i == 0 {
			copy(f.lowest, q.lowest)
		}
		keepLower(f.lowest, q.lowest)
	}
	// The least of many is less than their mean, by a known factor.
	typical := math.Sqrt2 * math.Erfinv(2*(1-math.Pow(0.5, 1/float64(max(f.pages, 1))))-1)
	unbias := float32(1 / noiseQuantile(rowFrames*pageRows, typical))
	least := float32(max(f.step()*f.step()/6/float64(f.bins), 1e-36)) // the noise of rounding

	const strip = 64
	var some [strip / 2]float32
	for from := 0; from < f.bins; from += strip {
		for i := range some {
			some[i] = f.lowest[from+2*i]
		}
		slices.Sort(some[:])
		// The median, unless signals that never pause fill half of the strip.
		noise := max(least, unbias*min(some[len(some)/2], 1.5*some[len(some)/5]))
		for b := from; b < from+strip; b++ {
			f.noise[b] = noise
			f.level[b] = max(noise, unbias*max(f.lowest[max(b-1, 0)], f.lowest[b], f.lowest[min(b+1, f.bins-1)]))
		}
	}
}

// noiseQuantile returns the mean of n noise powers that is as rare as so many
// standard deviations of a normal variable, by the formula of Wilson and Hilferty.
func noiseQuantile(n int, deviations float64) float64 {
	variance := 1 / (9 * float64(n))
	return math.Pow(1-variance+deviations*math.Sqrt(variance), 3)
}

// typical returns the noise in a bin of the middle of the band, where no filter has cut it.
func (f *floor) typical() float64 {
	var strips []float32
	for b := f.bins / 4; b < f.bins*3/4; b += 16 {
		strips = append(strips, f.noise[b])
	}
	slices.Sort(strips)
	return float64(strips[len(strips)/2])
}

// snr converts the power of a signal near a bin to Es/N0.
func (f *floor) snr(power float64, bin int) float64 {
	return decibels(power / (float64(f.noise[bin]) * baud / f.binWidth()))
}

// steady calls found with each signal that never paused, among the bins that were clear of our own bursts at some time.
func (f *floor) steady(wasClear []bool, found func(Interferer)) {
	const leastPages, over, depth, spurs = 4, 4, 100, 1e4
	if f.pages < leastPages {
		return
	}
	faintest := slices.Max(f.lowest) / spurs
	stands := func(b int) bool { return b < f.bins && f.lowest[b] > over*f.noise[b] && f.lowest[b] > faintest }
	for b := 0; b < f.bins; b++ {
		from, top := b, b
		for ; stands(b) || b > from && (stands(b+1) || stands(b+2)); b++ {
			if f.lowest[b] > f.lowest[top] {
				top = b
			}
		}
		if b == from || !wasClear[top] {
			continue
		}
		var sum, moment, bins float64
		for i, x := range f.lowest[from:b] {
			if x > f.lowest[top]/depth {
				sum, moment, bins = sum+float64(x), moment+float64(x)*float64(from+i), bins+1
			}
		}
		offset := f.offsetOf(moment / sum)
		if isDC := math.Abs(offset) < f.binWidth()/2 && bins <= carrierBins; !isDC {
			found(Interferer{Freq: f.centre + offset, Width: max(0, bins-carrierBins) * f.binWidth(), SNR: f.snr(sum, top)})
		}
	}
}
