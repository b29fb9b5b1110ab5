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
	stats *Stats
	chart *chart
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
		if len(found) == 0 && !slices.ContainsFunc(stronger, func(b Burst) bool {
			return b.Start < s.chart.seconds(leader.last+2) && b.Start+b.Duration > s.chart.seconds(leader.first-1)
		}) {
			s.stats.Unreadable++
		}
		islands = slices.DeleteFunc(islands, area.holds)
	}
	slices.SortStableFunc(bursts, func(a, b Burst) int { return cmp.Compare(a.Start, b.Start) })
	for _, b := range bursts {
		s.report(b)
	}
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

// explore reads an island alone. If that fails it may be one of several tones
// that lie far apart, so it is read with others of its time and strength.
func (s *surveyor) explore(leader *island, weaker []*island) ([]Burst, area) {
	alone := area{leader.first, leader.last, leader.low, leader.high}
	if bursts := s.read(alone); len(bursts) > 0 {
		return bursts, alone
	}
	const maxPartners, maxDrop = 4, 8
	weaker = slices.DeleteFunc(slices.Clone(weaker), func(a *island) bool { return a.peak*maxDrop < leader.peak })
	partners := slices.DeleteFunc(slices.Clone(weaker), func(a *island) bool { return !alone.meets(a) })
	distance := func(a *island) int { return max(a.low-leader.high, leader.low-a.high) }
	slices.SortStableFunc(partners, func(a, b *island) int { return distance(a) - distance(b) })
	tried := []area{alone}
	for _, partner := range partners {
		r := tried[len(tried)-1].with(partner)
		// A tone that rests for long is several islands.
		for before := (area{}); r != before; {
			before = r
			for _, a := range weaker {
				if r.meets(a) && a.low <= r.high && a.high >= r.low {
					r = r.with(a)
				}
			}
		}
		if slices.Contains(tried, r) || len(tried) > maxPartners {
			continue
		}
		if bursts := s.read(r); len(bursts) > 0 {
			return bursts, r
		}
		tried = append(tried, r)
	}
	return nil, alone
}

// read returns the bursts in an area.
func (s *surveyor) read(r area) (bursts []Burst) {
	c := s.chart
	low, high := c.frequency(r.low-1)*s.Rate, c.frequency(r.high+1)*s.Rate
	halfWidth := max(0.55*(high-low), 0.6*s.Baud)
	// Until the baud rate is known, the unit of frequency is halfWidth.
	b := s.tune(c.seconds(r.first-1), c.seconds(r.last+2), (low+high)/2, 1.5*halfWidth, halfWidth)
	const hannBins = 1.5 // the noise bandwidth of a bin
	noise := float64(c.noise) * 2 * halfWidth / s.Rate * float64(len(c.bins)) / hannBins
	narrow := b
	narrow.x = b.filtered(0, 1)
	for _, part := range narrow.stretches(noise) {
		for range 8 {
			burst, used := s.decode(b.cut(part[0], part[1]), narrow.cut(part[0], part[1]))
			if used == 0 {
				break
			}
			bursts = append(bursts, burst)
			part[0] += used
		}
	}
	return bursts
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
