package channel

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/roamsdr/roam/modem/internal/air"
)

// Device is somebody else's transmitter. With no Baud it is a steady carrier.
// Otherwise it sends 32 alternating bits and then random ones: by FSK if it
// has a Deviation, and else by keying its carrier on and off.
type Device struct {
	Start     time.Duration
	Duration  time.Duration // zero means to the end of the scene
	Offset    float64       // from the centre, in hertz
	SNR       float64
	Drift     float64 // in hertz a second
	Baud      float64
	Deviation float64 // of each tone from the carrier, in hertz
}

func (d Device) emitter(s Scene, rng *rand.Rand) emitter {
	end := int64(math.MaxInt64)
	if d.Duration > 0 {
		end = s.sample(d.Start + d.Duration)
	}
	return emitter{start: s.sample(d.Start), end: end, begin: func() signal {
		amplitude, phase := s.amplitude(d.SNR), rng.Float64()
		// The bit being sent, its level, and the sum of the levels before it.
		bit, level, turned := 0.0, 1.0, 0.0
		return func(t float64) complex64 {
			for t*d.Baud >= bit+1 {
				bit, turned = bit+1, turned+level
				if bit < 32 || rng.IntN(2) == 0 {
					level = -level
				}
			}
			turns := phase + t*(d.Offset+d.Drift*t/2)
			switch {
			case d.Baud > 0 && d.Deviation > 0:
				turns += d.Deviation / d.Baud * (turned + level*(t*d.Baud-bit))
			case level < 0:
				return 0
			}
			return air.Phasor(amplitude, turns)
		}
	}}
}
