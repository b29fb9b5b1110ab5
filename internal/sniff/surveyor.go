package sniff

import (
	"bytes"
	"cmp"
	"math"
	"slices"
)

// A transmission that goes on for longer than either of these is reported in pieces.
const maxEpisodeSeconds, maxEpisodeSamples = 8, 1 << 22

// A surveyor finds bursts by their energy, and estimates what it was not told.
type surveyor struct {
	Config
	tuner
	stats    *Stats
	chart    *chart
	lastBaud float64 // of the last burst
}

func newSurveyor(c Config, t *tape, stats *Stats) *surveyor {
	return &surveyor{Config: c, tuner: tuner{tape: t}, stats: stats, chart: newChart(t, stats)}
}

func (s *surveyor) advance() int64 {
	c := s.chart
	maxRows := max(64, int64(min(maxEpisodeSamples, maxEpisodeSeconds*s.Rate))/c.rowSamples())
	for c.ready() {
		c.addRow()
		// Islands that overlap in time may be one signal, so they wait for each other.
		if full := len(c.islands) > maxIslands/2; full || !slices.ContainsFunc(c.islands, c.open) || c.row-s.oldest() >= maxRows {
			s.survey(func(a *island) bool { return !c.open(a) || c.row-a.first > maxRows/2 })
		}
	}
	return (s.oldest() - 8) * c.rowSamples()
}

func (s *surveyor) oldest() int64 {
	row := s.chart.row
	for _, a := range s.chart.islands {
		row = min(row, a.first)
	}
	return row
}

func (s *surveyor) finish() {
	for s.chart.row*s.chart.rowSamples() < s.tape.end() {
		s.chart.addRow()
	}
	s.survey(func(*island) bool { return true })
}

// survey takes the islands that are due off the chart, and reports their bursts.
func (s *surveyor) survey(due func(*island) bool) {
	var islands []*island
	s.chart.islands = slices.DeleteFunc(s.chart.islands, func(a *island) bool {
		if due(a) {
			a.trim()
			islands = append(islands, a)
		}
		return due(a)
	})
	slices.SortStableFunc(islands, func(a, b *island) int { return cmp.Compare(b.peak, a.peak) })
	var bursts []Burst
	for len(islands) > 0 {
		leader, stronger := islands[0], bursts
		found, area := s.explore(leader, islands[1:])
		for _, b := range found {
			if !slices.ContainsFunc(stronger, b.repeats) {
				bursts = append(bursts, b)
			}
		}
		if len(found) == 0 {
			s.giveUp(leader, stronger)
		}
		islands = s.unexplained(islands, area, found)
	}
	slices.SortStableFunc(bursts, func(a, b Burst) int { return cmp.Compare(a.Start, b.Start) })
	for _, b := range bursts {
		if !slices.ContainsFunc(bursts, b.within) {
			s.report(b)
		}
	}
}

// unexplained removes the islands in an area that has been read, but for their
// parts before and after its bursts. Those may be another sender's, close in time and tone.
func (s *surveyor) unexplained(islands []*island, r area, bursts []Burst) (rest []*island) {
	const minRows = 3
	// Each part must be shorter than the island that led here, or it could be read for ever.
	begin, end := islands[0].last, islands[0].first
	for _, b := range bursts {
		begin, end = min(begin, s.chart.rowAt(b.Start)), max(end, s.chart.rowAt(b.Start+b.Duration))
	}
	for _, a := range islands {
		if !r.holds(a) {
			rest = append(rest, a)
			continue
		}
		for _, span := range [][2]int64{{a.first, min(a.last, begin-1)}, {max(a.first, end+1), a.last}} {
			if len(bursts) > 0 && span[1]-span[0] >= minRows-1 {
				part := *a
				part.first, part.last = span[0], span[1]
				rest = append(rest, &part)
			}
		}
	}
	return rest
}

// giveUp counts an island that gave nothing, unless it may be the splatter of a burst.
func (s *surveyor) giveUp(a *island, bursts []Burst) {
	if s.chart.open(a) {
		s.chart.dismiss(a)
	}
	from, to := s.chart.seconds(a.first-1), s.chart.seconds(a.last+2)
	if !slices.ContainsFunc(bursts, func(b Burst) bool { return b.Start < to && b.Start+b.Duration > from }) {
		s.stats.Unreadable++
	}
}

// overlaps reports whether b and other are on the air together, by more than the doubt about their ends.
func (b Burst) overlaps(other Burst) bool {
	return min(b.Start+b.Duration, other.Start+other.Duration)-max(b.Start, other.Start) > min(b.Duration, other.Duration)/4
}

// within reports whether b lies in the time and band of a longer burst, and so is a misreading of part of it.
func (b Burst) within(longer Burst) bool {
	middle := b.Start + b.Duration/2
	return b.Duration < longer.Duration && middle > longer.Start && middle < longer.Start+longer.Duration &&
		math.Abs(b.Offset-longer.Offset) < longer.Deviation+longer.Baud/2 && b.SNR+10*math.Log10(b.Baud/longer.Baud) < longer.SNR+10
}

// repeats reports whether b is a copy of a stronger burst, or its mirror image, as clipping makes.
func (b Burst) repeats(stronger Burst) bool {
	if math.Abs(b.Baud/stronger.Baud-1) > 0.01 || b.Levels != stronger.Levels {
		return false
	}
	own, other := toLevels(b.Bits, b.Levels), toLevels(stronger.Bits, b.Levels)
	lag := int(math.Round((b.Start - stronger.Start) * b.Baud))
	for shift := lag - 2; shift <= lag+2; shift++ {
		var follows byLevel
		from, to := max(0, -shift), min(len(own), len(other)-shift)
		for k := from; k < to; k++ {
			follows.add(other[k+shift], float64(own[k]))
		}
		if 2*(to-from) > len(own) && follows.explained() > 0.7 {
			return true
		}
	}
	return false
}

// report passes a burst on: what follows each sync word in it or, if it has none, all of it.
func (s *surveyor) report(b Burst) {
	step, found := bitsPerSymbol(b.Levels), false
	for at := 0; len(s.Sync) > 0 && at+len(s.Sync) < len(b.Bits); at += step {
		if !bytes.HasPrefix(b.Bits[at:], s.Sync) {
			continue
		}
		rest := b.Bits[at+len(s.Sync):]
		if s.Bytes > 0 && len(rest) < 8*s.Bytes && s.endsWithTape(b) {
			s.stats.CutOff++
			found = true
			break
		}
		p := b
		p.Synced, p.Heard = true, min(len(rest), 8*cmp.Or(s.Bytes, defaultBytes))
		p.Bits = make([]byte, max(8*s.Bytes, p.Heard/8*8))
		copy(p.Bits, rest)
		p.Heard = min(p.Heard, len(p.Bits))
		p.Start += float64(at/step) / b.Baud
		p.Duration = float64((len(s.Sync)+p.Heard)/step) / b.Baud
		s.OnBurst(p)
		found = true
		at += len(s.Sync) - step
		if len(s.Sync) < uniqueBits && s.Bytes > 0 {
			at += p.Heard
		}
	}
	if !found {
		s.OnBurst(b)
	}
}

func (s *surveyor) endsWithTape(b Burst) bool {
	return b.Start+b.Duration+4/b.Baud > float64(s.tape.end())/s.Rate
}
