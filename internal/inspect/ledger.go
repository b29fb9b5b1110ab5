package inspect

import (
	"cmp"
	"math"
	"slices"
)

// A ledger squares what the finder found with what the receiver reported, and passes both on in order.
type ledger struct {
	rate, rowTime float64
	emit          func(*Burst)

	reported []*Burst // by the receiver
	found    []*Burst // by the finder, and not yet judged
	ready    []*Burst // of both kinds
}

func (l *ledger) add(b *Burst) {
	l.reported, l.ready = append(l.reported, b), append(l.ready, b)
}

// slack is the seconds by which the finder can miss a burst's start or end.
func (l *ledger) slack() float64 { return 1.6 * l.rowTime }

func (l *ledger) finish() { l.settle(math.Inf(1)) }

// settle passes on what can no longer change, given that no burst is still to come that starts before the horizon.
func (l *ledger) settle(horizon float64) {
	due := func(b *Burst) bool { return b.end()+2*l.slack() < horizon }
	slices.SortStableFunc(l.found, func(a, b *Burst) int { return cmp.Compare(b.SNR, a.SNR) })
	var waiting []*Burst
	for _, b := range l.found {
		if !due(b) {
			waiting = append(waiting, b)
		} else if !slices.ContainsFunc(l.ready, func(o *Burst) bool { return l.absorbs(o, b) || l.causes(o, b) }) &&
			!slices.ContainsFunc(waiting, func(o *Burst) bool { return l.causes(o, b) }) {
			l.admit(b)
		}
	}
	l.found = waiting
	for _, b := range waiting {
		horizon = min(horizon, b.Time)
	}

	slices.SortStableFunc(l.ready, func(a, b *Burst) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.offset, b.offset)) })
	l.reported = slices.DeleteFunc(l.reported, due)
	n := 0
	for ; n < len(l.ready) && due(l.ready[n]); n++ {
		l.markCollisions(l.ready[n], l.ready[n+1:])
		l.emit(l.ready[n])
	}
	l.ready = slices.Delete(l.ready, 0, n)
}

// markCollisions names the cause if a burst that was strong enough was lost as another began.
// The receiver cannot, when the header that gives a burst's length is what was lost.
func (l *ledger) markCollisions(b *Burst, later []*Burst) {
	const harmless = 12 // dB weaker
	if b.Verdict != Header {
		return
	}
	for _, o := range later {
		if o.Time > b.end()+l.slack() {
			return
		}
		if o.Verdict == NotOurs || o.Verdict == NoSync || !b.overlaps(o, l.slack()) {
			continue
		}
		for _, pair := range [][2]*Burst{{b, o}, {o, b}} {
			if margin, _ := pair[0].Margin(); pair[0].Verdict == Header && margin > 6 && pair[1].SNR > pair[0].SNR-harmless {
				pair[0].Verdict = Collision
			}
		}
	}
}

// admit lists a burst that the finder found, and notes what it ran into.
func (l *ledger) admit(b *Burst) {
	for _, o := range l.ready {
		if !b.overlaps(o, l.rowTime/2) {
			continue
		}
		// What touches a reported burst most likely ran on under it, where the finder does not look.
		sameSender := math.Abs(b.offset-o.offset) < widestBin
		o.overlapped = o.overlapped || b.Verdict == NotOurs || !sameSender
		if b.Verdict == NotOurs && o.Verdict != NotOurs && o.Time < b.Time {
			b.Reason = "another kind of signal, which may have begun under the burst before it"
		}
		if b.Verdict == NoSync && o.Time < b.Time && o.Verdict != NotOurs && !sameSender {
			b.Verdict, b.Reason = Collision, "its lead lay under another burst, so it began earlier than this"
		}
	}
	l.ready = append(l.ready, b)
}

// absorbs extends a burst, if the part that was found is more of it.
func (l *ledger) absorbs(whole, part *Burst) bool {
	const widestDevice = 300e3
	apart := math.Abs(part.offset - whole.offset)
	switch whole.Verdict {
	case Header, UnknownMode, Collision, Overload, CRC:
		// Without a header the receiver cannot tell how long a burst is, and a faint header may be misread.
		margin, _ := whole.Margin()
		faint := margin < 3 && part.SNR < whole.SNR+3
		follows := part.Time > whole.Time && part.Time < whole.end()+l.slack()
		if faint {
			follows = part.Time > whole.Time && part.Time < whole.end()+2*pageRows*l.rowTime
		}
		if whole.Verdict == Collision && whole.Mode == 0 && apart < widestBin/2 { // it may come out from under the other
			follows = follows || slices.ContainsFunc(l.ready, func(o *Burst) bool { return o.overlaps(whole, 0) && o.Time < part.Time && o.overlaps(part, l.slack()) })
		}
		onItsTones := math.Abs(math.Remainder(apart, baud)) < widestBin
		if !follows || apart > 2*baud || part.end()-whole.Time > longestBurst ||
			!faint && (part.Verdict == NoSync && !onItsTones || part.Verdict == NotOurs && whole.Mode != 0 && part.Duration > 4*l.rowTime) {
			return false
		}
		whole.Duration = max(whole.Duration, part.end()-whole.Time)
		return true
	case NotOurs:
		// The tones of wide FSK are islands of their own.
		if part.Verdict != NotOurs || apart > widestDevice || whole.SNR > part.SNR+10 ||
			math.Abs(part.Time-whole.Time) > l.slack() || math.Abs(part.end()-whole.end()) > l.slack() {
			return false
		}
		low := min(whole.offset-whole.width/2, part.offset-part.width/2)
		high := max(whole.offset+whole.width/2, part.offset+part.width/2)
		whole.offset, whole.width = (low+high)/2, high-low
		whole.SNR = decibels(math.Pow(10, whole.SNR/10) + math.Pow(10, part.SNR/10))
		whole.describeStranger(false)
		return true
	}
	return false
}

// causes reports whether a burst that was found is only the mirror image, the splatter or the distortion of another.
func (l *ledger) causes(source, b *Burst) bool {
	slack, weaker := l.slack(), source.SNR-b.SNR
	if weaker < 10 {
		slack = l.rowTime
	} else if b.SNR < 6 {
		slack = 3 * l.rowTime // a faint island's ends are vague
	}
	if b.Time < source.Time-slack || b.end() > source.end()+slack {
		return false
	}
	sameStart, sameEnd := b.Time < source.Time+slack, b.end() > source.end()-slack
	reach := source.Width()/2 + baud
	switch {
	case math.Abs(b.offset+source.offset) < reach && (weaker > 10 || sameStart && sameEnd):
		return true
	case b.Verdict == NotOurs && math.Abs(math.Remainder(b.offset-source.offset, l.rate)) < reach+b.width/2 && weaker > 3:
		// The remainder is for a burst at one edge of the band, whose skirt comes in at the other.
		return true
	case b.Verdict == NotOurs && (weaker > 20 || weaker > 10 && b.Duration < 2.5*l.rowTime):
		return true
	}
	return weaker > 10 && sameStart && sameEnd || weaker > 25 && (sameStart || sameEnd)
}
