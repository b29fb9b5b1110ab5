package inspect

import (
	"fmt"
	"image"
	"io"
	"math"
	"math/cmplx"
	"slices"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/picture"
	"github.com/roamsdr/roam/internal/units"
	"github.com/roamsdr/roam/modem"
)

const symbolSamples = 8

// A trace is a burst at 0 Hz, filtered to its own width.
type trace struct {
	*Burst
	samples []complex64
	rate    float64
	start   float64 // of the samples, in seconds from the burst's
}

func (c *CloseUp) trace() (*trace, error) {
	b := c.burst
	t := &trace{Burst: b, rate: max(symbolSamples*baud, 2*b.Width()), start: c.start - b.Time}
	resampler, err := dsp.NewResampler(c.rate, t.rate)
	if err != nil {
		return nil, err
	}
	centred := dsp.NewMixer((c.offset-b.offset)/c.rate).Process(nil, c.samples)
	wide := resampler.Flush(resampler.Process(nil, centred))
	const half = 16
	taps := dsp.Lowpass(2*half+1, (b.Width()/2+1500)/t.rate, 50)
	t.samples = make([]complex64, len(wide))
	for i := range wide {
		for k := max(0, half-i); k < len(taps) && i+k-half < len(wide); k++ {
			t.samples[i] += scaled(wide[i+k-half], taps[k])
		}
	}
	return t, nil
}

func (t *trace) millis(sample float64) float64 { return (t.start + sample/t.rate) * 1e3 }

// smoothed returns a measure of the sum of each sample times the conjugate of the one lag before, over a window.
func (t *trace) smoothed(lag, window int, measure func(complex128) float64) (times, values []float64) {
	for i := lag; i+window <= len(t.samples); i += max(1, window/8) {
		var sum complex128
		for k := i; k < i+window; k++ {
			sum += complex128(t.samples[k]) * cmplx.Conj(complex128(t.samples[k-lag]))
		}
		times = append(times, t.millis(float64(i)+float64(window-1-lag)/2))
		values = append(values, measure(sum/complex(float64(window), 0)))
	}
	return times, values
}

// A softSymbol is the level that the tones' filters point to, and how far the best stands over the next.
type softSymbol struct{ millis, level, lead float64 }

// softSymbols measures each symbol with a filter for each tone, following the clock as it goes.
func (t *trace) softSymbols() (symbols []softSymbol) {
	const block = 128 // symbols between corrections of the clock
	first := int(math.Round(-t.start * t.rate))
	count, reach := int(t.Duration*baud), symbolSamples/2
	for from := 0; from < count; from, reach = from+block, 1 {
		var best []softSymbol
		most, shift := 0.0, 0
		for try := -reach; try <= reach; try++ {
			var run []softSymbol
			energy := 0.0
			for k := from; k < min(from+block, count); k++ {
				if at := first + try + k*symbolSamples; at >= 0 && at+symbolSamples <= len(t.samples) {
					symbol, strongest := t.symbol(at, k)
					run, energy = append(run, symbol), energy+strongest
				}
			}
			if energy > most {
				best, most, shift = run, energy, try
			}
		}
		symbols, first = append(symbols, best...), first+shift
	}
	return symbols
}

// levels returns those that a symbol can have.
func (t *trace) levels(number int) []float64 {
	if t.Mode == modem.Plain || t.Mode == modem.FSK2 || t.Verdict != NoSync && number < leadSymbols+headerSymbols {
		return []float64{-1, 1}
	}
	return []float64{-3, -1, 1, 3}
}

func (t *trace) symbol(at, number int) (s softSymbol, strongest float64) {
	var next, weights float64
	for _, level := range t.levels(number) {
		var sum complex128
		for i, x := range t.samples[at:][:symbolSamples] {
			sum += complex128(x) * cmplx.Rect(1, -math.Pi*level*float64(i)/symbolSamples)
		}
		p := real(sum * cmplx.Conj(sum))
		strongest, next = max(strongest, p), max(next, min(strongest, p))
		s.level, weights = s.level+level*p*p, weights+p*p
	}
	s.millis, s.level, s.lead = t.millis(float64(at)+symbolSamples/2), s.level/weights, strongest/next
	return s, strongest
}

