package modem

import (
	"math"
	"slices"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/demod"
)

const (
	// A lane stays open for this many blocks after its lines were last seen.
	lingerBlocks = 2
	// A lane holds this much from before a burst: a weaker one's lead could begin there unseen.
	preludeSymbols = air.LeadSymbols + 32
	// A lead is known to be one by this many symbols after its start.
	searchSymbols = air.LeadSymbols + 48
)

// A lane is the signal around one frequency, for as long as a burst may be there.
type lane struct {
	bin  int
	hz   float64
	gain float32

	tape   tape
	search demod.Search

	seen      int64 // the last block that showed its lines
	sightings int
	explained bool // by a lead, or else searched back as far as can be

	lastEnd    float64 // of the last burst decoded
	receptions []*reception
	looks      []*secondLook
}

func (n *lane) sighted(block int64) {
	if n.seen != block {
		n.seen, n.sightings = block, n.sightings+1
	}
}

// trueScale takes the lane's gain out of a power.
func (n *lane) trueScale(power float32) float64 {
	return float64(power) / float64(n.gain) / float64(n.gain)
}

func (n *lane) idle() bool { return len(n.receptions) == 0 && len(n.looks) == 0 }

// receiving returns the latest burst that is not known to have ended by a sample, if any.
func (n *lane) receiving(sample int64) *reception {
	for _, r := range slices.Backward(n.receptions) {
		if r.certain() && (r.stage == atHeader || r.end > float64(sample)) {
			return r
		}
	}
	return nil
}

// lookback is the number of blocks by which a lead can precede the sighting of its lines.
func (l *listener) lookback() int { return l.band.Window + 2 }

func (l *listener) openLane(bin int) *lane {
	n := l.lanes.get()
	n.bin, n.hz, n.gain = bin, float64(bin)*l.band.BinHz, l.band.Gain(bin)
	n.seen, n.sightings, n.explained = l.block, 1, false
	n.lastEnd = math.Inf(-1)
	l.rewind(n, l.lookback())
	return n
}

// canRewind reports whether the band's history still holds all that a lane is in use for.
func (l *listener) canRewind(n *lane) bool {
	oldest := float64((l.block - int64(l.band.History)) * int64(l.band.Hop))
	return len(n.looks) == 0 && !slices.ContainsFunc(n.receptions, func(r *reception) bool { return r.lead.Start-l.samples(2) < oldest })
}

// rewind empties a lane, so that it is cut and searched again from so many blocks back.
func (l *listener) rewind(n *lane, blocks int) {
	l.spool.restart(&n.tape, max(l.block-int64(blocks), 0))
	n.search.Reset(l.filters)
}

// extend brings a lane up to the present block, and looks for leads in what is new.
func (l *listener) extend(n *lane) {
	if l.block-int64(l.band.Window) >= l.silent {
		return
	}
	zeal := demod.Keen
	if l.outOfFade(n) {
		n.explained, zeal = true, demod.Dogged
		l.rewind(n, l.band.History)
	}
	for block := n.tape.end(); block <= l.block; block++ {
		piece := l.spool.add(&n.tape)
		l.band.Cut(piece, block, n.bin, n.gain)
		first := block * int64(l.band.Hop)
		if n.receiving(first+int64(l.band.Hop)) != nil {
			zeal = demod.Wary
		}
		n.search.Feed(piece[:], l.band.Margin, first, zeal, func(starts []float64) { l.verify(n, starts) })
	}
}

// outOfFade reports whether a lane's lines have lasted with no lead to explain
// them, as when a burst begins in a fade, and a harder search can be afforded.
func (l *listener) outOfFade(n *lane) bool {
	if n.explained || n.sightings <= l.band.Window+3 || !l.canRewind(n) {
		return false
	}
	if !l.budget.allowExtra(doggedCost * int(float64(l.band.History*l.band.Hop)/l.samples(1))) {
		n.explained = true
		l.stats.Shed++
	}
	return !n.explained
}

// gather copies samples out of a lane, into dst's memory.
func (l *listener) gather(dst []complex64, n *lane, first, end int64) demod.Signal {
	dst = slices.Grow(dst[:0], int(end-first))[:end-first]
	l.spool.read(dst, &n.tape, first)
	return demod.Signal{Samples: dst, First: first}
}

// peek is gather into scratch memory, for so many symbols from start.
func (l *listener) peek(n *lane, start float64, symbols int) demod.Signal {
	first, end := l.filters.Extent(start, symbols)
	x := l.gather(l.scratch, n, first, end)
	l.scratch = x.Samples
	return x
}

// tidy lets go of what a lane no longer needs, and closes it if that is everything.
func (l *listener) tidy(n *lane) (closed bool) {
	searching := l.block-n.seen < lingerBlocks || n.search.Waiting()
	if l.block >= l.silent {
		searching = l.block < l.silent+int64(l.band.Window)
	}
	if n.idle() && !searching {
		l.closeLane(n)
		return true
	}
	needed := float64(l.now()) - l.samples(searchSymbols)
	for _, r := range n.receptions {
		needed = min(needed, r.lead.Start)
	}
	l.spool.dropBefore(&n.tape, int64(math.Floor((needed-l.samples(preludeSymbols))/float64(l.band.Hop))))
	return false
}

func (l *listener) closeLane(n *lane) {
	l.spool.restart(&n.tape, 0)
	l.lanes.put(n)
}
