package modem_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

func TestUnwhitenedPaddingToTheEndWithAPoorClock(t *testing.T) {
	rng := seeded(20)
	for i := range some(30) {
		packet := resealed(t, trial.Text(rng, modem.Plain, 600), func(payload []byte) { clear(payload[4:]) })
		b := channel.Burst{
			Mode: modem.Plain, Data: packet, Start: time.Duration(20+i) * ms, Offset: trial.Between(rng, -2e3, 2e3), SNR: 18,
			Unwhitened: true, ClockPPM: 250, Index: 1.02,
		}
		scene := sceneOf(24e3, b)
		scene.Seed = uint64(i)
		requireAll(t, scene, modem.Config{})
	}
}

func TestATonesLineOnTheDCSpike(t *testing.T) {
	rng := seeded(21)
	var bursts []channel.Burst
	for i := range 6 + some(30) {
		bursts = append(bursts, text(rng, modes[i%3], time.Duration(50+301*i)*ms, 2400+float64(i%2), 50))
	}
	scene := sceneOf(48e3, bursts...)
	scene.Noise, scene.DC = 1.0/512, 0.01
	requireAll(t, scene, modem.Config{Format: dsp.CF32})
}

func TestACarrierOneSymbolRateFromATone(t *testing.T) {
	rng := seeded(22)
	for i := range some(20) {
		b := text(rng, modem.Plain, 0, trial.Between(rng, -3e3, 3e3), 30)
		scene := sceneOf(48e3, b)
		scene.Seed, scene.Devices = uint64(i), []channel.Device{{Offset: b.Offset - 7200, SNR: 30}}
		requireAll(t, scene, modem.Config{Format: dsp.CF32})
	}
}

func TestSNRFollowsAStepInGain(t *testing.T) {
	const rate, snr = 96e3, 12
	for _, db := range []float64{-20, 6, 20} {
		rng := seeded(23)
		samples := sceneOf(rate, text(rng, modem.FSK4, 20*ms, 0, snr), text(rng, modem.FSK4, 500*ms, 0, snr)).Samples()
		for i := int(0.3 * rate); i < len(samples); i++ {
			samples[i] *= complex(float32(math.Pow(10, db/20)), 0)
		}
		o := receive(t, modem.Config{Rate: rate, Format: dsp.CF32}, dsp.CF32.Encode(nil, samples), nil)
		require.Len(t, o.Bursts, 2)
		assert.InDelta(t, snr, o.Bursts[1].SNR, 1.5, "after a step of %g dB", db)
	}
}

func TestSNRIsUnbiasedNearTheThreshold(t *testing.T) {
	for _, c := range []struct {
		mode    modem.Mode
		bt, snr float64
	}{{modem.FSK2, 1, 6}, {modem.FSK4, 0.5, 6.5}} {
		rng := seeded(24)
		var bursts []channel.Burst
		for i := range 10 {
			b := text(rng, c.mode, time.Duration(100+300*i)*ms, 0, c.snr)
			b.BT = c.bt
			bursts = append(bursts, b)
		}
		var mean float64
		for _, got := range requireAll(t, sceneOf(48e3, bursts...), modem.Config{}).Heard {
			mean += got.SNR / float64(len(bursts))
		}
		assert.InDelta(t, c.snr, mean, 0.6, c.mode.String())
	}
}

func TestTwoCarriersOneSymbolRateApart(t *testing.T) {
	rng := seeded(25)
	var bursts []channel.Burst
	for i := range 9 {
		mode := modes[i%3]
		bursts = append(bursts, text(rng, mode, time.Duration(600+300*i)*ms, 0, sensitivity[mode]+margin))
	}
	scene := sceneOf(48e3, bursts...)
	scene.Devices = []channel.Device{{Offset: 1000, SNR: 18}, {Offset: 5800, SNR: 18}}
	requireAll(t, scene, modem.Config{})
}

func TestAWeakerBurstsLineOnACarrier(t *testing.T) {
	rng := seeded(26)
	var bursts []channel.Burst
	for i := range 20 {
		bursts = append(bursts, text(rng, modem.FSK2, time.Duration(200+301*i)*ms, 2400, 17))
	}
	scene := sceneOf(24e3, bursts...)
	scene.Devices = []channel.Device{{SNR: 25}}
	assert.GreaterOrEqual(t, trial.Receive(scene, modem.Config{}).Found, 17)
}
