package trial

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/modem"
)

func TestALoopsBurstsArriveOnEveryTurn(t *testing.T) {
	for _, loop := range []Loop{
		{Rate: 24e3, Channels: 1, Load: 1, SNR: 10},
		{Rate: 250e3, Channels: 8, Load: 1, SNR: 10},
		{Rate: 250e3, Channels: 8, Load: math.Inf(1), SNR: 15},
	} {
		raw, bursts := loop.Make(dsp.CU8)
		require.Positive(t, bursts)
		heard := 0
		receiver, err := modem.NewReceiver(modem.Config{Rate: loop.Rate, Format: dsp.CU8, OnBurst: func(b modem.Burst) {
			heard++
			assert.InDelta(t, loop.SNR, b.SNR, 1.5)
		}})
		require.NoError(t, err)
		const turns = 4
		for range turns {
			must(receiver.Write(raw))
		}
		require.NoError(t, receiver.Close())
		assert.GreaterOrEqual(t, heard, (turns-1)*bursts, "%+v", loop)
	}
}
