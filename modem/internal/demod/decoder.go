package demod

import (
	"math"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/fec"
	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

// Decoder holds the scratch space for reading bursts. No result depends on what
// it read before. Each goroutine needs its own.
type Decoder struct {
	*Filters
	fec      fec.Decoder
	coherent coherent

	fft               *dsp.FFT
	carrier, spectrum [leadBins]complex64

	y                      []kernel.Tones
	runs                   []kernel.Run
	known                  []int8
	soft, coded, extrinsic []int8
	headerOrder, bodyOrder []uint16
	data, bits             []byte
}

// NewDecoder returns a decoder for lanes that these filters suit.
func NewDecoder(f *Filters) *Decoder {
	fft, err := dsp.NewFFT(leadBins)
	if err != nil {
		panic(err) // the size is a constant
	}
	return &Decoder{Filters: f, fft: fft, coherent: coherent{Filters: f}}
}

func (d *Decoder) symbols(n int) []kernel.Tones {
	d.y = resize(d.y, padded(n))
	return d.y
}

// Effort is how much work a burst is given, or took.
type Effort uint8

// Each effort includes those before it.
const (
	Glance   Effort = iota // compare the tones' powers: enough for a strong burst
	Coherent               // estimate the carrier's phase too
	Utmost                 // feed the code's decisions back, and try the next likeliest frames
)

// Result is what came of reading a burst.
type Result struct {
	// Data is the link frame or plain packet, or nil. It lasts until the decoder's next use.
	Data   []byte
	Effort Effort
	Track  Track
	Index  float64 // of modulation
	// Power is the signal's, and Noise what else was in one filter, distortion included.
	Power, Noise float32
	// Clutter is the greatest Noise over a short stretch, if the signal was strong.
	Clutter float32
	// Vanished reports that a strong signal was gone well before the burst should have ended.
	Vanished bool
}

// Decode reads the body of a burst, with no more than the given effort.
func (d *Decoder) Decode(x Signal, lead Lead, layout air.Layout, most Effort) Result {
	r := d.decodeAlong(x, lead, d.follow(x, lead, layout), layout, most)
	if r.Data != nil || most < Utmost || math.Abs(r.Track.Period/d.period-1) < plausibleClock {
		return r
	}
	// A carrier on one of the tones, or the notch that took it out, misleads the
	// lines about the clock. The lead's own timing is good for a short burst.
	track := r.Track
	track.Start, track.Period = lead.Start, d.period
	d.match(d.symbols(layout.BodyEnd()), x, track)
	kernel.Summarise(d.runs, d.y)
	if again := d.decodeAlong(x, lead, track, layout, Coherent); again.Data != nil {
		again.Effort = max(again.Effort, r.Effort)
		return again
	}
	return r
}

// decodeAlong reads a burst whose filters' outputs along a track are in d.y and d.runs.
func (d *Decoder) decodeAlong(x Signal, lead Lead, track Track, layout air.Layout, most Effort) Result {
	r := Result{Track: track, Index: 1}
	d.measure(&r, lead, layout)
	if r.Data = d.glance(layout, r.Power); r.Data != nil || most == Glance {
		return r
	}

	d.known = append(d.known[:0], air.Lead[:]...)
	if layout.Mode != air.Plain {
		d.known = headerLevels(d.known, layout)
	}
	c := &d.coherent
	c.begin(x, lead, r.Track, d.known, layout.BodyEnd(), layout.Mode == air.FSK4)
	c.improve()
	c.retime()
	c.improve()
	if layout.Mode == air.Plain {
		r.Data, r.Effort = d.plainCoherently(layout), Coherent
	} else {
		r.Data, r.Effort = d.codedCoherently(most)
	}
	if r.Data != nil {
		r.Track, r.Index = c.track, 1+float64(c.excess)
		r.Power, r.Noise = c.levels()
	}
	return r
}

// glance decodes from the powers in d.y.
func (d *Decoder) glance(layout air.Layout, power float32) []byte {
	body := d.y[layout.BodyStart():layout.BodyEnd()]
	d.soft = resize(d.soft, layout.BodyBits())
	if layout.Mode == air.FSK4 {
		kernel.SliceFour(d.soft, body, sliceScale/power)
	} else {
		kernel.SliceTwo(d.soft, body, sliceScale/power)
	}
	if layout.Mode == air.Plain {
		return d.orPadded(layout, (*Decoder).plainAtAGlance)
	}
	return d.viterbi()
}

// measure fills in the levels that the runs show, taking each symbol to be its strongest tone.
func (d *Decoder) measure(r *Result, lead Lead, layout air.Layout) {
	const run, stretch = kernel.RunSymbols, 2
	runs := d.runs[:layout.BodyEnd()/run]
	var strongest, others, before float32
	heard := 0
	for i := range runs {
		e := &runs[i].Energy
		rest := e[0] + e[1] + e[2] + e[3] - runs[i].Strongest
		strongest, others = strongest+runs[i].Strongest, others+rest
		r.Clutter, before = max(r.Clutter, (rest+before)/(3*run*stretch)), rest
		if runs[i].Strongest > run*lead.Power/3 {
			heard = i + 1
		}
	}
	r.Power, r.Noise = strongest/float32(run*len(runs)), others/float32(3*run*len(runs))
	r.Vanished = heard < len(runs)-stretch
}
