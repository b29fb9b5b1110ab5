package trial

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// Changes for Case.Vary.

// HighIndex gives a burst the highest modulation index that a receiver must take.
func HighIndex(b *channel.Burst, _ *rand.Rand) { b.Index = 1.02 }

// Rounded gives a burst the most rounded pulse.
func Rounded(b *channel.Burst, _ *rand.Rand) { b.BT = 0.5 }

// Unfiltered gives a burst a square pulse.
func Unfiltered(b *channel.Burst, _ *rand.Rand) { b.BT = math.Inf(1) }

// Fading gives a burst the Rayleigh fading of a brisk walk.
func Fading(b *channel.Burst, _ *rand.Rand) { b.Doppler = 5 }

// Changes for a whole scene.

// AddImpulses adds 100 impulses a second, 30 dB over the noise.
func AddImpulses(s *channel.Scene) {
	s.Impulses, s.ImpulseDB = 100, 30
	s.Noise = 1.0 / 48 // so that they are not clipped
}

// AddCarriers puts a steady carrier somewhere in each burst's channel, 10 dB
// stronger. It starts only just before the burst, so there is little time to learn it.
func AddCarriers(s *channel.Scene) {
	const early, late = 15 * time.Millisecond, 10 * time.Millisecond
	rng := rand.New(rand.NewPCG(s.Seed, 0x6377))
	for _, b := range s.Bursts {
		s.Devices = append(s.Devices, channel.Device{
			Start: b.Start - early, Duration: early + modem.Airtime(b.Mode, len(b.Data)) + late,
			Offset: b.Offset + Between(rng, -12500, 12500), SNR: b.SNR + 10,
		})
	}
}

// Collisions returns pairs of 4fsk texts at 21 and 15 dB that overlap, in either
// order, within 3 kHz of the centre. Bursts 2i and 2i+1 are a pair.
func Collisions(pairs int, seed uint64) channel.Scene {
	const period = 500 * time.Millisecond
	rng := rand.New(rand.NewPCG(seed, 0x636f))
	scene := channel.Scene{Rate: 48e3, Seed: seed, Duration: time.Duration(pairs) * period}
	for i := range pairs {
		start, snr := time.Duration(i)*period+period/10, [2]float64{21, 15}
		for order := range 2 {
			b := channel.Burst{
				Mode: modem.FSK4, Data: Text(rng, modem.FSK4, 44), Start: start, SNR: snr[(i+order)%2],
				Offset: Between(rng, -3000, 3000), Drift: Between(rng, -20, 20), ClockPPM: Between(rng, -100, 100),
			}
			scene.Bursts = append(scene.Bursts, b)
			start += time.Duration(Between(rng, 0, 0.9) * float64(modem.Airtime(b.Mode, len(b.Data))))
		}
	}
	return scene
}

// BothFound returns the share of the pairs from Collisions of which both arrived.
func (o Outcome) BothFound() float64 {
	both := 0
	for i := 0; i+1 < len(o.Heard); i += 2 {
		if o.Heard[i] != nil && o.Heard[i+1] != nil {
			both++
		}
	}
	return float64(both) / float64(len(o.Heard)/2)
}

// Strangers returns a scene with nothing of ours: noise, a DC spike, steady
// carriers, and a few bursts a second of other devices' OOK and FSK, some at our own baud rate.
func Strangers(rate float64, duration time.Duration, seed uint64) channel.Scene {
	rng := rand.New(rand.NewPCG(seed, 0x7374))
	scene := channel.Scene{Rate: rate, Seed: seed, Duration: duration, DC: 0.02}
	for start := time.Duration(0); start < duration; start += time.Duration(rng.ExpFloat64() * float64(time.Second) / 4) {
		d := channel.Device{
			Start: start, Duration: time.Duration(Between(rng, 0.01, 0.4) * float64(time.Second)),
			Offset: Between(rng, -0.4, 0.4) * rate, SNR: Between(rng, 0, 35), Drift: Between(rng, -20, 20),
		}
		switch rng.IntN(8) {
		case 0:
			d.Duration *= 20
		case 1, 2, 3:
			d.Baud = Between(rng, 500, 10000)
		case 4, 5:
			d.Baud, d.Deviation = Between(rng, 1000, 20000), Between(rng, 1000, rate/4)
		default:
			d.Baud, d.Deviation = 4800, 2400
		}
		scene.Devices = append(scene.Devices, d)
	}
	return scene
}

// Busy returns a band centred on the middle channel, in which each of so many
// channels carries a 44-byte text every second. A single channel is at BusyChannel.
func Busy(rate float64, channels int, mode modem.Mode, snr float64, seconds int) channel.Scene {
	rng := rand.New(rand.NewPCG(uint64(channels), 0x6275))
	scene := channel.Scene{Rate: rate, Seed: 1, Duration: time.Duration(seconds) * time.Second}
	for second := range seconds {
		for n := range channels {
			b := channel.Burst{Mode: mode, Data: Text(rng, mode, 44), SNR: snr, Offset: float64(n-channels/2) * 25e3}
			if channels == 1 {
				b.Offset = BusyChannel
			}
			room := time.Second - modem.Airtime(mode, len(b.Data))
			b.Start = time.Duration(second)*time.Second + time.Duration(rng.Int64N(int64(room)))
			b.Offset, b.ClockPPM = b.Offset+Between(rng, -200, 200), Between(rng, -100, 100)
			scene.Bursts = append(scene.Bursts, b)
		}
	}
	return scene
}

// BusyChannel is the offset of the only channel in use, away from the DC spike as a radio would be tuned.
const BusyChannel = 300e3
