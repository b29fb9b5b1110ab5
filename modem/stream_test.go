package modem_test

import (
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/dsp"
	_ "github.com/roamsdr/roam/internal/testenv/seeded"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// eventful has weak bursts, lost ones, a collision, a carrier, and a burst that the end cuts off.
func eventful(rate float64) channel.Scene {
	rng := seeded(1)
	scene := sceneOf(rate, text(rng, modem.FSK4, 10*ms, 1000, 22), text(rng, modem.FSK4, 20*ms, 1100, 14), text(rng, modem.FSK2, 270*ms, 0, 20))
	for offset := 30e3; offset < 0.4*rate; offset += 30e3 {
		scene.Bursts = append(scene.Bursts, text(rng, modem.FSK4, 20*ms, offset, 1.5), text(rng, modem.Plain, 40*ms, -offset, 10))
	}
	scene.Devices, scene.Duration = []channel.Device{{Offset: 5000, SNR: 20}}, 330*ms
	return scene
}

func TestResultDoesNotDependOnCuts(t *testing.T) {
	for _, config := range []modem.Config{
		{Rate: 100e3, Format: dsp.CU8}, {Rate: 48e3, Format: dsp.CF32}, {Rate: 600e3, Format: dsp.CS8, OneChannel: true},
	} {
		raw := eventful(config.Rate).Bytes(config.Format)
		want := receive(t, config, raw, nil)
		require.NotZero(t, want.Stats.Uncovered)
		require.NotEmpty(t, want.Losses)
		rng := seeded(2)
		for _, longest := range []int{3, 5000, 100000} {
			assert.Equal(t, want, receive(t, config, raw, func() int { return rng.IntN(longest + 1) }), "pieces of up to %d bytes", longest)
		}
	}
}

func TestResultDoesNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	config := modem.Config{Rate: 600e3, Format: dsp.CU8}
	raw := eventful(config.Rate).Bytes(config.Format)
	want, before := receive(t, config, raw, nil), runtime.NumGoroutine()
	require.Greater(t, len(want.Bursts), 5)
	for _, cores := range []int{2, 4, 16} {
		runtime.GOMAXPROCS(cores)
		assert.Equal(t, want, receive(t, config, raw, nil), "%d cores", cores)
		assert.Equal(t, want, receive(t, config, raw, func() int { return 150001 }), "%d cores", cores)
	}
	for try := 0; runtime.NumGoroutine() > before; try++ { // a helper that is done may not have exited yet
		require.Less(t, try, 1000, "a goroutine outlived its call")
		time.Sleep(ms)
	}
}

func TestBurstComesOutWithin50ms(t *testing.T) {
	for _, rate := range []float64{25600, 48e3, 250e3, 1.2e6} {
		rng := seeded(3)
		shortest := channel.Burst{Mode: modem.FSK4, Data: []byte{9}, Start: 700 * ms, SNR: 20}
		scene := sceneOf(rate, text(rng, modem.Plain, 0, 0, 12), text(rng, modem.FSK2, 200*ms, 0, 3), text(rng, modem.FSK4, 500*ms, 0, 4), shortest)
		scene.Duration = time.Second
		raw, piece := scene.Bytes(dsp.CU8), 2*int(rate/2000)
		var now time.Duration
		heard := 0
		receiver, err := modem.NewReceiver(modem.Config{Rate: rate, Format: dsp.CU8, OneChannel: true, OnBurst: func(modem.Burst) {
			assert.LessOrEqual(t, now-endOf(scene.Bursts[heard]), 50*ms, "burst %d at %v S/s", heard, rate)
			heard++
		}})
		require.NoError(t, err)
		for at := 0; at+piece <= len(raw); at += piece {
			now = time.Duration(float64(at+piece) / 2 / rate * float64(time.Second))
			_, err := receiver.Write(raw[at : at+piece])
			require.NoError(t, err)
		}
		assert.Equal(t, len(scene.Bursts), heard)
	}
}

func TestSteadyStreamAllocatesOnlyItsBursts(t *testing.T) {
	for _, oneChannel := range []bool{false, true} {
		scene := trial.Case{Mode: modem.FSK4, SNR: 3, Bursts: 4, Rate: 600e3, OneChannel: oneChannel}.Scene()
		scene.DC = 0.1
		raw := scene.Bytes(dsp.CU8)
		receiver, err := modem.NewReceiver(modem.Config{Rate: scene.Rate, Format: dsp.CU8, OneChannel: oneChannel, OnBurst: func(modem.Burst) {}})
		require.NoError(t, err)
		write := func() {
			for piece := range slices.Chunk(raw, 16384) {
				_, _ = receiver.Write(piece)
			}
		}
		const runs = 5
		for range 4 * runs { // until the pools have grown
			write()
		}
		// One copy of each burst's data is the caller's, and one is the journal's until that has filled.
		assert.LessOrEqual(t, testing.AllocsPerRun(runs, write), 2.0*4+1)
		assert.GreaterOrEqual(t, receiver.Stats().Bursts, uint64(5*runs*4))
	}
}

func TestAnyScaleAndBadSamples(t *testing.T) {
	scene := sceneOf(48e3, text(seeded(4), modem.FSK4, 50*ms, 3000, 10))
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	for _, scale := range []float32{1e-12, 1, 1e12} {
		samples := scene.Samples()
		for i := range samples {
			samples[i] *= complex(scale, 0)
		}
		samples[0], samples[100], samples[4000], samples[5000] = complex(nan, 0), complex(inf, -inf), complex(0, nan), complex(3e38, 3e38)
		o := receive(t, modem.Config{Rate: scene.Rate, Format: dsp.CF32}, dsp.CF32.Encode(nil, samples), nil)
		require.Len(t, o.Bursts, 1, "scale %g", scale)
		assert.InDelta(t, 10, o.Bursts[0].SNR, 1.5)
	}
}

