package trial

import (
	"math"
	"math/rand/v2"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/modem"
)

// A Loop is a fraction of a second of a band, whose end joins its start. It is
// built as a spectrum, so it takes one FFT however many bursts it holds, where a
// Scene would keep a Raspberry Pi busy for minutes.
type Loop struct {
	Rate     float64
	Channels int // 25 kHz apart, around the centre
	// Load is the share of the channels that carry a 4fsk text in each second.
	// If it is infinite, each is on the air nearly all the time.
	Load float64
	SNR  float64
}

// Make returns the loop's samples and the number of bursts in them.
func (l Loop) Make(format dsp.Format) (raw []byte, bursts int) {
	const leastSeconds, burstRate, noise = 0.17, 48e3, 1.0 / 32
	n := powerOfTwo(leastSeconds * l.Rate)
	seconds := float64(n) / l.Rate
	rng := rand.New(rand.NewPCG(1, 0x6c6f))

	// The transform makes any white noise Gaussian.
	spectrum, width := make([]complex64, n), float32(noise*math.Sqrt(6/float64(n)))
	for i := range spectrum {
		spectrum[i] = complex(width*(rng.Float32()-0.5), width*(rng.Float32()-0.5))
	}

	letters := 44
	if math.IsInf(l.Load, 1) {
		letters += int((0.9*seconds - modem.Airtime(modem.FSK4, len(Text(rng, modem.FSK4, letters))).Seconds()) * baud / 8)
	}
	m := min(n, powerOfTwo(burstRate*seconds))
	fft, burst := must(dsp.NewFFT(m)), make([]complex64, m)
	gain := noise * math.Sqrt(math.Pow(10, l.SNR/10)*baud/l.Rate) / float64(m)
	bursts = int(min(float64(l.Channels), math.Ceil(l.Load*seconds*float64(l.Channels))))
	for _, channel := range rng.Perm(l.Channels)[:bursts] {
		clear(burst)
		modulator := must(modem.NewModulator(modem.FSK4, Text(rng, modem.FSK4, letters), float64(m)/seconds, 0))
		modulator.Read(burst[rng.IntN(m):])
		modulator.Read(burst) // the rest wraps round
		fft.Forward(burst, burst)
		centre := int(float64(channel-l.Channels/2) * 25e3 * seconds)
		for k := -m / 2; k < m/2; k++ {
			spectrum[(centre+k)&(n-1)] += burst[k&(m-1)] * complex(float32(gain), 0)
		}
	}
	must(dsp.NewFFT(n)).Inverse(spectrum, spectrum)
	return format.Encode(nil, spectrum), bursts
}

const baud = 4800

func powerOfTwo(least float64) int { return 1 << int(math.Ceil(math.Log2(least))) }
