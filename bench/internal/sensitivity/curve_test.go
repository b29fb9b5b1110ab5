package sensitivity

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func receiverWith(share func(snr float64) float64) probe {
	return func(snrs []float64) (c curve, _ error) {
		for _, snr := range snrs {
			c = append(c, point{snr: snr, share: share(snr)})
		}
		return c, nil
	}
}

func TestTraceFindsTheThresholdFromAnyGuess(t *testing.T) {
	// The losses fall tenfold for each decibel, through 10% at 4.2 dB.
	measure := receiverWith(func(snr float64) float64 { return 1 - min(1, math.Pow(10, 3.2-snr)) })
	for _, guess := range []float64{-1, 4, 9} {
		c, err := trace(measure, guess, 0.5, threshold)
		require.NoError(t, err)
		assert.InDelta(t, 4.2, c.ninety(), 1e-9, "from %g", guess)
	}
}

func TestTraceGivesUpOnADeafReceiver(t *testing.T) {
	c, err := trace(receiverWith(func(float64) float64 { return 0.8 }), 0, 0.5, threshold)
	require.NoError(t, err)
	assert.Equal(t, "not reached", c.String())
}

func TestALuckyPointIsNotTheThreshold(t *testing.T) {
	c := curve{{snr: 0, share: 0.5}, {snr: 1, share: 0.91}, {snr: 2, share: 0.85}, {snr: 3, share: 0.95}}
	assert.Greater(t, c.ninety(), 2.0)
}

func TestUpperBounds(t *testing.T) {
	assert.InDelta(t, -math.Log(0.05), mostLikely(0), 1e-6)
	assert.InDelta(t, 4.744, mostLikely(1), 1e-3)
}
