package band

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

const (
	// A steady tone comes to be averaged over this many blocks, which keeps the
	// notch a few hertz wide. One that surprises the loop is followed at once.
	toneMemory = 8
	surprise   = 30
	// A burst's line on top of a tone is no news of the tone, and moves it only by this share.
	sharedGain = 1. / 64
	// The loop can coast like that only once it has had time to find the frequency.
	settledMemory = 3
	// Bins on each side that measure a tone, and that judge the noise around it.
	coreBins, nearBins = 2, 8
)

// A tone is a carrier as it stood in the middle of the last block.
type tone struct {
	bin    float64 // its frequency
	phasor complex64
	memory float32 // in blocks: short at first, while its frequency is in doubt
}

// leakage is the spectrum of a unit tone in one unwindowed block.
type leakage struct {
	nearest  int
	fraction float32 // of a bin, from nearest up to the tone
	size     float32
	perBin   float32 // radians
}

func (g Geometry) leakage(bin float64) leakage {
	nearest := math.Round(bin)
	fraction := bin - nearest
	if math.Abs(fraction) < 1e-6 {
		fraction = 1e-6
	}
	size := math.Sin(math.Pi*fraction) / float64(g.Bins)
	if int(nearest)&1 == 1 { // phase is reckoned from the middle of the block
		size = -size
	}
	return leakage{g.wrap(int(nearest)), float32(fraction), float32(size), float32(math.Pi / float64(g.Bins))}
}

// at returns the leakage i bins above the nearest.
func (l leakage) at(i int) complex64 {
	z := (l.fraction - float32(i)) * l.perBin
	cot := 1/z - z*(1./3+z*z*(1./45+z*z*2/945))
	return complex(l.size*cot, -l.size)
}

// fit returns the tone's phasor in s, and the power per bin that is left around it.
func (l leakage) fit(s *spectrum) (phasor complex64, rest float32) {
	x := s.bins[apron+l.nearest-nearBins:][:2*nearBins+1]
	var weight float32
	for i := -coreBins; i <= coreBins; i++ {
		w := l.at(i)
		phasor += kernel.MulConj(x[nearBins+i], w)
		weight += kernel.Power(w)
	}
	phasor = kernel.Scale(phasor, 1/weight)
	var above, below float32
	for i := coreBins; i <= nearBins; i++ {
		above += kernel.Power(x[nearBins+i] - kernel.Mul(phasor, l.at(i)))
		below += kernel.Power(x[nearBins-i] - kernel.Mul(phasor, l.at(-i)))
	}
	// Another carrier on one side must not hide that this one has stopped.
	return phasor, min((above+below)/2, 2*above, 2*below) / (nearBins - coreBins + 1)
}

// turnsPerBin is how far a tone turns between blocks, for each bin of its frequency.
func (g Geometry) turnsPerBin() float64 { return float64(g.Hop) / LaneBins }

// measureTone finds the tone near a score's bin, if the last two blocks agree on it.
func (b *Band) measureTone(bin int) (tone, bool) {
	now, before := b.spectrum(b.newest), b.spectrum(b.newest-1)
	x := now.bins[apron+bin-1:][:4]
	if kernel.Power(x[2]) > kernel.Power(x[1]) {
		bin, x = bin+1, x[1:]
	}
	// Jacobsen's estimate, then the turn between the blocks for the last digits.
	curve := x[1] + x[1] - x[0] - x[2]
	fraction := kernel.Dot(x[0]-x[2], curve) / kernel.Power(curve)
	if !(fraction > -1 && fraction < 1) {
		return tone{}, false
	}
	t := tone{bin: float64(bin) + float64(fraction), memory: 4. / 3}
	second, _ := b.leakage(t.bin).fit(now)
	first, _ := b.leakage(t.bin).fit(before)
	t.bin += math.Remainder(kernel.Turns(kernel.MulConj(second, first))-t.bin*b.turnsPerBin(), 1) / b.turnsPerBin()
	t.phasor, _ = b.leakage(t.bin).fit(now)
	ratio := kernel.Power(second) / kernel.Power(first)
	return t, ratio > 1./4 && ratio < 4
}

// partnered reports whether a change of some power in the tone at a bin has its
// like one symbol rate away, as when a burst puts one of its lines on the tone.
func (b *Band) partnered(s *spectrum, bin int, change float32) bool {
	spacing := b.detector.spacing
	for _, other := range [...]int{bin - spacing - 1, bin + spacing} {
		if power := b.linePower(s, other); power > change/3 && power < 6*change && !b.following(float64(other), 3) {
			return true
		}
	}
	return false
}

// subtract moves a tone on by so many blocks, to the given one, and takes it out
// of that spectrum. It returns false, and does nothing, if the tone has gone.
func (b *Band) subtract(t *tone, block int64, blocks float64) bool {
	s, l := b.spectrum(block), b.leakage(t.bin)
	expected := kernel.Mul(t.phasor, air.Phasor(1, blocks*t.bin*b.turnsPerBin()))
	measured, rest := l.fit(s)
	t.memory = min(t.memory+1./3, toneMemory)
	gain := 1 / t.memory
	miss := kernel.Power(measured - expected)
	shared := t.memory > settledMemory && miss > 4*rest && b.partnered(s, l.nearest, miss)
	if shared {
		gain = sharedGain
	} else if miss > surprise*rest {
		gain = max(gain, 1-surprise*rest/miss)
	}
	t.phasor = expected + kernel.Scale(measured-expected, gain)
	power := kernel.Power(t.phasor)
	vanished := kernel.Power(measured) < kernel.Power(expected)/16 && kernel.Power(expected) > 10*rest
	if !shared && (vanished || !(power > 1.5*rest)) {
		return false
	}
	slip := kernel.Turns(kernel.MulConj(measured, expected))
	t.bin += blocks * float64(gain*gain/(2-gain)) * slip / b.turnsPerBin()

	// What lies beyond reach is a click at the block's ends, which lanes discard.
	// The taper keeps it there.
	reach := 32
	if power > 3000*rest {
		reach = min(96, b.Bins/2-1)
	}
	bins := s.bins[apron:][:b.Bins]
	for i := -reach; i <= reach; i++ {
		u := min(1, 2-2*float32(max(i, -i))/float32(reach))
		bins[b.wrap(l.nearest+i)] -= kernel.Mul(t.phasor, kernel.Scale(l.at(i), u*u*(3-2*u)))
	}
	b.rescore(s, l.nearest, reach)
	return true
}
