package sdr

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/roamsdr/roam/sdr/internal/sample"
	"github.com/roamsdr/roam/sdr/internal/stream"
)

// description is how to read samples, and who said so.
type description struct {
	typ                            sample.Type
	rate, centre                   float64
	typeFrom, rateFrom, centreFrom string
	time                           time.Time
}

// A part is a run of stored samples in one file: all of them, or one SigMF
// capture. A segment is made of one part, or of several that fit end to end.
type part struct {
	description
	name   string
	src    *stream.Source
	layout *layout // nil unless SigMF metadata could point at the file

	first  bool // of its file
	more   bool // its file has further parts
	runsOn bool // and the next takes up where this one ends
	gap    bool // samples were lost just before it
	raw    bool // the file is samples and nothing else

	opens   bool    // it is the first of a recording
	at      float64 // seconds from the start of the recording
	lead    int64   // bytes of its first sample that were in the part before
	refused bool    // its samples are not as described, so the rest of its file is passed over
}

// samples returns how many samples have been passed.
func (p *part) samples() int64 { return (p.lead + p.src.Pos()) / int64(p.typ.Size()) }

// ragged returns how many bytes of an unfinished sample have been passed.
func (p *part) ragged() int64 { return (p.lead + p.src.Pos()) % int64(p.typ.Size()) }

// now returns the time in the recording that reading has reached.
func (p *part) now() float64 { return p.at + float64(p.samples())/p.rate }

// samplesUntil returns the index in p of the sample at a time in the recording.
func (p *part) samplesUntil(seconds float64) int64 {
	const far = 1 << 58 // its size in bytes cannot overflow
	return int64(max(0, min(math.Round((seconds-p.at)*p.rate), far)))
}

// seek moves to a time in the recording, unless that has passed, and reports whether a sample is there.
func (p *part) seek(seconds float64) (bool, error) {
	size := p.typ.Size()
	index := max(p.samplesUntil(seconds), min(p.lead, 1))
	if _, err := p.src.Skip(index*int64(size) - p.lead); err != nil {
		return false, err
	}
	next, err := p.src.Peek(size, size)
	return len(next) == size, err
}

// follow places p straight after another part, which has been read to its end.
func (p *part) follow(before *part) {
	p.at = before.now()
	// A file that ends in mid-sample was cut short, unless it was split from the
	// next at an arbitrary byte. Then the next does not hold whole samples either,
	// or its samples show that it does not start on one.
	if !p.fits(before) || !p.raw || !before.raw || before.ragged() == 0 {
		return
	}
	if left := p.src.Left(); left > 0 && left%int64(p.typ.Size()) != 0 || p.slipped() {
		p.lead = before.ragged()
	}
}

// fits reports whether p can go on in the same segment as the part before it.
func (p *part) fits(before *part) bool {
	return !p.opens && !p.gap && p.typ == before.typ && p.rate == before.rate && p.centre == before.centre
}

// A run reads a segment's stored samples, whole ones only, from part to part.
type run struct {
	in     *Input
	part   *part
	wanted int64  // samples, before Options.Duration is reached
	held   []byte // the start of a sample whose end has yet to come
	ended  bool
}

// Read needs room for a whole number of samples, and at least one.
func (r *run) Read(p []byte) (int, error) {
	size := r.part.typ.Size()
	p = p[:int(min(int64(len(p)/size), r.wanted))*size]
	for !r.ended {
		held := copy(p, r.held)
		n, err := r.part.src.Read(p[held:])
		whole := held + n - (held+n)%size
		r.held = append(r.held[:0], p[whole:held+n]...)
		switch {
		case whole > 0:
			if r.wanted -= int64(whole / size); r.wanted == 0 {
				r.ended, r.in.spent = true, true
			}
			return whole, nil // an error will come again
		case errors.Is(err, io.EOF):
			r.nextPart()
		case err != nil:
			return 0, about(r.part.name, err)
		}
	}
	return 0, io.EOF
}

// nextPart goes on to the next part if it fits, and otherwise leaves it for Input.Next.
func (r *run) nextPart() {
	in, before := r.in, r.part
	r.ended = true
	if in.mayGoOn(before) {
		if in.advance(); in.err == nil && in.part.fits(before) {
			r.part, r.ended, in.unread = in.part, false, false
		}
	}
	if len(r.held) > 0 && (r.ended || r.part.lead == 0) {
		in.walker.warn(before.name, fmt.Sprintf("it ends in the middle of a sample, after %d of its %d bytes, which are ignored",
			len(r.held), before.typ.Size()))
		r.held = r.held[:0]
	}
}
