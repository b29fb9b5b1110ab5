package sniff

import (
	"math"
	"math/bits"

	"github.com/roamsdr/roam/dsp"
)

// A tape holds the recent samples, numbered from the start of the stream.
type tape struct {
	rate    float64
	band    float64 // the rate before any interpolation
	first   int64
	samples []complex64
	padded  []complex64
}

func (t *tape) end() int64 { return t.first + int64(len(t.samples)) }

// read returns n samples, with silence for any that are off the tape. They last until the next call.
func (t *tape) read(from int64, n int) []complex64 {
	if from >= t.first && from+int64(n) <= t.end() {
		return t.samples[from-t.first:][:n]
	}
	t.padded = append(t.padded[:0], make([]complex64, n)...)
	if lo, hi := max(from, t.first), min(from+int64(n), t.end()); lo < hi {
		copy(t.padded[lo-from:], t.samples[lo-t.first:hi-t.first])
	}
	return t.padded
}

// forget lets go of what is before a sample, once that is worth the copying.
func (t *tape) forget(before int64) {
	if n := min(before, t.end()) - t.first; 2*n > int64(len(t.samples)) {
		t.samples = t.samples[:copy(t.samples, t.samples[n:])]
		t.first += n
	}
}

// A dcCanceller takes out a radio's DC spike. It goes by the median of the
// quietest blocks, and acts only if that is steady, so it spares a tone at 0 Hz.
type dcCanceller struct {
	span     int                 // samples in a symbol, or a guess at that
	means    [dcBlocks]complex64 // of the spans' sums
	variance [dcBlocks]float32
	blocks   int
	dc       complex64
}

const dcBlocks, dcSpans = 31, 32 // blocks remembered, and spans in each

func newDCCanceller(span int) *dcCanceller { return &dcCanceller{span: span} }

func (d *dcCanceller) blockSize() int { return d.span * dcSpans }

func (d *dcCanceller) cancel(block []complex64) {
	if len(block) == d.blockSize() {
		d.measure(block)
	}
	if dc := d.dc; dc != 0 {
		for i := range block {
			block[i] -= dc
		}
	}
}

func (d *dcCanceller) measure(block []complex64) {
	var mean complex64
	var squares float32
	for i := range dcSpans {
		var sum complex64
		for _, x := range block[i*d.span:][:d.span] {
			sum += x
		}
		mean += sum / dcSpans
		squares += power(sum) / dcSpans
	}
	i := d.blocks % dcBlocks
	d.means[i], d.variance[i] = mean, max(0, squares-power(mean))
	if d.blocks++; d.blocks == 2*dcBlocks {
		d.blocks = dcBlocks
	}
	if i%4 != 0 {
		return
	}
	known, variances := min(d.blocks, dcBlocks), d.variance
	quiet := quantile(variances[:known], 0.1)
	re, im := make([]float32, 0, dcBlocks), make([]float32, 0, dcBlocks)
	for k, mean := range d.means[:known] {
		if !(d.variance[k] > 2*quiet) {
			re, im = append(re, real(mean)), append(im, imag(mean))
		}
	}
	d.dc = 0
	if dc := complex(quantile(re, 0.5), quantile(im, 0.5)); power(dc) > 5*quiet {
		d.dc = dc / complex(float32(d.span), 0)
	}
}

// A spectrometer takes Hann-windowed spectra.
type spectrometer struct {
	fft      *dsp.FFT
	window   []float32
	in, bins []complex64
}

func newSpectrometer(window int) *spectrometer {
	size := powerOfTwo(window)
	s := &spectrometer{fft: newFFT(size), window: make([]float32, window), in: make([]complex64, size), bins: make([]complex64, size)}
	for i := range s.window {
		w := math.Sin(math.Pi * (float64(i) + 0.5) / float64(window))
		// Alternating signs move 0 Hz to the middle bin.
		s.window[i] = float32(w*w*2/float64(window)) * float32(1-i%2*2)
	}
	return s
}

// spectrum returns the bins from the lowest frequency to the highest. They last until the next call.
func (s *spectrometer) spectrum(samples []complex64) []complex64 {
	samples, in := samples[:len(s.window)], s.in[:len(s.window)]
	for i, w := range s.window {
		in[i] = complex(real(samples[i])*w, imag(samples[i])*w)
	}
	s.fft.Forward(s.bins, s.in)
	return s.bins
}

// frequency returns that of a bin, in cycles a sample.
func (s *spectrometer) frequency(bin int) float64 { return float64(bin)/float64(len(s.bins)) - 0.5 }

func powerOfTwo(atLeast int) int { return 1 << bits.Len(uint(max(atLeast, 2)-1)) }

const maxFFT = 1 << 22

func newFFT(size int) *dsp.FFT { return must(dsp.NewFFT(size)) }

// must is for dsp constructors whose arguments this package keeps in range.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
