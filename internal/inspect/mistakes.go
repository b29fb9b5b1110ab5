package inspect

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/units"
	"github.com/roamsdr/roam/modem"
)

// heavyClipping is a share of the samples that may mean the wrong type, and not too much gain.
const heavyClipping = 0.05

// A Repair is what came of reading excerpts of a recording in other ways.
type Repair struct {
	// Mistake is what is wrong, or empty if no other reading helped.
	Mistake string
	// Add is the flags to give, in place of any of the same name, and Remove is those to leave out.
	Add, Remove []string
	// Bursts is how many then decode in an excerpt of so many Seconds.
	Bursts  int
	Seconds float64

	garbled bool // as it was read, so that its faults are not its own
}

// A reading is one way to take a recording's bytes.
type reading struct {
	format   dsp.Format
	unsigned bool // cs16 is really cu16
	rate     float64
	swap     bool
	skip     int
}

// An attempt is how a reading fared.
type attempt struct {
	reading
	bursts  int
	seconds float64
	bestSNR float64
	clipped float64 // the share of the samples
	mirrors float64 // how strong the mirror images are
}

// tryMistakes goes through the excerpts, the most promising first, until another reading does better than the stated one.
func (e *excerpts) tryMistakes(cfg *Config, seconds float64, someDecoded bool) *Repair {
	const short = 5 // seconds
	slices.SortStableFunc(e.kept, func(a, b *excerpt) int { return byPromise(b, a) })
	var scratch []byte
	spent := 0.0 // seconds of signal
	for i, x := range e.kept {
		// A short recording may well begin with its burst, which then never rises.
		if i > 0 && spent > seconds/8 && (!x.isStart || seconds > short) {
			continue
		}
		stated := x.restore(cfg)
		best := x.tryAll(x.layouts(stated), &scratch)
		if best.bursts == 0 {
			best = x.tryAll(x.rates(stated), &scratch)
		}
		if best.bursts > 0 && (!someDecoded || best.mends(x.try(stated, &scratch))) {
			return best.repair(stated, cfg.Skipped)
		}
		spent += x.tried
	}
	return &Repair{}
}

// checkLayout is tryMistakes for a recording that decodes well, and so has the right rate and the right way round.
func (e *excerpts) checkLayout(cfg *Config) *Repair {
	var scratch []byte
	x := slices.MaxFunc(e.kept, byPromise)
	stated := x.restore(cfg)
	if best := x.tryAll(x.layouts(stated)[1:], &scratch); best.bursts > 0 && best.mends(x.try(stated, &scratch)) {
		return best.repair(stated, cfg.Skipped)
	}
	return nil
}

// restore puts the bytes back as they were in the file, and returns the way in which they were read.
func (x *excerpt) restore(cfg *Config) reading {
	if cfg.Swapped {
		swapIQ(x.raw, x.segment.Format)
	}
	return reading{format: x.segment.Format, rate: x.segment.Rate, swap: cfg.Swapped}
}

// layouts returns the other ways in which the bytes may be laid out, the swap first.
func (x *excerpt) layouts(stated reading) []reading {
	vary := func(change func(*reading)) reading { r := stated; change(&r); return r }
	all := []reading{vary(func(r *reading) { r.swap = !r.swap })}
	if x.segment.Stored != stated.format.String() { // the file's own bytes are not at hand
		return all
	}
	all = append(all, vary(func(r *reading) { r.skip = r.format.Size() / 2 }))
	if !x.looksLikeNoiseAtFullScale(stated.format) {
		return all
	}
	for _, f := range []dsp.Format{dsp.CU8, dsp.CS8, dsp.CS16, dsp.CF32} {
		if f != stated.format {
			all = append(all, vary(func(r *reading) { r.format = f }))
		}
	}
	if stated.format == dsp.CS16 {
		all = append(all, vary(func(r *reading) { r.unsigned = true }))
	}
	for skip := 1; skip < stated.format.Size(); skip++ {
		if skip != stated.format.Size()/2 {
			all = append(all, vary(func(r *reading) { r.skip = skip }))
		}
	}
	return all
}

// looksLikeNoiseAtFullScale is true of bytes that are read as the wrong type, and of few real recordings.
func (x *excerpt) looksLikeNoiseAtFullScale(f dsp.Format) bool {
	l, _ := levelsOf(x.raw, f)
	return f == dsp.CF32 || !(l.power < 0.05*l.count)
}

// levelsOf returns the levels of some samples, and the mean square of the
// lopsidedness of their parts: over the whole, that of two bursts can cancel.
func levelsOf(raw []byte, f dsp.Format) (all levels, mirrors float64) {
	const size, frames = 256, 16
	frame := make([]complex64, size)
	parts := len(raw) / (frames * size * f.Size())
	for part := range parts {
		var l levels
		for i := part * frames; i < (part+1)*frames; i++ {
			l.measure(f.Decode(frame[:0], raw[i*size*f.Size():][:size*f.Size()]), 0, uint32(i))
		}
		all.add(&l)
		mirrors += l.lopsidedness() * l.lopsidedness() / float64(parts)
	}
	return all, mirrors
}

