package sniff

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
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

// slow reports whether a capture is too long to be read many times, unless -limits asks.
func (c capture) slow() bool { return len(c.samples) > 120e3 && !*measureLimits }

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
		if testing.Short() && c.slow() {
			continue
		}
		assert.Equal(t, c.Expect, payloads(sniff(t, c.config(), c.samples)), c.File)
	}
}

func TestOnOffKeyingGivesNothing(t *testing.T) {
	fsk, others := captures(t)
	if testing.Short() {
		fsk, others = fsk[4:6], others[1:]
	}
	for _, other := range others {
		for _, c := range fsk {
			c.rate = other.rate
			assert.Empty(t, sniff(t, c.config(), other.samples), "%s read as %s", other.File, c.File)
		}
	}
}

func TestCapturesAreReadWithoutTheirBaudRate(t *testing.T) {
	fsk, others := captures(t)
	if testing.Short() {
		fsk, others = fsk[4:6], nil
	}
	for _, c := range fsk {
		var got []Burst
		for _, b := range sniff(t, Config{Rate: c.rate, Sync: bitsOf(c.Sync), Bytes: c.Bytes}, c.samples) {
			if math.Abs(b.Baud/c.Baud-1) < 0.01 && b.Levels == c.Levels {
				got = append(got, b)
			}
		}
		assert.Equal(t, c.Expect, payloads(got), c.File)
	}
	for _, c := range others {
		assert.Empty(t, sniff(t, Config{Rate: c.rate}, c.samples), c.File)
	}
}

// perturbations make a capture into one that a different day or radio might have given.
var perturbations = []struct {
	name  string
	apply func(c *capture, found []Burst, rng *rand.Rand)
}{
	{"shifted", func(c *capture, _ []Burst, rng *rand.Rand) {
		c.samples = dsp.NewMixer(0.16*(rng.Float64()-0.5)).Process(nil, c.samples)
	}},
	{"resampled", func(c *capture, _ []Burst, rng *rand.Rand) {
		rate := c.rate * (1 + 0.6*rng.Float64())
		r := must(dsp.NewResampler(c.rate, rate))
		c.rate, c.samples = rate, r.Flush(r.Process(nil, c.samples))
	}},
	{"baud 3% off", func(c *capture, found []Burst, rng *rand.Rand) { c.Baud = found[0].Baud * (1 + 0.03*sign(rng)) }},
	{"noisy", func(c *capture, found []Burst, rng *rand.Rand) {
		snr := 40.0
		if found[0].Deviation < c.Baud/2 {
			snr = 250
		}
		addNoise(rng, c.samples, c.weakest(found)*c.rate/c.Baud/snr)
	}},
	{"DC spike", func(c *capture, found []Burst, _ *rand.Rand) { addCarrier(c.samples, 0, 3*math.Sqrt(c.weakest(found))) }},
	{"carrier in the middle", func(c *capture, found []Burst, _ *rand.Rand) {
		addCarrier(c.samples, found[0].Offset/c.rate, min(1, found[0].Deviation/c.Baud/4)*math.Sqrt(c.weakest(found)))
	}},
	{"clipped", func(c *capture, found []Burst, _ *rand.Rand) { clip(c.samples, float32(math.Sqrt(c.weakest(found))/2)) }},
	{"drifting", func(c *capture, found []Burst, rng *rand.Rand) {
		last := found[len(found)-1]
		// By a tenth of the deviation or the baud rate, from the first burst's start to the last's end.
		slope := sign(rng) * min(last.Deviation, c.Baud) / 10 / (last.Start + last.Duration - found[0].Start)
		for n := range c.samples {
			t := float64(n)/c.rate - found[0].Start
			c.samples[n] *= complex64(cmplx.Rect(1, math.Pi*slope*t*t))
		}
	}},
	{"cut close", func(c *capture, found []Burst, _ *rand.Rand) {
		last := found[len(found)-1]
		c.samples = c.samples[int(found[0].Start*c.rate):int((last.Start+last.Duration+0.5/c.Baud)*c.rate)]
	}},
}

// weakest returns the power of the weakest burst.
func (c capture) weakest(bursts []Burst) float64 {
	least := math.Inf(1)
	for _, b := range bursts {
		band := (&tuner{tape: &tape{rate: c.rate, samples: c.samples}}).tune(b.Start, b.Start+b.Duration, b.Offset, b.Deviation+b.Baud, b.Baud)
		var sum float64
		for _, x := range band.filtered(0, b.Deviation/b.Baud+1) {
			sum += float64(power(x))
		}
		least = min(least, sum/float64(len(band.x)))
	}
	return least
}

func TestPerturbedCapturesGiveTheSameBytes(t *testing.T) {
	fsk, _ := captures(t)
	if testing.Short() {
		fsk = fsk[4:5]
	}
	seeds := 1
	if *measureLimits {
		seeds = 5
	}
	for i, original := range fsk {
		if original.slow() {
			continue
		}
		found := sniff(t, original.config(), original.samples)
		require.NotEmpty(t, found, original.File)
		for _, p := range perturbations {
			for seed := range seeds {
				c := original
				c.samples = slices.Clone(c.samples)
				p.apply(&c, found, rand.New(rand.NewPCG(uint64(i), uint64(seed))))
				assert.Equal(t, c.Expect, payloads(sniff(t, c.config(), c.samples)), "%s %s, seed %d", c.File, p.name, seed)
			}
		}
	}
}

// Any part of a real packet will do as a sync word, with no preamble before it.
func TestCapturesAreReadFromTheMiddle(t *testing.T) {
	fsk, _ := captures(t)
	if testing.Short() {
		fsk = fsk[4:7]
	}
	for _, c := range fsk {
		if c.slow() {
			continue
		}
		for _, digits := range []int{4, 8} {
			packet := c.Expect[0]
			c.Sync, c.Bytes = packet[:digits], (len(packet)-digits)/2
			assert.Contains(t, payloads(sniff(t, c.config(), c.samples)), packet[digits:], "%s from %s", c.File, c.Sync)
		}
	}
}
