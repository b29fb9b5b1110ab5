package demod

import (
	"math"
	"slices"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

const (
	// The preamble makes side peaks for as long as it lasts, so peaks are gathered
	// for this many symbols after the highest.
	clusterSymbols = 34
	// The correlation's standard deviation for noise.
	sigma = 8 * kernel.LevelRMS

	longestPiece = 256
)

// Zeal is how readily a search puts a peak forward.
type Zeal struct {
	threshold int16
	peaks     int     // the most from one cluster
	share     float32 // the least height of those, beside the highest
}

// The degrees of zeal.
var (
	// Wary suits a lane with a burst in it, whose data makes many peaks.
	Wary = Zeal{4 * sigma, 4, 0.65}
	// Keen misses next to nothing that could be decoded in steady noise.
	Keen = Zeal{21 * sigma / 8, 4, 0.65}
	// Dogged is for a lead that must be there, in a fade. It costs ten times as much.
	Dogged = Zeal{sigma, 12, 0.3}
)

// Search finds where a lead may start, by correlating with the lead the
// difference in power between the two tones. That needs neither the carrier's
// phase nor its exact frequency, so it is cheap enough to run on every sample.
type Search struct {
	filters *Filters
	level   []int16 // the contrast, from one lead's length before the next piece
	energy  float32
	zeal    Zeal
	peaks   []peak // the open cluster, highest first
	starts  []float64
}

type peak struct {
	start  float64
	height int16
}

// Reset prepares for a new lane.
func (s *Search) Reset(f *Filters) {
	s.filters, s.energy = f, 0
	s.peaks, s.starts = resize(s.peaks, Dogged.peaks+1)[:0], resize(s.starts, Dogged.peaks)
	s.level = resize(s.level, s.span()+longestPiece)
	clear(s.level)
}

func (s *Search) span() int { return int(math.Round((air.LeadSymbols - 1) * s.filters.period)) }

// Waiting reports whether peaks are being gathered.
func (s *Search) Waiting() bool { return len(s.peaks) > 0 }

// Feed takes the next piece of the lane, whose samples from index margin on
// are the lane's from first on, and calls found with each cluster of possible starts.
func (s *Search) Feed(piece []complex64, margin int, first int64, zeal Zeal, found func(starts []float64)) {
	f, span, n := s.filters, s.span(), len(piece)-2*margin
	var contrast [longestPiece]float32
	var sums [longestPiece]int16
	back := len(f.cos) / 2
	kernel.Contrast(contrast[:n], piece[margin-back:], f.cos, f.sin)
	s.energy = kernel.Level(s.level[span:][:n], contrast[:n], s.energy)
	highest := kernel.Sync(sums[:n], s.level, f.plus, f.minus)
	copy(s.level, s.level[n:][:span])

	s.zeal = zeal
	origin := float64(first-int64(span+back)) + (float64(len(f.cos)-1)-f.period)/2
	if highest > zeal.threshold {
		for i, height := range sums[:n] {
			if height > zeal.threshold {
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
	s.peaks = s.peaks[:min(len(s.peaks), s.zeal.peaks)]
}

func (s *Search) settle(now float64, found func(starts []float64)) {
	if len(s.peaks) == 0 || now-s.peaks[0].start < clusterSymbols*s.filters.period {
		return
	}
	s.starts = s.starts[:0]
	for _, p := range s.peaks {
		if float32(p.height) >= s.zeal.share*float32(s.peaks[0].height) {
			s.starts = append(s.starts, p.start)
		}
	}
	s.peaks = s.peaks[:0]
	found(s.starts)
}
