package radio

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/radio/hackrf"
	"github.com/roamsdr/roam/internal/radio/rtltcp"
	"github.com/roamsdr/roam/modem/channel"
)

func TestMeterSeesTheFloorUnderBurstsAndDC(t *testing.T) {
	scene := channel.Scene{Rate: 240e3, Duration: 10 * time.Millisecond, Seed: 1, Noise: 0.02, DC: 0.1}
	for _, format := range []dsp.Format{dsp.CU8, dsp.CS8} {
		var m meter
		m.add(format, scene.Bytes(format))
		assert.Zero(t, m.overload())
		loud := scene
		loud.Devices = []channel.Device{{Offset: 31e3, SNR: 70}}
		m.add(format, loud.Bytes(format))
		assert.InDelta(t, -34, m.level(), 0.7)
		assert.InDelta(t, 0.5, m.overload(), 0.01)
	}
}

// site runs the gain control for some seconds where the noise is floor at 0 dB of gain, and counts its changes.
func site(g *gainControl, seconds int, floor, overload float64) (changes int) {
	for range seconds {
		if g.step(meter{blocks: 1, floor: math.Pow(10, (floor+g.gain)/10), samples: 1e6, clipped: 1e6 * overload}) {
			changes++
		}
	}
	return changes
}

func TestGainSettlesAndStays(t *testing.T) {
	tuners := [][]float64{new(hackrf.Radio).Gains(), new(rtltcp.Client).Gains(), {-9.9, -4, 7.1, 17.9, 19.2}}
	rapid.Check(t, func(t *rapid.T) {
		gains := rapid.SampledFrom(tuners).Draw(t, "gains")
		g := gainControl{gains: gains, gain: rapid.SampledFrom(gains).Draw(t, "first")}
		floor := rapid.Float64Range(-75, -10).Draw(t, "floor")
		site(&g, 120, floor, 0)
		assert.Zero(t, site(&g, 120, floor, 0), "it hunts")
		best := nearest(gains, targetLevel-floor)
		assert.LessOrEqual(t, math.Abs(floor+g.gain-targetLevel), max(levelSlack, math.Abs(floor+best-targetLevel))+1e-6)
	})
}

func TestOverloadCostsLittleGainAndNotForLong(t *testing.T) {
	g := gainControl{gains: new(hackrf.Radio).Gains(), gain: 36}
	assert.Zero(t, site(&g, 1, -50, 0)+site(&g, 10, -70, 0), "one noisy second changes nothing")
	assert.Equal(t, 1, site(&g, 600, -70, 0.3))
	assert.InDelta(t, 32, g.gain, 0, "a close transmitter must not deafen the node")
	assert.Zero(t, site(&g, 50, -70, 0))
	site(&g, 30, -70, 0)
	assert.InDelta(t, 36, g.gain, 0)
}

func TestFlowCheck(t *testing.T) {
	for share, want := range map[float64]bool{1: false, 0.9998: false, 0.99: true} {
		var f flowCheck
		now := time.Now()
		assert.False(t, f.short(now, 1<<32-1, 2.4e6))
		assert.Equal(t, want, f.short(now.Add(flowWindow), 1<<32+uint64(share*2.4e6*flowWindow.Seconds()), 2.4e6), share)
	}
}

func TestBackOffDoublesToItsLimit(t *testing.T) {
	s := supervisor{Radio: newRadio(Config{Kind: HackRF})}
	var waits []float64
	for range 8 {
		s.retryLater()
		waits = append(waits, s.backOff.Seconds())
	}
	assert.Equal(t, []float64{0.25, 0.5, 1, 2, 4, 8, 10, 10}, waits)
}