// rates returns readings at the rates that would put the excerpt's lines a baud apart.
func (x *excerpt) rates(stated reading) (all []reading) {
	for _, rate := range likelyRates(x.raw, stated.format) {
		if math.Abs(rate/stated.rate-1) > 1e-3 {
			all = append(all, reading{format: stated.format, rate: rate, swap: stated.swap})
			if len(all) == 1 {
				all = append(all, reading{format: stated.format, rate: rate, swap: !stated.swap})
			}
		}
	}
	return all
}

func (x *excerpt) tryAll(readings []reading, scratch *[]byte) (best attempt) {
	for _, r := range readings {
		if best.bursts > 0 && r.rate != best.rate {
			break
		}
		if a := x.try(r, scratch); a.bursts > 0 && (best.bursts == 0 || a.beats(best)) {
			best = a
		}
	}
	return best
}

// beats chooses between two readings that both decode. A slip and a swap each
// half mend the other, but the wrong one moves some of a burst's power to a mirror image.
func (a attempt) beats(b attempt) bool {
	const clearly = 1.25
	if a.format != b.format || a.unsigned != b.unsigned {
		return a.clipped < b.clipped
	}
	if max(a.mirrors, b.mirrors) > clearly*min(a.mirrors, b.mirrors) {
		return a.mirrors < b.mirrors
	}
	return a.bestSNR > b.bestSNR
}

// mends reports whether a reading does better than the stated one, which decodes something too.
func (a attempt) mends(stated attempt) bool {
	if stated.clipped > heavyClipping && a.clipped < stated.clipped/4 {
		return 2*a.bursts > stated.bursts
	}
	return a.mirrors < stated.mirrors/2 || a.bursts > stated.bursts && a.mirrors < 2*stated.mirrors
}

func (x *excerpt) try(r reading, scratch *[]byte) attempt {
	const longest = 10 // seconds, should the rate be low
	size := r.format.Size()
	raw := x.raw[min(r.skip, len(x.raw)):]
	raw = raw[:min(len(raw)/size, int(longest*r.rate))*size]
	if r.swap || r.unsigned {
		*scratch = append((*scratch)[:0], raw...)
		raw = *scratch
	}
	if r.swap {
		swapIQ(raw, r.format)
	}
	for i := 1; r.unsigned && i < len(raw); i += 2 {
		raw[i] ^= 0x80
	}
	a := attempt{reading: r, seconds: float64(len(raw)/size) / r.rate}
	x.tried += a.seconds * r.rate / x.rate
	receiver, err := modem.NewReceiver(modem.Config{Rate: r.rate, Format: r.format, OnBurst: func(b modem.Burst) {
		a.bursts, a.bestSNR = a.bursts+1, max(a.bestSNR, b.SNR)
	}})
	if err != nil { // no such rate can be received
		return a
	}
	_, _ = receiver.Write(raw) // neither fails before Close
	_ = receiver.Close()
	if a.bursts > 0 {
		l, mirrors := levelsOf(raw, r.format)
		a.mirrors, a.clipped = mirrors, l.clipped/max(l.count, 1)
	}
	return a
}

func swapIQ(raw []byte, f dsp.Format) {
	half := f.Size() / 2
	for k := range half {
		for i := k; i+half < len(raw); i += 2 * half {
			raw[i], raw[i+half] = raw[i+half], raw[i]
		}
	}
}

func (a attempt) repair(stated reading, skipped int64) *Repair {
	r := &Repair{Bursts: a.bursts, Seconds: a.seconds, garbled: a.skip > 0 || a.unsigned || a.format != stated.format}
	var mistakes []string
	note := func(mistake string, flags ...string) {
		mistakes, r.Add = append(mistakes, mistake), append(r.Add, flags...)
	}
	if name := a.format.String(); a.unsigned {
		note("the samples are cu16, not cs16", "--format", "cu16")
	} else if a.format != stated.format {
		note(fmt.Sprintf("the samples are %s, not %s", name, stated.format), "--format", name)
	}
	if a.rate != stated.rate {
		note(fmt.Sprintf("the rate is %s, not %s", units.Rate(a.rate), units.Rate(stated.rate)), "--rate", units.Short(a.rate))
	}
	if skip := skipped + int64(a.skip); a.skip > 0 && skip == int64(a.format.Size()) {
		note("no bytes need to be skipped")
		r.Remove = append(r.Remove, "--skip-bytes")
	} else if a.skip > 0 {
		note("the stream has slipped by "+counted(a.skip, "byte"), "--skip-bytes", fmt.Sprint(skip))
	}
	if a.swap && !stated.swap {
		note("I and Q are swapped", "--swap-iq")
	} else if !a.swap && stated.swap {
		note("I and Q were the right way round")
		r.Remove = append(r.Remove, "--swap-iq")
	}
	r.Mistake = strings.Join(mistakes, ", and ")
	return r
}
