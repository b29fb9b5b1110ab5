package modem_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

const ms = time.Millisecond

var modes = []modem.Mode{modem.Plain, modem.FSK2, modem.FSK4}

// sensitivity is the Es/N0 at which each mode is promised to deliver 90% of short texts.
var sensitivity = map[modem.Mode]float64{modem.Plain: 11.5, modem.FSK2: 2.5, modem.FSK4: 4}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// some returns n, or a tenth of it in a short run.
func some(n int) int {
	if testing.Short() {
		return max(n/10, 1)
	}
	return n
}

func eachMode(t *testing.T, test func(t *testing.T, mode modem.Mode)) {
	for _, mode := range modes {
		t.Run(mode.String(), func(t *testing.T) {
			t.Parallel()
			test(t, mode)
		})
	}
}

// text returns a burst with a 44-byte text.
func text(rng *rand.Rand, mode modem.Mode, start time.Duration, offset, snr float64) channel.Burst {
	return channel.Burst{Mode: mode, Data: trial.Text(rng, mode, 44), Start: start, Offset: offset, SNR: snr}
}

func endOf(b channel.Burst) time.Duration { return b.Start + modem.Airtime(b.Mode, len(b.Data)) }

func sceneOf(rate float64, bursts ...channel.Burst) channel.Scene {
	scene := channel.Scene{Rate: rate, Seed: 1, Bursts: bursts}
	for _, b := range bursts {
		scene.Duration = max(scene.Duration, endOf(b)+20*ms)
	}
	return scene
}

// requireAll checks that every burst arrives once, where it was sent, and nothing else.
func requireAll(t *testing.T, scene channel.Scene, config modem.Config) trial.Outcome {
	t.Helper()
	o := trial.Receive(scene, config)
	for i, sent := range scene.Bursts {
		got := o.Heard[i]
		require.NotNil(t, got, "burst %d, at %v and %.0f Hz; losses: %v", i, sent.Start, sent.Offset, o.Losses)
		assert.Equal(t, sent.Mode, got.Mode)
		assert.InDelta(t, sent.Start, got.Start, float64(ms/5))
		assert.InDelta(t, sent.Offset, got.Offset, 100)
	}
	assert.Zero(t, o.Wrong)
	assert.Empty(t, o.Losses)
	return o
}

// receive gives raw samples to a receiver, in pieces whose sizes cut chooses.
func receive(t require.TestingT, config modem.Config, raw []byte, cut func() int) (o trial.Outcome) {
	config.OnBurst = func(b modem.Burst) { o.Bursts = append(o.Bursts, b) }
	config.OnLoss = func(l modem.Loss) { o.Losses = append(o.Losses, l) }
	receiver, err := modem.NewReceiver(config)
	require.NoError(t, err)
	for len(raw) > 0 {
		n := len(raw)
		if cut != nil {
			n = min(n, cut())
		}
		written, err := receiver.Write(raw[:n])
		if err != nil || written != n {
			require.Failf(t, "short write", "%d of %d bytes: %v", written, n, err)
		}
		raw = raw[n:]
	}
	require.NoError(t, receiver.Close())
	o.Stats = receiver.Stats()
	return o
}

// resealed returns a RoamEN packet with its payload edited.
func resealed(t *testing.T, packet []byte, edit func(payload []byte)) []byte {
	p, err := roamen.Parse(packet)
	require.NoError(t, err)
	edit(p.Payload)
	packet, err = p.MarshalBinary()
	require.NoError(t, err)
	return packet
}
