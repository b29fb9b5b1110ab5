package modem_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// ninety checks that 90% arrived, or in a short run of few bursts that most did.
func ninety(t *testing.T, o trial.Outcome) {
	t.Helper()
	least := 0.9
	if testing.Short() {
		least = 0.7
	}
	assert.GreaterOrEqual(t, o.Share(), least)
	assert.Zero(t, o.Wrong)
}

func TestSensitivity(t *testing.T) {
	type snrs = map[modem.Mode]float64
	distorted := snrs{modem.FSK4: 6, modem.FSK2: 4.5, modem.Plain: 13.5}
	for _, c := range []struct {
		name            string
		snr             snrs
		bursts, letters int
		vary            func(*channel.Burst, *rand.Rand)
	}{
		{"short text", sensitivity, 100, 44, nil},
		{"long text", snrs{modem.FSK4: 4.5, modem.FSK2: 3.5, modem.Plain: 12.5}, 40, 256, nil},
		{"high index", distorted, 50, 44, trial.HighIndex},
		{"rounded", distorted, 50, 44, trial.Rounded},
		{"unfiltered", distorted, 50, 44, trial.Unfiltered},
		{"fading", snrs{modem.FSK4: 13, modem.FSK2: 11}, 300, 44, trial.Fading},
	} {
		for mode, snr := range c.snr {
			t.Run(c.name+"/"+mode.String(), func(t *testing.T) {
				t.Parallel()
				ninety(t, trial.Case{Mode: mode, SNR: snr, Bursts: some(c.bursts), Letters: c.letters, OneChannel: true, Vary: c.vary}.Run())
			})
		}
	}
}

func TestSensitivityInAWideBand(t *testing.T) {
	eachMode(t, func(t *testing.T, mode modem.Mode) {
		c := trial.Case{Mode: mode, SNR: sensitivity[mode], Bursts: some(96), Rate: 2.4e6}
		ninety(t, c.Run())
		c.OneChannel, c.Channel, c.Bursts = true, -400e3, some(20)
		ninety(t, c.Run())
	})
}

// Each is tried 2 dB above where the mode reaches 90% without it, as docs/performance.md gives that.
func TestInterferenceCostsAtMost2dB(t *testing.T) {
	reached := map[modem.Mode]float64{modem.FSK4: 2, modem.FSK2: 1.4, modem.Plain: 10.1}
	for name, add := range map[string]func(*channel.Scene){"carrier": trial.AddCarriers, "impulses": trial.AddImpulses} {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, mode modem.Mode) {
				c := trial.Case{Mode: mode, SNR: reached[mode] + 2, Bursts: some(150), OneChannel: true}
				scene := c.Scene()
				add(&scene)
				ninety(t, trial.Receive(scene, c.Config()))
			})
		})
	}
}

func TestBothOfTwoCollidingBurstsArrive(t *testing.T) {
	t.Parallel()
	o := trial.Receive(trial.Collisions(some(100), 1), modem.Config{})
	assert.GreaterOrEqual(t, o.BothFound(), 0.9)
	assert.NotZero(t, o.Stats.Uncovered)
	assert.Zero(t, o.Wrong)
	assert.LessOrEqual(t, len(o.Losses), len(o.Heard)-o.Found, "a burst that arrived in the end is no loss")
}

func TestNoWrongBurstAroundTheThreshold(t *testing.T) {
	eachMode(t, func(t *testing.T, mode modem.Mode) {
		o := trial.Case{Mode: mode, SNR: sensitivity[mode] - 2, Bursts: some(500), Rate: 24e3, Vary: func(b *channel.Burst, rng *rand.Rand) {
			b.SNR += trial.Between(rng, -1.5, 0.5)
		}}.Run()
		assert.Zero(t, o.Wrong)
		assert.InDelta(t, 0.5, o.Share(), 0.4, "the test means something only if many succeed and many fail")
		assert.InEpsilon(t, len(o.Heard), o.Found+len(o.Losses), 0.25, "nearly every burst is accounted for")
	})
}

func TestAnHourOfNoiseGivesNothing(t *testing.T) {
	t.Parallel()
	duration := time.Hour
	if testing.Short() {
		duration = 10 * time.Second
	}
	o := trial.Receive(channel.Scene{Rate: 24e3, Duration: duration, Seed: 1}, modem.Config{})
	assert.Empty(t, o.Bursts)
	assert.Empty(t, o.Losses)
	assert.EqualValues(t, duration.Seconds()*24e3, o.Stats.Samples)
}

func TestOtherDevicesGiveNothing(t *testing.T) {
	t.Parallel()
	o := trial.Receive(trial.Strangers(48e3, time.Duration(some(200))*time.Second, 1), modem.Config{})
	assert.Empty(t, o.Bursts)
	assert.LessOrEqual(t, len(o.Losses), 1, "they should hardly ever pass for lost bursts either")
}
