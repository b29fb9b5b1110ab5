package site

import (
	"flag"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/mesh"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

var measure = flag.Bool("measure", false, "print the modem's error curves")

func TestCurvesMatchTheModem(t *testing.T) {
	for mode := mesh.Plain; mode <= mesh.FSK4; mode++ {
		for i, letters := range []int{44, 256} {
			c, bursts := &curves[mode][i], trial.Case{Mode: modem.Mode(mode), Letters: letters, Bursts: 24, Seed: 1}
			assert.Len(t, trial.Text(rand.New(rand.NewPCG(1, 1)), bursts.Mode, letters), c.bytes)
			if *measure {
				t.Logf("%s, %d bytes: %.3f", mode, c.bytes, remeasure(c, bursts))
			}
			if testing.Short() && i > 0 {
				continue
			}
			// The modem's own half-way point lies within a step of the table's.
			bursts.SNR = c.needed(0.5) - curveStep
			assert.Less(t, bursts.Run().Share(), 0.5, "%s, %d bytes", mode, c.bytes)
			bursts.SNR = c.needed(0.5) + curveStep
			assert.Greater(t, bursts.Run().Share(), 0.5, "%s, %d bytes", mode, c.bytes)
		}
	}
}

func remeasure(c *curve, bursts trial.Case) (shares []float64) {
	for step := range c.shares {
		bursts.SNR, bursts.Bursts, bursts.Seed = c.from+curveStep*float64(step), 300, uint64(100+step)
		shares = append(shares, bursts.Run().Share())
	}
	return shares
}

func TestNeededFollowsTheCurves(t *testing.T) {
	assert.InDelta(t, plainThreshold, needed(mesh.Plain, 76, 0.9), 0.05)
	assert.InDelta(t, 10, needed(mesh.Plain, 288, 0.463), 1e-9)
	assert.InDelta(t, (needed(mesh.FSK4, 63, 0.5)+needed(mesh.FSK4, 275, 0.5))/2, needed(mesh.FSK4, 132, 0.5), 0.01)
}

func TestBlockingMatchesAnEightBitRadio(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs the whole band")
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		blocker, wanted float64
		arrives         bool
	}{{66, 14, true}, {80, 18, false}, {80, 56, true}, {90, 30, false}} {
		scene := channel.Scene{Rate: 2.4e6, Duration: 200 * time.Millisecond, Noise: 1.0 / 128, Bursts: []channel.Burst{
			{Mode: modem.Plain, Data: trial.Text(rng, modem.Plain, 70), Start: 10 * time.Millisecond, Offset: -413e3, SNR: c.blocker},
			{Mode: modem.Plain, Data: trial.Text(rng, modem.Plain, 30), Start: 50 * time.Millisecond, Offset: 212e3, SNR: c.wanted},
		}}
		assert.Equal(t, c.arrives, trial.Receive(scene, modem.Config{Rate: scene.Rate}).Heard[1] != nil, "the modem, %v", c)
		assert.Equal(t, c.arrives, c.wanted-decibels(1+nodeLeakage(ratio(c.blocker), 25)) > plainThreshold, "the model, %v", c)
	}
}
