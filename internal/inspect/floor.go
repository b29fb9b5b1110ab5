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
	epochs    []epoch
	firstRows quietest // which stand in for pages if the stretch is not long
	long      bool

	quietest
	noise []float32 // smooth, and without steady signals
	level []float32 // the noise or a steady signal
}

const (
	fewPages     = 4 // too few to be sure of a quiet one
	epochsBehind = 3
	epochsAhead  = 2 // which the survey holds, however its input is cut
)

// quietest is the least power in each bin among some pages, or some rows.
type quietest struct {
	count  int
	lowest []float32
}

func (q *quietest) add(powers []float32, count int) {
	switch {
	case count == 0:
	case q.count == 0:
		q.lowest = append(q.lowest[:0], powers...)
	default:
		keepLower(q.lowest, powers)
	}
	q.count += count
}

// An epoch keeps its clipped pages apart, because clipping can push the noise down as well as up.
type epoch struct {
	number         int64
	clean, clipped quietest
}

func newFloor(s *stretch) *floor {
	return &floor{stretch: s, noise: make([]float32, s.bins), level: make([]float32, s.bins)}
}

func epochOf(row int64) int64 { return row / (pageRows * epochPages) }

func (f *floor) add(p *page) {
	const muchClipping = 0.02
	var all levels
	for r, row := range p.rows {
		all.add(&p.levels[r])
		if p.first < fewPages*pageRows && p.levels[r].dead == 0 {
			f.firstRows.add(row, 1)
		}
	}
	f.long = p.first >= fewPages*pageRows
	if !p.whole() {
		return
	}
	if n := len(f.epochs); n == 0 || f.epochs[n-1].number != epochOf(p.first) {
		f.epochs = append(f.epochs, epoch{number: epochOf(p.first)})
	}
	if e := &f.epochs[len(f.epochs)-1]; all.clipped > muchClipping*all.count {
		e.clipped.add(p.mean, 1)
	} else {
		e.clean.add(p.mean, 1)
	}
}

// keepLower compares the floats' bits, which for powers gives the same order with no branch.
func keepLower(lowest, other []float32) {
	for i, x := range other[:len(lowest)] {
		lowest[i] = math.Float32frombits(min(math.Float32bits(x), math.Float32bits(lowest[i])))
	}
}

// gather finds the least power around an epoch, and returns the number of spectra that each of its values is the mean of.
func (f *floor) gather(number int64) (frames int) {
	f.epochs = slices.DeleteFunc(f.epochs, func(e epoch) bool { return e.number < number-epochsBehind })
	f.count = 0
	if !f.long {
		f.quietest.add(f.firstRows.lowest, f.firstRows.count)
		if f.count > 0 && f.count < 4 { // one burst may fill them all, so only a DC spike counts as steady
			median := slices.Sorted(slices.Values(f.lowest))[f.bins/2]
			for b := range f.lowest {
				if b < f.bins/2-1 || b > f.bins/2+1 {
					f.lowest[b] = median
				}
			}
		}
		return rowFrames
	}
	near := f.epochs
	for len(near) > 0 && near[len(near)-1].number > number+epochsAhead {
		near = near[:len(near)-1]
	}
	for _, e := range near {
		f.quietest.add(e.clean.lowest, e.clean.count)
	}
	if f.count < 2 {
		for _, e := range near {
			f.quietest.add(e.clipped.lowest, e.clipped.count)
		}
	}
	return rowFrames * pageRows
}

// settle sets the floor for the epoch that starts at a row.
func (f *floor) settle(row int64) {
	frames := f.gather(epochOf(row))
	if f.count == 0 {
		f.lowest = make([]float32, f.bins)
	}
	// The least of many is less than their mean, by a known factor.
	typical := math.Sqrt2 * math.Erfinv(2*(1-math.Pow(0.5, 1/float64(max(f.count, 1))))-1)
	unbias := float32(1 / noiseQuantile(frames, typical))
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
	const over, depth, spurs = 4, 100, 1e4
	if !f.long || f.count < 2 {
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
