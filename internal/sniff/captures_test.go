package sniff

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/testenv"
)

// A capture is a recording of a real transmitter, and what it sent.
type capture struct {
	File, Sync    string
	Baud          float64
	Levels, Bytes int
	Expect        []string

	rate    float64
	samples []complex64
}

func captures(t testing.TB) (fsk, others []capture) {
	t.Helper()
	manifest, err := os.ReadFile(testenv.Shared(t, "captures", "manifest.json"))
	require.NoError(t, err)
	var all []capture
	require.NoError(t, json.Unmarshal(manifest, &all))
	for _, c := range all {
		raw, err := os.ReadFile(testenv.Shared(t, "captures", c.File))
		require.NoError(t, err)
		format, err := dsp.ParseFormat(filepath.Ext(c.File)[1:])
		require.NoError(t, err)
		kilo, err := strconv.ParseFloat(c.File[strings.LastIndex(c.File, "_")+1:strings.LastIndex(c.File, "k.")], 64)
		require.NoError(t, err)
		c.rate, c.samples = 1000*kilo, format.Decode(nil, raw)
		if c.Sync == "" {
			others = append(others, c)
		} else {
			fsk = append(fsk, c)
		}
	}
	require.NotEmpty(t, fsk)
	require.NotEmpty(t, others)
	return fsk, others
}

func (c capture) config() Config {
	return Config{Rate: c.rate, Baud: c.Baud, Levels: c.Levels, Sync: bitsOf(c.Sync), Bytes: c.Bytes}
}

func bitsOf(text string) []byte { return Unpack(must(hex.DecodeString(text))) }

func sniff(t testing.TB, c Config, samples []complex64) (bursts []Burst) {
	t.Helper()
	c.OnBurst = func(b Burst) { bursts = append(bursts, b) }
	s, err := New(c)
	require.NoError(t, err)
	s.Write(samples)
	s.Close()
	return bursts
}

func payloads(bursts []Burst) (list []string) {
	for _, b := range bursts {
		if b.Synced {
			list = append(list, hex.EncodeToString(Pack(b.Bits)))
		}
	}
	return list
}

func TestCapturesGiveEveryBurstAndNoOther(t *testing.T) {
	fsk, _ := captures(t)
	for _, c := range fsk {
		assert.Equal(t, c.Expect, payloads(sniff(t, c.config(), c.samples)), c.File)
	}
}

func TestOnOffKeyingGivesNothing(t *testing.T) {
	fsk, others := captures(t)
	if testing.Short() {
		fsk = fsk[:4]
	}
	for _, other := range others {
		for _, c := range fsk {
			c.rate = other.rate
			assert.Empty(t, sniff(t, c.config(), other.samples), "%s read as %s", other.File, c.File)
		}
	}
}
