package sniff

import (
	"cmp"
	"math"
	"slices"
)

// An area is a box in the spectrogram, in rows and bins.
type area struct {
	first, last int64
	low, high   int
}

func (r area) with(a *island) area {
	return area{min(r.first, a.first), max(r.last, a.last), min(r.low, a.low), max(r.high, a.high)}
}

func (r area) holds(a *island) bool {
	return a.first >= r.first && a.last <= r.last && a.low >= r.low && a.high <= r.high
}

func (r area) meets(a *island) bool { return a.first <= r.last+1 && a.last >= r.first-1 }

// explore reads an island alone. If that explains little of it, it may be one
// of several tones that lie far apart, so it is read with others of its time and strength.
func (s *surveyor) explore(leader *island, weaker []*island) (best []Burst, where area) {
	const maxDrop, enough = 8, 0.6
	alone := area{leader.first, leader.last, leader.low, leader.high}
	peers := slices.DeleteFunc(slices.Clone(weaker), func(a *island) bool { return a.peak*maxDrop < leader.peak })
	areas := []area{alone}
	if partners := slices.DeleteFunc(slices.Clone(peers), func(a *island) bool { return !alone.meets(a) }); len(partners) > 0 {
		distance := func(a *island) int { return max(a.low-leader.high, leader.low-a.high) }
		nearest := slices.MinFunc(partners, func(a, b *island) int { return distance(a) - distance(b) })
		all := alone
		for _, a := range partners {
			all = all.with(a)
		}
		areas = append(areas, alone.with(nearest).spread(peers), alone.with(partners[0]).spread(peers), all.spread(peers))
	}
	where = alone
	var most float64
	for i, r := range areas {
		if slices.Contains(areas[:i], r) {
			continue
		}
		bursts := s.read(r)
		var explained float64
		for _, b := range bursts {
			explained += b.Duration
		}
		if explained > 1.2*most {
			best, where, most = bursts, r, explained
		}
		if most > enough*s.chart.seconds(max(1, leader.last-leader.first-1)) {
			break
		}
	}
	return best, where
}

// spread lengthens an area over the islands that carry on from it: a tone that rests for long is several.
func (r area) spread(islands []*island) area {
	for before := (area{low: -1}); r != before; {
		before = r
		for _, a := range islands {
			if r.meets(a) && a.low <= r.high && a.high >= r.low {
				r = r.with(a)
			}
		}
	}
	return r
}

// read returns the bursts in an area.
func (s *surveyor) read(r area) []Burst {
	low, high := s.chart.frequency(r.low-1)*s.Rate, s.chart.frequency(r.high+1)*s.Rate
	centre := (low + high) / 2
	// When the tones are close, most of the power lies in less band than the keying needs.
	for _, share := range []float64{0.55, 1.2} {
		halfWidth := max(share*(high-low), 0.6*s.Baud)
		if bursts := s.readTuned(r, centre, halfWidth); len(bursts) > 0 {
			longest := slices.MaxFunc(bursts, func(a, b Burst) int { return cmp.Compare(a.Duration, b.Duration) })
			if cramped := math.Abs(longest.Offset-centre)+longest.Deviation+0.3*longest.Baud > halfWidth; cramped {
				if again := s.readTuned(r, longest.Offset, 1.2*longest.Deviation+0.8*longest.Baud); len(again) > 0 {
					// Another sender, before or after, may lie outside the new band.
					return append(again, slices.DeleteFunc(bursts, func(b Burst) bool { return slices.ContainsFunc(again, b.overlaps) })...)
				}
			}
			return bursts
		}
		if halfWidth > s.Rate/2 {
			break
		}
	}
	return nil
}

func (s *surveyor) readTuned(r area, centre, halfWidth float64) []Burst {
	// Until the baud rate is known, the unit of frequency is halfWidth.
	b := s.tune(s.chart.seconds(r.first-1), s.chart.seconds(r.last+2), centre, 2*halfWidth, halfWidth)
	if bursts := s.readBand(b); len(bursts) > 0 {
		return bursts
	}
	if cleaned, ok := b.withoutCarrier(len(b.x) / 3); ok {
		return s.readBand(cleaned)
	}
	return nil
}

func (s *surveyor) readBand(b baseband) (bursts []Burst) {
	const hannBins = 1.5 // the noise bandwidth of a bin
	const maxRestarts = 8
	noise := float64(s.chart.noise) * min(1, 2*b.baud/s.Rate) * float64(len(s.chart.bins)) / hannBins
	narrow := b
	narrow.x = b.filtered(0, 1)
	for _, part := range narrow.stretches(noise) {
		// Where a reading stops short, another burst may have begun with no gap.
		for range maxRestarts {
			burst, used := s.decode(b.cut(part[0], len(b.x)), narrow.cut(part[0], part[1]))
			if used == 0 {
				break
			}
			bursts = append(bursts, burst)
			part[0] = min(part[1], part[0]+used)
		}
	}
	return bursts
}
