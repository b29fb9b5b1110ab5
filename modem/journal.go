package modem

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/band"
	"github.com/roamsdr/roam/modem/internal/demod"
)

// A copy of a burst on another channel is the radio's own doing if it is this
// much weaker. Otherwise two transmitters sent the same thing at once.
const ghostDB = 10

// A spot is a time, in lane samples, and a frequency.
type spot struct{ start, hz float64 }

func (s spot) near(other spot, samples, hz float64) bool {
	return math.Abs(s.start-other.start) < samples && math.Abs(s.hz-other.hz) < hz
}

// sameStart reports whether two leads are one, though perhaps seen from different lanes.
func (s spot) sameStart(other spot, symbol float64) bool { return s.near(other, 2*symbol, laneWidthHz) }

// A sighting is a burst, decoded or not, placed in the receiver's whole stream.
type sighting struct {
	spot
	end    float64
	snr    float64
	layout air.Layout
	track  demod.Track // in a lane centred on centre
	centre float64
}

func (s *sighting) overlaps(other sighting, hz float64) bool {
	return s.start < other.end && other.start < s.end && math.Abs(s.hz-other.hz) < hz
}

// decoded is enough of a burst to recognise it again, or to subtract it.
type decoded struct {
	sighting
	data   []byte
	index  float64
	serial uint64
}

// A journal reports each burst and each loss once, though several lanes and
// second looks may come upon it.
type journal struct {
	onBurst func(Burst)
	onLoss  func(Loss)
	stats   *Stats

	laneRate, symbol float64 // samples a second, and samples in a symbol
	shift, delay     float64 // what a tuner did, in hertz and seconds

	now    int64 // the lane sample that the receiver has reached
	bursts history[decoded]
	losses history[sighting]
}

func (j *journal) init(g band.Geometry, c Config, stats *Stats) {
	j.onBurst, j.onLoss, j.stats = c.OnBurst, c.OnLoss, stats
	j.laneRate, j.symbol = g.LaneRate, g.SamplesPerSymbol()
}

// decoded reports a burst, and returns false instead if it is not new.
func (j *journal) decoded(s sighting, result *demod.Result, uncovered bool) bool {
	for known := range j.bursts.since(s.start) {
		if math.Abs(known.start-s.start) > 2*j.symbol || !bytes.Equal(known.data, result.Data) {
			continue
		}
		if math.Abs(known.hz-s.hz) < laneWidthHz {
			return false
		}
		if known.snr-s.snr > ghostDB {
			j.stats.Ghosts++
			return false
		}
	}
	entry := j.bursts.add(j.now)
	*entry = decoded{s, append(entry.data[:0], result.Data...), result.Index, j.bursts.added - 1}
	j.stats.Bursts++
	if uncovered {
		j.stats.Uncovered++
	}
	if j.onBurst != nil {
		start, length := j.times(s)
		j.onBurst(Burst{start, length, s.hz + j.shift, s.snr, modeOf(s.layout), slices.Clone(result.Data)})
	}
	return true
}

// explains reports whether a lead is that of a decoded burst, or a trace of it.
func (j *journal) explains(s sighting) bool {
	return j.bursts.has(s.start, func(b *decoded) bool {
		return b.near(s.spot, sidePeakSymbols*j.symbol, demod.CaptureHz) ||
			b.snr-s.snr > ghostDB && (b.near(s.spot, 2*j.symbol, math.Inf(1)) || s.start > b.start && s.start < b.end && b.overlaps(s, demod.CaptureHz))
	})
}

// lost reports a burst that could not be read, unless it has been decoded or reported by other means.
func (j *journal) lost(s sighting, cause Cause, certain bool) {
	if j.explains(s) || j.losses.has(s.start, func(known *sighting) bool {
		return known.near(s.spot, sidePeakSymbols*j.symbol, demod.CaptureHz) || known.sameStart(s.spot, j.symbol)
	}) {
		return
	}
	if !certain {
		j.stats.FaintLeads++
		return
	}
	*j.losses.add(j.now) = s
	j.stats.count(cause)
	if j.onLoss != nil {
		start, length := j.times(s)
		loss := Loss{start, length, s.hz + j.shift, s.snr, 0, cause}
		if s.layout.Bytes > 0 {
			loss.Mode = modeOf(s.layout)
		}
		j.onLoss(loss)
	}
}

func (j *journal) times(s sighting) (start, length time.Duration) {
	seconds := max(s.start/j.laneRate-j.delay, 0)
	return time.Duration(seconds * float64(time.Second)), time.Duration((s.end - s.start) / j.laneRate * float64(time.Second))
}
