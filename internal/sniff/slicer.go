package sniff

import "math"

// A slicer decides symbols from a view. Its errors are scaled so that 1 reaches a neighbouring level's half of the eye.
type slicer interface {
	decide(t float64) byte
	// learn adapts to a symbol, and returns the square of its error.
	learn(t float64, level byte) float64
	// correct tells the clock how the step from one level to the next lay about
	// it, and returns the trace's shortfall and slope there.
	correct(c *clock, from, to byte, noise float64) (shortfall, slope float64)
}

// fit returns how well the view matches a word whose first symbol is centred on t, from 0 to 1.
func (v view) fit(word []byte, levels int, t, period float64) float64 {
	if v.value == nil {
		var right, all float64
		for k, level := range word {
			at := t + float64(k)*period
			for tone, amplitude := range v.tones {
				a := amplitude.at(at)
				if all += a * a; byte(tone) == level {
					right += a * a
				}
			}
		}
		return right / all
	}
	var b byLevel
	for k, level := range word {
		b.add(level, v.value.at(t+float64(k)*period))
	}
	if _, gain := b.line(levels); !(gain > v.minGain) {
		return 0
	}
	return b.explained()
}

// slicer returns one that is calibrated on a word.
func (v view) slicer(word []byte, levels int, t, period float64) slicer {
	var b byLevel
	if v.value == nil {
		for k, level := range word {
			b.add(0, lead(v.tones, t+float64(k)*period, level))
		}
		return &toneSlicer{view: v, gain: b.mean(0)}
	}
	for k, level := range word {
		b.add(level, v.value.at(t+float64(k)*period))
	}
	s := &levelSlicer{view: v, levels: levels}
	s.offset, s.gain = b.line(levels)
	return s
}

// edge returns two times at which to measure the edge before the clock's symbol.
// The beat makes an edge a staircase, and the mean of the two makes it a ramp again.
func (v view) edge(c *clock, from, to byte) (early, late float64) {
	t := c.time - c.period/2
	if beat := v.beat * math.Abs(float64(from)-float64(to)); beat > 1.3 {
		return t - 0.25/beat, t + 0.25/beat
	}
	return t, t
}

// A levelSlicer cuts one trace at evenly spaced thresholds, which follow the carrier's drift.
type levelSlicer struct {
	view
	levels       int
	offset, gain float64
}

func (s *levelSlicer) at(t float64) float64 { return (s.value.at(t) - s.offset) / s.gain }

func (s *levelSlicer) decide(t float64) (level byte) {
	v := s.at(t)
	for int(level) < s.levels-1 && v > position(level, s.levels)+1 {
		level++
	}
	return level
}

func (s *levelSlicer) learn(t float64, level byte) float64 {
	const offsetMemory, gainMemory = 32, 24 // symbols
	p := position(level, s.levels)
	miss := s.at(t) - p
	step := clamp(miss, 1) * s.gain
	s.offset += step / offsetMemory
	s.gain += step * p / (gainMemory * float64(s.levels*s.levels-1) / 3)
	return miss * miss
}

func (s *levelSlicer) correct(c *clock, from, to byte, noise float64) (shortfall, slope float64) {
	before, after := position(from, s.levels), position(to, s.levels)
	if s.levels == 4 {
		// With four levels the neighbours move an edge about, but leave a symbol's middle alone.
		c.observe(after-s.at(c.time), (s.at(c.time+0.25)-s.at(c.time-0.25))*2, 2*noise+0.01)
		noise += 0.3
	}
	if from != to {
		early, late := s.edge(c, from, to)
		shortfall, slope = (before+after-s.at(early)-s.at(late))/2, after-before
		c.observe(shortfall, slope, noise+0.01)
	}
	return shortfall, slope
}

// A toneSlicer picks the strongest of four tones.
type toneSlicer struct {
	view
	gain float64
}

// lead returns by how much one tone is stronger than any other.
func lead(tones []trace, t float64, level byte) float64 {
	other := math.Inf(-1)
	for tone, amplitude := range tones {
		if byte(tone) != level {
			other = max(other, amplitude.at(t))
		}
	}
	return tones[level].at(t) - other
}

func (s *toneSlicer) decide(t float64) (level byte) {
	for tone, amplitude := range s.tones {
		if amplitude.at(t) > s.tones[level].at(t) {
			level = byte(tone)
		}
	}
	return level
}

func (s *toneSlicer) learn(t float64, level byte) float64 {
	const memory = 24
	miss := lead(s.tones, t, level)/s.gain - 1
	s.gain += clamp(miss, 1) * s.gain / memory
	return miss * miss
}

func (s *toneSlicer) correct(c *clock, from, to byte, noise float64) (shortfall, slope float64) {
	if from != to {
		early, late := s.edge(c, from, to)
		old, next := s.tones[from], s.tones[to]
		shortfall, slope = (old.at(early)+old.at(late)-next.at(early)-next.at(late))/(2*s.gain), 2
		c.observe(shortfall, slope, noise+0.01)
	}
	return shortfall, slope
}

// A clock is a Kalman filter on the time of a symbol's middle and on the period.
// It learns only from edges, so it coasts through a long run and then catches up.
type clock struct {
	time, period float64
	tt, tp, pp   float64 // their covariance
	wander       wander
}

// wander is the standard deviation of what each symbol adds to a clock's time and period.
type wander struct {
	time, period float64
	flattery     float64 // as in a view: a clock that is free to move fits better, and slips more
}

// wanders describe a crystal, and an RC oscillator or a processor's timing loop.
var wanders = []wander{{0.002, 1e-5, 1}, {0.02, 3e-4, 1.3}}

func newClock(t, period float64, w wander) *clock {
	return &clock{time: t, period: period, tt: 0.1 * 0.1, pp: 0.012 * 0.012, wander: w}
}

func (c *clock) tick() {
	c.time += c.period
	c.tt += 2*c.tp + c.pp + c.wander.time*c.wander.time
	c.tp += c.pp
	c.pp += c.wander.period * c.wander.period
}

// observe takes a trace's shortfall from what was expected, where it has the given slope and noise.
func (c *clock) observe(shortfall, slope, variance float64) {
	total := slope*slope*c.tt + variance
	shortfall = clamp(shortfall, 2.5*math.Sqrt(total)) // a click is not an edge
	if math.IsNaN(shortfall * slope / total) {
		return
	}
	toTime, toPeriod := c.tt*slope/total, c.tp*slope/total
	c.time += clamp(toTime*shortfall, 0.5)
	c.period = 1 + clamp(c.period+toPeriod*shortfall-1, 2*baudTolerance)
	c.pp -= toPeriod * slope * c.tp
	c.tp -= toTime * slope * c.tp
	c.tt -= toTime * slope * c.tt
}
