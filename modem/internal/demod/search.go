package demod

import (
	"math"
	"slices"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

const (
	// Thresholds on the correlation, in its standard deviations for noise. While
	// a burst is being received its data would pass the lower one too often.
	keenThreshold, busyThreshold = 2.6, 4.0
	deviation                    = 8 * kernel.LevelRMS

	// The preamble makes side peaks for as long as it lasts. They are gathered
	// for this many symbols after the highest, and those near it in height are all tried.
	clusterSymbols = 34
	clusterPeaks   = 4
	clusterShare   = 0.65

	longestPiece = 256
)

// Search finds where a lead may start, by correlating with the lead the
// difference in power between the two tones. That needs neither the carrier's
// phase nor its exact frequency, so it is cheap enough to run on every sample.
type Search struct {
	filters *Filters
	level   []int16 // the contrast, from one lead's length before the next piece
	energy  float32
	peaks   []peak // the open cluster, highest first
	starts  []float64
}

type peak struct {
	start  float64
	height int16
}

// Reset prepares for a new lane.
func (s *Search) Reset(f *Filters) {
	s.filters, s.energy, s.peaks = f, 0, s.peaks[:0]
	s.level = resize(s.level, s.span()+longestPiece)
	clear(s.level)
}

func (s *Search) span() int { return int(math.Round((air.LeadSymbols - 1) * s.filters.period)) }

// Waiting reports whether peaks are being gathered.
func (s *Search) Waiting() bool { return len(s.peaks) > 0 }

// Feed takes the next piece of the lane, whose samples from index margin on
// are the lane's from first on, and calls found with each cluster of possible starts.
func (s *Search) Feed(piece []complex64, margin int, first int64, busy bool, found func(starts []float64)) {
	f, span, n := s.filters, s.span(), len(piece)-2*margin
	var contrast [longestPiece]float32
	var sums [longestPiece]int16
	back := len(f.cos) / 2
	kernel.Contrast(contrast[:n], piece[margin-back:], f.cos, f.sin)
	s.energy = kernel.Level(s.level[span:][:n], contrast[:n], s.energy)
	highest := kernel.Sync(sums[:n], s.level, f.plus, f.minus)
	copy(s.level, s.level[n:][:span])

	threshold := int16(math.Round(keenThreshold * deviation))
	if busy {
		threshold = busyThreshold * deviation
	}
	origin := float64(first-int64(span+back)) + (float64(len(f.cos)-1)-f.period)/2
	if highest > threshold {
		for i, height := range sums[:n] {
			if height > threshold {
				s.settle(origin+float64(i), found)
				s.note(peak{origin + float64(i), height})
			}
		}
	}
	s.settle(origin+float64(n), found)
}

func (s *Search) note(p peak) {
	for i, known := range s.peaks {
		if p.start-known.start < 0.75*s.filters.period { // the same peak
			if p.height <= known.height {
				return
			}
			s.peaks = slices.Delete(s.peaks, i, i+1)
			break
		}
	}
	at := 0
	for at < len(s.peaks) && s.peaks[at].height >= p.height {
		at++
	}
	s.peaks = slices.Insert(s.peaks, at, p)
	s.peaks = s.peaks[:min(len(s.peaks), clusterPeaks)]
}

func (s *Search) settle(now float64, found func(starts []float64)) {
	if len(s.peaks) == 0 || now-s.peaks[0].start < clusterSymbols*s.filters.period {
		return
	}
	s.starts = s.starts[:0]
	for _, p := range s.peaks {
		if float32(p.height) >= clusterShare*float32(s.peaks[0].height) {
			s.starts = append(s.starts, p.start)
		}
	}
	s.peaks = s.peaks[:0]
	found(s.starts)
}
