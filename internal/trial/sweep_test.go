package trial

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/modem"
)

func TestSweepMovesTheSNRByItsGains(t *testing.T) {
	c := Case{Mode: modem.FSK4, SNR: 10, Bursts: 3, OneChannel: true}
	outcomes := Sweep(c.Scene(), c.Config(), []float64{-20, 0, 6})
	assert.Zero(t, outcomes[0].Found)
	for i, snr := range map[int]float64{1: 10, 2: 16} {
		require.Equal(t, 3, outcomes[i].Found)
		assert.InDelta(t, snr, outcomes[i].Bursts[0].SNR, 1)
	}
}

func TestThinLimitsTheBurstsOnTheAir(t *testing.T) {
	scene := Thin(Case{Mode: modem.FSK4, Bursts: 100, Rate: 2.4e6}.Scene(), 8)
	require.Len(t, scene.Bursts, 100)
	airtime := modem.Airtime(modem.FSK4, len(scene.Bursts[0].Data))
	for _, b := range scene.Bursts {
		onAir := 0
		for _, other := range scene.Bursts {
			if other.Start <= b.Start && b.Start < other.Start+airtime {
				onAir++
			}
		}
		assert.LessOrEqual(t, onAir, 8)
		assert.Less(t, b.Start+airtime, scene.Duration)
	}
}