// WritePNG draws the burst's power, its frequency and, unless it is a stranger, its soft symbols.
func (c *CloseUp) WritePNG(w io.Writer) error {
	t, err := c.trace()
	if err != nil {
		return err
	}
	const top, gap, panelHeight = 84, 76, 170
	panels := 4
	if t.Verdict == NotOurs {
		panels = 3
	}
	canvas := picture.New(plotLeft+plotWidth+30, top+panels*(panelHeight+gap)-24)
	canvas.Title(plotLeft, 10, t.heading())
	canvas.Text(plotLeft, 30, t.Reason, picture.Ink)
	y := top - panelHeight - gap
	panel := func(title string, x, values picture.Axis) *picture.Plot {
		y += panelHeight + gap
		canvas.Title(plotLeft, y-20, title)
		x.Label = "Time from the burst's start (ms)"
		return canvas.Plot(image.Rect(plotLeft, y, plotLeft+plotWidth, y+panelHeight), x, values)
	}
	whole := picture.Axis{Min: max(t.millis(0), -15), Max: min(t.millis(float64(len(t.samples))), t.Duration*1e3+15)}

	times, powers := t.smoothed(0, 8*symbolSamples, func(z complex128) float64 { return decibels(real(z)) })
	loudest := slices.Max(append(powers[:len(powers):len(powers)], -400))
	quietest := max(slices.Min(append(powers[:len(powers):len(powers)], loudest-10)), loudest-60)
	p := panel("Power: a dip is a fade, and a step is another signal", whole, picture.Axis{Label: "dBFS", Min: quietest - 2, Max: loudest + 5})
	p.Curve(times, powers, picture.Blue)
	t.markParts(p, quietest-2, loudest+5)

	times, hertz := t.smoothed(1, symbolSamples/2, func(z complex128) float64 { return cmplx.Phase(z) / (2 * math.Pi) * t.rate / 1e3 })
	swing := picture.Axis{Label: "kHz", Min: -t.Width()/2e3 - 1.5, Max: t.Width()/2e3 + 1.5}
	if t.Verdict != NotOurs {
		swing.Step = baud / 2e3
	}
	panel("Frequency, from the carrier", whole, swing).Curve(times, hertz, picture.Blue)
	p = panel("Frequency at the start", picture.Axis{Min: -2, Max: min(whole.Max, 36*symbolSamples*baud/t.rate)}, swing)
	p.Curve(times, hertz, picture.Blue)
	t.markParts(p, swing.Min, swing.Max)

	if t.Verdict != NotOurs {
		reach := 1.2 * slices.Max(t.levels(math.MaxInt))
		p = panel("Soft symbols", whole, picture.Axis{Label: "Level", Min: -reach, Max: reach, Step: 1})
		t.drawSymbols(canvas, p, y-20)
	}
	return canvas.WritePNG(w)
}

func (t *trace) drawSymbols(canvas picture.Canvas, p *picture.Plot, keyY int) {
	const clearLead = 2 // 3 dB
	symbols, doubtful := t.softSymbols(), 0
	for _, s := range symbols {
		colour := picture.Blue
		if !(s.lead > clearLead) {
			colour, doubtful = picture.Red, doubtful+1
		}
		p.Dot(s.millis, s.level, 1.6, colour)
	}
	x := canvas.Key(plotLeft+130, keyY, fmt.Sprintf("%d clear", len(symbols)-doubtful), picture.Blue)
	canvas.Key(x, keyY, fmt.Sprintf("%d with a second tone within 3 dB", doubtful), picture.Red)
}

func (t *trace) heading() string {
	text := fmt.Sprintf("Burst %d: %s, at %.3f s on %s, SNR %.1f dB", t.Number, t.Verdict, t.Time, units.Frequency(math.Round(t.Freq/100)*100), t.SNR)
	if margin, _ := t.Margin(); t.Mode != 0 {
		text += fmt.Sprintf(", margin %+.1f dB in %s", margin, t.Mode)
	}
	return text
}

// markParts divides a plot where the burst's parts begin, if its lead was found.
func (t *trace) markParts(p *picture.Plot, bottom, top float64) {
	if t.Verdict == NotOurs || t.Verdict == NoSync {
		return
	}
	mark := func(name string, symbol float64) {
		at := symbol / baud * 1e3
		p.Line(at, bottom, at, top, picture.Grey)
		p.Label(at, top, at, top, name, picture.Pale)
	}
	mark("lead", 0)
	if t.Mode == modem.Plain {
		mark("packet", leadSymbols)
	} else {
		mark("header", leadSymbols)
		mark("body", leadSymbols+headerSymbols)
	}
	mark("end", t.Duration*baud)
}
