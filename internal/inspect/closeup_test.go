package inspect

import (
	"bytes"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/modem"
)

func TestSoftSymbolsReadTheLeadAfterTheTapeHasLooped(t *testing.T) {
	skipIfShort(t)
	const loops = 60 // of 0.38 MB, on a tape of 17
	raw := scene(48e3, 1000*ms, text(modem.FSK4, 300*ms, 5e3, 20)).Bytes(dsp.CF32)
	r := inspectAll(t, Config{CloseUp: loops - 5}, segmentOf(bytes.Repeat(raw, loops), dsp.CF32, 48e3))
	trace, err := r.bursts[loops-6].CloseUp.trace()
	require.NoError(t, err)
	var lead [leadSymbols / 8]byte
	levels := map[float64]bool{}
	for i, s := range trace.softSymbols() {
		if levels[math.Round(s.level)] = true; i < leadSymbols && s.level > 0 {
			lead[i/8] |= 0x80 >> (i % 8)
		}
	}
	assert.Equal(t, "\xaa\xaa\xaaROAM", string(lead[1:])) // the first symbols are still rising
	assert.Subset(t, levels, map[float64]bool{-3: true, -1: true, 1: true, 3: true})
}

func TestAFullSelectionStillTakesLostBursts(t *testing.T) {
	s := Selection{Most: 4}
	for _, v := range []Verdict{OK, NotOurs, OK, CRC, NotOurs, Header, CRC} {
		s.Add(&Burst{Verdict: v})
	}
	assert.Equal(t, []Verdict{OK, NotOurs, CRC, Header}, result{bursts: s.Bursts}.verdicts())
	assert.Equal(t, 3, s.LeftOut)
}
