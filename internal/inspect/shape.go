package inspect

import (
	"math"
	"math/cmplx"
	"slices"
)

// A shape gathers the power over the noise in the bins around an island.
type shape struct {
	spectrum
	rows []int // that were added to each bin
}

func (s *shape) mean() spectrum {
	mean := spectrum{s.low, slices.Clone(s.power)}
	for i, n := range s.rows {
		mean.power[i] /= float64(max(n, 1))
	}
	return mean
}

// A spectrum is the power in some bins.
type spectrum struct {
	low   int
	power []float64
}

// share is how much of the i-th bin lies within reach of another.
func (s spectrum) share(i int, bin, reach float64) float64 {
	return min(max(reach+0.5-math.Abs(float64(s.low+i)-bin), 0), 1)
}

// around returns the power within reach of a bin, and its centre of mass.
func (s spectrum) around(bin, reach float64) (sum, centre float64) {
	for i, x := range s.power {
		x *= s.share(i, bin, reach)
		sum, centre = sum+x, centre+x*float64(s.low+i)
	}
	if !(sum > 0) {
		return 0, bin
	}
	return sum, centre / sum
}

// comb returns the share of the power within reach of a bin that repeats with
// a period. Its phase tells where the teeth lie, from that bin.
func (s spectrum) comb(bin, reach, period float64) (sum complex128) {
	for i, x := range s.power {
		if x *= s.share(i, bin, reach); x != 0 {
			sum += cmplx.Rect(x, 2*math.Pi*(float64(s.low+i)-bin)/period)
		}
	}
	total, _ := s.around(bin, reach)
	return sum / complex(total, 0)
}

// lineNear climbs from a bin to the middle of the nearest line.
func (s spectrum) lineNear(bin float64) float64 {
	for range 3 {
		_, bin = s.around(bin, 1.25)
	}
	return bin
}

// middle returns the centre of the channel's worth of power near a bin.
func (s spectrum) middle(near, spacing float64) float64 {
	for range 3 {
		_, near = s.around(near, 2.2*spacing)
	}
	return near
}

// tones looks for the mark of our modulation: lines a spacing apart, evenly on
// both sides of the carrier. It returns the carrier's bin, and 2, 4 or 0 tones.
func (s spectrum) tones(middle, spacing float64, faint bool) (carrier float64, tones int) {
	const lopsided, weakestLine = 0.45, 0.08
	reach := 2.2 * spacing
	teeth := s.comb(middle, reach, spacing)
	carrier = middle + cmplx.Phase(-teeth)/(2*math.Pi)*spacing
	lower, _ := s.around(carrier-spacing/2, spacing/6)
	upper, _ := s.around(carrier+spacing/2, spacing/6)
	inner, _ := s.around(carrier, spacing)
	total, _ := s.around(carrier, reach)
	if !(min(lower, upper) > weakestLine*total && cmplx.Abs(s.comb(carrier, reach, 2*spacing)) < lopsided) {
		return 0, 0
	}
	offCentre := math.Abs(carrier-middle) / spacing
	misspaced := math.Abs((s.lineNear(carrier+spacing/2)-s.lineNear(carrier-spacing/2))/spacing - 1)
	if faint {
		offCentre, misspaced = offCentre/2, misspaced/2
	}
	switch {
	case inner > 0.8*total && cmplx.Abs(teeth) > 0.25 && offCentre < 0.4 && misspaced < 0.06:
		return carrier, 2
	// The pulse rounds the long steps between four tones, which leaves far less in their lines.
	case inner > 0.4*total && inner <= 0.8*total && cmplx.Abs(teeth) > 0.08 && offCentre < 0.22 && misspaced < 0.15:
		return carrier, 4
	}
	return 0, 0
}
