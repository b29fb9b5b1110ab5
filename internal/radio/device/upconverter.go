package device

import (
	"github.com/roamsdr/roam/dsp"
)

// straightLineRate is the least rate from which straight lines between samples
// will do: the images of a tone at 7.2 kHz are then 69 dB down.
const straightLineRate = 600e3

// upconvertStep is the burst samples taken at a time, few enough for the output to stay in cache.
const upconvertStep = 48

// An Upconverter raises a burst from BurstRate to a radio's rate, piece by piece.
type Upconverter struct {
	burst     []complex64 // not yet resampled
	amplitude float32
	resampler *dsp.Resampler
	factor    int // from the resampler's rate to the radio's
	mixer     *dsp.Mixer
	last      complex64
	flushed   bool

	coarse, fine []complex64
	ready        []complex64 // the part of fine not yet read
}

// NewUpconverter scales burst by amplitude and puts it offset hertz from the centre.
func NewUpconverter(burst []complex64, rate, offset, amplitude float64) (*Upconverter, error) {
	factor := max(1, int(rate/straightLineRate))
	resampler, err := dsp.NewResampler(BurstRate, rate/float64(factor))
	if err != nil {
		return nil, err
	}
	return &Upconverter{
		burst: burst, amplitude: float32(amplitude),
		resampler: resampler, factor: factor, mixer: dsp.NewMixer(offset / rate),
	}, nil
}

// Next returns up to n more samples, which last until the next call. After the end it returns none.
func (u *Upconverter) Next(n int) []complex64 {
	for len(u.ready) == 0 && !u.flushed {
		u.refill()
	}
	n = min(n, len(u.ready))
	out := u.ready[:n]
	u.ready = u.ready[n:]
	return out
}

func (u *Upconverter) refill() {
	if n := min(len(u.burst), upconvertStep); n > 0 {
		u.coarse = u.resampler.Process(u.coarse[:0], u.burst[:n])
		u.burst = u.burst[n:]
	} else {
		u.coarse, u.flushed = u.resampler.Flush(u.coarse[:0]), true
	}
	n := len(u.coarse) * u.factor
	if cap(u.fine) < n {
		u.fine = make([]complex64, n, n+2*u.factor)
	}
	fine, perStep := u.fine[:n], 1/float32(u.factor)
	re, im := real(u.last), imag(u.last)
	for i, x := range u.coarse {
		toRe, toIm := real(x)*u.amplitude, imag(x)*u.amplitude
		stepRe, stepIm := (toRe-re)*perStep, (toIm-im)*perStep
		line := fine[i*u.factor:][:u.factor]
		for j := range line {
			re, im = re+stepRe, im+stepIm
			line[j] = complex(re, im)
		}
		re, im = toRe, toIm
	}
	u.last = complex(re, im)
	u.ready = u.mixer.Process(fine[:0], fine)
}
