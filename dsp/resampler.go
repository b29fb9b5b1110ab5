package dsp

import (
	"fmt"
	"math"
	"math/bits"
)

const (
	maxResampleRatio = 1 << 16

	// Beyond this ratio it is cheaper to stop on the way, at stopoverRatio
	// times the lower rate, so that the sharp filter never runs at the high rate.
	twoStageRatio = 6
	stopoverRatio = 3

	resampleDB     = 80  // leaves room for two stages, and for blending
	resamplePhases = 128 // rows of taps per period of the lower rate
)

// Resampler changes a signal's sample rate by any ratio. The middle 80% of the
// lower rate is flat, and aliases and images are at least 70 dB down. Output m
// is the input at time m/outRate: the filter's delay is taken out, so the last
// outputs wait for more input or for Flush.
type Resampler struct {
	first, second   *polyphase // second is nil if one stage does
	between         []complex64
	piece           int // the most input whose output fits in between
	inRate, outRate float64
	taken, given    int64
}

// NewResampler returns a Resampler between two rates, which must be within a
// factor of 65536. Equal rates copy the signal unchanged.
func NewResampler(inRate, outRate float64) (*Resampler, error) {
	lower, ratio := min(inRate, outRate), max(inRate/outRate, outRate/inRate)
	if !(lower > 0 && ratio <= maxResampleRatio) {
		return nil, fmt.Errorf("cannot resample from %g to %g samples a second: use positive rates within a factor of %d",
			inRate, outRate, maxResampleRatio)
	}
	r := &Resampler{inRate: inRate, outRate: outRate}
	pass, stop, stopover := 0.4*lower, 0.5*lower, stopoverRatio*lower
	switch {
	case inRate == outRate:
	case ratio <= twoStageRatio:
		r.first = newPolyphase(inRate, outRate, pass, stop)
	case inRate < outRate:
		r.first = newPolyphase(inRate, stopover, pass, stop)
		r.second = newPolyphase(stopover, outRate, stop, stopover-stop)
	default:
		r.first = newPolyphase(inRate, stopover, stop, stopover-stop)
		r.second = newPolyphase(stopover, outRate, pass, stop)
	}
	if r.second != nil {
		r.between = make([]complex64, 0, backlogRoom+2)
		r.piece = int(backlogRoom * inRate / stopover)
	}
	return r, nil
}

// Process consumes src and appends the outputs that it completes to dst. There
// are at most len(src)·outRate/inRate of them, plus 2, plus outRate/inRate.
func (r *Resampler) Process(dst, src []complex64) []complex64 {
	before := len(dst)
	r.taken += int64(len(src))
	switch {
	case r.first == nil:
		dst = append(dst, src...)
	case r.second == nil:
		dst = r.first.process(dst, src)
	default:
		for len(src) > 0 {
			n := min(len(src), r.piece)
			dst = r.second.process(dst, r.first.process(r.between, src[:n]))
			src = src[n:]
		}
	}
	r.given += int64(len(dst) - before)
	return dst
}

// Flush ends the stream as if silence followed, and appends the outputs still
// owed: n inputs make n·outRate/inRate in all, rounded up. The Resampler is
// then as new.
func (r *Resampler) Flush(dst []complex64) []complex64 {
	owed := int64(math.Ceil(float64(r.taken)*r.outRate/r.inRate)) - r.given
	end := len(dst) + int(max(owed, 0))
	var silence [64]complex64
	step := int(min(max(r.inRate/r.outRate, 1), float64(len(silence))))
	for len(dst) < end {
		dst = r.Process(dst, silence[:step])
	}
	for _, stage := range [...]*polyphase{r.first, r.second} {
		if stage != nil {
			stage.reset()
		}
	}
	r.taken, r.given = 0, 0
	return dst[:end]
}

// polyphase is one stage of resampling. It has taps for evenly spaced times
// between two inputs, and blends the two rows either side of each output's time.
type polyphase struct {
	rows         []float32 // phases+1 rows of span taps
	span, phases int
	stride       int    // whole inputs per output,
	strideFrac   uint64 // and the rest, in units of 2^-64
	frac         uint64 // how far the next output is past its row 0
	input        backlog[complex64]
}

// blendGroup is the multiple of taps that blend takes.
const blendGroup = 8

func newPolyphase(inRate, outRate, pass, stop float64) *polyphase {
	span := roundUp(int(math.Ceil(kaiserLength((stop-pass)/inRate, resampleDB))), blendGroup)
	p := &polyphase{
		span:       span,
		phases:     int(math.Ceil(resamplePhases * min(1, outRate/inRate))),
		stride:     int(inRate / outRate),
		strideFrac: toPhase(inRate / outRate),
		input:      newBacklog[complex64](span, 0),
	}
	shape := newWindowedSinc((pass+stop)/2/inRate, float64(span/2), resampleDB)
	p.rows = make([]float32, (p.phases+1)*span)
	for phase := range p.phases + 1 {
		row := p.rows[phase*span:][:span]
		for k := range row {
			row[k] = float32(shape.at(float64(k-span/2+1) - float64(phase)/float64(p.phases)))
		}
		normalise(row)
	}
	p.reset()
	return p
}

func (p *polyphase) reset() {
	p.frac = 0
	p.input.held = p.input.held[:p.span/2-1] // centres row 0 on the first input
	clear(p.input.held)
}

func (p *polyphase) process(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		src = p.input.fill(src)
		held, at := p.input.held, 0
		for at+p.span <= len(held) {
			phase, rest := bits.Mul64(p.frac, uint64(p.phases))
			share := float32(int32(rest>>40)) * (1.0 / (1 << 24))
			dst = append(dst, blend(held[at:at+p.span], p.rows[int(phase)*p.span:], share))
			var carry uint64
			p.frac, carry = bits.Add64(p.frac, p.strideFrac, 0)
			at += p.stride + int(carry)
		}
		p.input.drop(at) // never past the end, as span exceeds stride
	}
	return dst
}

// blendGo filters src with taps that are the given share of the way from the
// first row in rows to the second.
func blendGo(src []complex64, rows []float32, share float32) complex64 {
	var re, im float32
	first, second := rows[:len(src)], rows[len(src):][:len(src)]
	for k, x := range src {
		h := first[k] + share*(second[k]-first[k])
		re += real(x) * h
		im += imag(x) * h
	}
	return complex(re, im)
}
