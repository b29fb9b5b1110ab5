package speed

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestATimeCountsOnlyWithEveryPacket(t *testing.T) {
	const line = `{"packet":"0a"}` + "\n"
	f := recording{packets: map[string]int{"0a": 2}, sent: 2}
	assert.NoError(t, f.verify(line+line))
	assert.ErrorContains(t, f.verify(line), "found 1 of 2")
	assert.ErrorContains(t, f.verify(strings.Repeat(line, 3)), "more often")
	assert.ErrorContains(t, f.verify(line+`{"packet":"0b"}`), "0b")
}

func TestPeersOutput(t *testing.T) {
	for _, output := range []string{"syncs 7 packets 5\n0.25\n", "syncs 5\n0.25\n"} {
		found, seconds, err := parsePeer(output)
		require.NoError(t, err)
		assert.Equal(t, 5, found)
		assert.InDelta(t, 0.25, seconds, 0)
	}
	_, _, err := parsePeer("")
	assert.Error(t, err)

	var k kernels
	k.readViterbiPeers("libfec 99 Mbit/s, WRONG\nlibfec 10 Mbit/s, correct\nVOLK spiral 100 Mbit/s, no traceback\nVOLK generic 5 Mbit/s, no traceback\nFFTW 128 60 ns\n")
	assert.InEpsilon(t, 1e-7, float64(k.libfec), 1e-9)
	assert.InEpsilon(t, 1e-8, float64(k.volk), 1e-9)
}

func TestAMissedGoalIsMarked(t *testing.T) {
	assert.Equal(t, "3×", atLeast(3, 6, 2))
	assert.Equal(t, "3×, **missed**", atLeast(3, 5.9, 2))
}
