package sniff

import "math"

// A noiseFloor follows the noise's power in each part of a spectrum: a filtered
// recording has none in some. It needs no silence, since FSK fills only a
// little of the band at any moment.
type noiseFloor struct {
	parts   []float32
	size    int     // bins in a part
	live    int     // of those, how many in the middle hold input, as against interpolation
	trust   float32 // the share of a measurement that is surely not signal
	updates int
	scratch []float32
}

// newNoiseFloor is for spectra of a tape that had sps samples a symbol before any interpolation.
func newNoiseFloor(bins int, t *tape, sps float64) *noiseFloor {
	const maxParts, minSize = 16, 64
	f := &noiseFloor{parts: make([]float32, max(1, min(maxParts, bins/minSize))), trust: 1}
	f.size = bins / len(f.parts)
	f.live = int(float64(f.size) * t.band / t.rate)
	if sps < workingSPS {
		f.trust = 1.0 / 16 // the signal may fill the band
	}
	return f
}

func (f *noiseFloor) at(bin int) float64 { return float64(f.parts[bin/f.size]) }

func (f *noiseFloor) update(spectrum []complex64) {
	const samples, share, memory, turns = 24, 0.4, 8, 4
	stride := max(1, f.live/samples)
	for i := range f.parts {
		if len(f.parts) > turns && f.updates > memory && (f.updates+i)%turns != 0 {
			continue
		}
		part := spectrum[i*f.size+(f.size-f.live)/2:][:f.live]
		f.scratch = f.scratch[:0]
		for bin := f.updates / turns % stride; bin < len(part); bin += stride {
			f.scratch = append(f.scratch, power(part[bin]))
		}
		noise := f.trust * quantile(f.scratch, share) / float32(-math.Log(1-share))
		// Fall at once when a strong burst ends.
		if f.parts[i] += (noise - f.parts[i]) / float32(min(f.updates+1, memory)); !(f.parts[i] < 8*noise) {
			f.parts[i] = noise
		}
	}
	if f.updates++; f.updates == 1<<30 {
		f.updates = 1 << 29
	}
}