func TestWhatIsModulatedIsReceived(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mode, rate := rapid.SampledFrom(modes).Draw(t, "mode"), rapid.Float64Range(modem.MinRate, 60e3).Draw(t, "rate")
		format := rapid.SampledFrom([]dsp.Format{dsp.CU8, dsp.CS8, dsp.CS16, dsp.CF32}).Draw(t, "format")
		offset := rapid.Float64Range(-0.4, 0.4).Draw(t, "offset") * rate
		data := trial.Text(seeded(rapid.Uint64().Draw(t, "seed")), mode, rapid.IntRange(0, 12).Draw(t, "letters"))
		samples := append(make([]complex64, rapid.IntRange(0, 1000).Draw(t, "silence")), modulate(t, mode, data, rate, offset)...)
		o := receive(t, modem.Config{Rate: rate, Format: format}, format.Encode(nil, samples), nil)
		require.Len(t, o.Bursts, 1)
		require.Equal(t, data, o.Bursts[0].Data)
		require.Empty(t, o.Losses)
	})
}

// Without noise, rounding to 8 bits puts lines all over the band.
func TestNoiselessBurstInAWideBand(t *testing.T) {
	const rate = 4e6
	data := trial.Text(seeded(5), modem.FSK4, 1)
	o := receive(t, modem.Config{Rate: rate, Format: dsp.CS8}, dsp.CS8.Encode(nil, modulate(t, modem.FSK4, data, rate, 0)), nil)
	require.Len(t, o.Bursts, 1)
	assert.Equal(t, data, o.Bursts[0].Data)
	assert.Empty(t, o.Losses)
	assert.Zero(t, o.Stats.Unsearched)
}

func TestCarrierSense(t *testing.T) {
	const rate, step = 250e3, 2 * ms
	rng := seeded(6)
	scene := sceneOf(rate, text(rng, modem.FSK4, 200*ms, 26e3, 25), text(rng, modem.FSK2, 500*ms, 24e3, 2))
	scene.Devices = []channel.Device{{Offset: 27e3, SNR: 20}, {Start: time.Second, Duration: 100 * ms, Offset: 25e3, SNR: 20, Baud: 3000}}
	scene.Duration = 1300 * ms
	receiver, err := modem.NewReceiver(modem.Config{Rate: rate, Format: dsp.CU8})
	require.NoError(t, err)
	assert.False(t, receiver.Busy(25e3))
	during := func(now, from, to time.Duration) bool { return now >= from && now <= to }
	now, falsely := time.Duration(0), 0
	for piece := range slices.Chunk(scene.Bytes(dsp.CU8), 2*int(step.Seconds()*rate)) {
		_, _ = receiver.Write(piece)
		now += step
		switch {
		case during(now, 220*ms, 339*ms), during(now, 540*ms, 752*ms), during(now, 1020*ms, 1100*ms):
			assert.True(t, receiver.Busy(25e3), "at %v", now)
		case now < 100*ms, during(now, 200*ms, 370*ms), during(now, 500*ms, 785*ms), during(now, 1000*ms, 1150*ms):
		case receiver.Busy(25e3):
			falsely++
		}
		if receiver.Busy(-25e3) {
			falsely++
		}
	}
	assert.Less(t, falsely, 25, "of 650 steps")
	assert.InDelta(t, 10*math.Log10(4800/rate/(32*32)), receiver.Noise(25e3), 0.7)
}

func TestEmptyStreamAndUseAfterClose(t *testing.T) {
	receiver, err := modem.NewReceiver(modem.Config{Rate: 2.4e6, Format: dsp.CS16})
	require.NoError(t, err)
	_, err = receiver.Write([]byte{1, 2, 3})
	require.NoError(t, err)
	require.NoError(t, receiver.Close())
	require.NoError(t, receiver.Close())
	assert.Zero(t, receiver.Stats())
	_, err = receiver.Write(nil)
	assert.ErrorContains(t, err, "closed")
}

func TestReceiverNamesWhatIsWrong(t *testing.T) {
	for want, config := range map[string]modem.Config{
		"24 kS/s to 20 MS/s": {Rate: 8000, Format: dsp.CU8},
		"Config.Format":      {Rate: 48e3},
		"within ±24000 Hz":   {Rate: 48e3, Format: dsp.CU8, OneChannel: true, Offset: 433.5e6},
	} {
		_, err := modem.NewReceiver(config)
		assert.ErrorContains(t, err, want)
	}
}

func FuzzReceiver(f *testing.F) {
	burst := modulate(f, modem.FSK4, []byte{1}, modem.MinRate, 0)
	for format := dsp.CU8; format <= dsp.CF32; format++ {
		f.Add(format.Encode(nil, burst), uint8(format-dsp.CU8), uint16(0))
	}
	f.Fuzz(func(t *testing.T, raw []byte, format uint8, rate uint16) {
		config := modem.Config{Rate: modem.MinRate + float64(rate), Format: dsp.CU8 + dsp.Format(format%4)}
		for _, b := range receive(t, config, slices.Repeat(raw, 3), nil).Bursts {
			require.False(t, math.IsNaN(b.SNR+b.Offset))
			require.NotEmpty(t, b.Data)
		}
	})
}
