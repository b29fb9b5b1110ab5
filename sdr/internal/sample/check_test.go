package sample

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/testenv"
)

var formats = []dsp.Format{dsp.CU8, dsp.CS8, dsp.CS16, dsp.CF32}

// scene is FSK with noise. Levels are of full scale, and frequencies in cycles a sample.
type scene struct {
	level, noise, dc, offset, phase float64
	samplesPerSymbol                int
}

func (s scene) samples(rng *rand.Rand, n int) []complex64 {
	out := make([]complex64, n)
	phase, tone := s.phase, 0.0
	for i := range out {
		if s.samplesPerSymbol > 0 && i%s.samplesPerSymbol == 0 {
			tone = (float64(rng.IntN(2)) - 0.5) / float64(s.samplesPerSymbol)
		}
		phase += 2 * math.Pi * (s.offset + tone)
		out[i] = complex64(cmplx.Rect(s.level, phase) + complex(s.dc+s.noise*rng.NormFloat64(), s.noise*rng.NormFloat64()-s.dc/2))
	}
	return out
}

// encodeRare writes the types that package dsp does not.
func encodeRare(samples []complex64, name string) (p []byte) {
	for _, x := range samples {
		for _, v := range []float64{float64(real(x)), float64(imag(x))} {
			whole := uint32(int32(max(-1<<31, min(v*(1<<31), 1<<31-1))))
			switch name {
			case "cs32":
				p = binary.LittleEndian.AppendUint32(p, whole)
			case "cf64":
				p = binary.LittleEndian.AppendUint64(p, math.Float64bits(v))
			case "cs16_be":
				p = binary.BigEndian.AppendUint16(p, uint16(whole>>16))
			case "cf32_be":
				p = binary.BigEndian.AppendUint32(p, math.Float32bits(float32(v)))
			}
		}
	}
	return p
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func TestCheckAcceptsLegitimateSamples(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	scenes := 250
	if testing.Short() {
		scenes = 30
	}
	for range scenes {
		s := scene{
			level:            pick(rng, 0, 0.001, 0.01, 0.1, 0.5, 0.707, 0.9, 0.95, 0.99, 1, 1.1, 1.4, 2, 5, 30, 1000, 1.5*rng.Float64()),
			noise:            pick(rng, 0, 0, 0, 1e-4, 0.002, 0.005, 0.02, 0.1, 0.3, 1, 10),
			dc:               pick(rng, 0, 0, 0, 0.01, 0.2),
			offset:           pick(rng, 0, 0, 0.25, 0.5, 0.125, 0.1, 1e-4, rng.Float64()-0.5, rng.Float64()/50),
			phase:            pick(rng, 0, math.Pi/4, 7*rng.Float64()),
			samplesPerSymbol: pick(rng, 0, 2, 5, 10, 52, 500),
		}
		if fourPhases := s.samplesPerSymbol == 2 || s.samplesPerSymbol == 0 && s.offset >= 0.25; fourPhases && s.level > 0.7 {
			continue // in the corners for good, its bytes are exactly those of noise with the other sign
		}
		samples := s.samples(rng, pick(rng, 512, 3072))
		for _, f := range formats {
			better, wrong := Check([][]byte{f.Encode(nil, samples)}, Of(f))
			assert.False(t, wrong, "%+v in %s taken for %+v", s, f, better)
		}
		for _, name := range []string{"cs32", "cf64", "cs16_be", "cf32_be"} {
			stated, _ := Parse(name)
			better, wrong := Check([][]byte{encodeRare(samples, name)}, stated)
			assert.False(t, wrong, "%+v in %s taken for %+v", s, name, better)
		}
	}
}

// Programs widen 8-bit samples in several ways, each of which leaves a pattern in the bytes.
func TestCheckAcceptsWidenedSamples(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, noise := range []float64{0.005, 0.02, 0.1, 0.5} {
		narrow := dsp.CS8.Encode(nil, scene{noise: noise}.samples(rng, 2048))
		for _, factor := range []int{1, 16, 64, 128, 250, 255, 256, 257} {
			var wide, floats []byte
			for _, b := range narrow {
				v := int(int8(b)) * factor
				wide = append(wide, byte(v), byte(v>>8))
				floats = dsp.CF32.Encode(floats, []complex64{complex(float32(v), float32(-v))})
			}
			_, wrong := Check([][]byte{wide}, CS16)
			assert.False(t, wrong, "noise %g times %d", noise, factor)
			_, wrong = Check([][]byte{floats}, CF32)
			assert.False(t, wrong, "noise %g times %d, as floats", noise, factor)
		}
	}
}

// A pipe is judged by whichever 2 kB come first.
func TestCheckAcceptsPiecesOfRealRecordings(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "captures"), "*.c*"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		stated, ok := Parse(filepath.Ext(path)[1:])
		require.True(t, ok, path)
		if data = data[:min(len(data), 128<<10)]; testing.Short() {
			data = data[:16<<10]
		}
		for i, piece := range slices.Collect(slices.Chunk(data, 2048)) {
			better, wrong := Check([][]byte{piece}, stated)
			assert.False(t, wrong, "piece %d of %s taken for %+v", i, filepath.Base(path), better)
		}
	}
}

func TestCheckNamesTheTrueType(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, noise := range []float64{0.01, 0.03, 0.1, 0.2} {
		samples := scene{noise: noise}.samples(rng, 3072)
		for _, truth := range formats {
			for _, stated := range formats {
				better, wrong := Check([][]byte{truth.Encode(nil, samples)}, Of(stated))
				name := fmt.Sprintf("noise of %g in %s, called %s", noise, truth, stated)
				if assert.Equal(t, truth != stated, wrong, name) && wrong {
					assert.Equal(t, Reading{Type: Of(truth)}, better, name)
				}
			}
		}
	}
}

func TestCheckSeesTheWrongSignOfABurstWithoutNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, level := range []float64{0.1, 0.5, 0.7, 0.9, 0.99} {
		samples := scene{level: level, offset: 0.013, samplesPerSymbol: 52}.samples(rng, 3072)
		better, wrong := Check([][]byte{dsp.CS8.Encode(make([]byte, 512), samples)}, CU8)
		assert.True(t, wrong, level)
		assert.Equal(t, CS8, better.Type)
	}
}

func TestCheckSeesTheWrongWidthOfABurstWithoutNoise(t *testing.T) {
	samples := scene{level: 0.9, samplesPerSymbol: 10}.samples(rand.New(rand.NewPCG(4, 4)), 3072)
	for _, truth := range formats {
		for _, stated := range formats {
			better, wrong := Check([][]byte{truth.Encode(nil, samples)}, Of(stated))
			if assert.Equal(t, truth != stated, wrong, "%s called %s", truth, stated) && wrong {
				assert.Equal(t, Of(truth), better.Type, "called %s", stated)
			}
		}
	}
}

func TestClippedBurstDoesNotHideTheWrongSign(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	for _, level := range []float64{1.5, 2, 5, 20} {
		burst, band := scene{level: level, noise: 0.05, offset: 0.013, samplesPerSymbol: 52}.samples(rng, 3072), scene{noise: 0.05}.samples(rng, 3072)
		for truth, stated := range map[dsp.Format]Type{dsp.CU8: CS8, dsp.CS8: CU8} {
			better, wrong := Check([][]byte{truth.Encode(nil, burst), truth.Encode(nil, band)}, stated)
			assert.True(t, wrong, "%s at %g", truth, level)
			assert.Equal(t, Of(truth), better.Type)
		}
	}
}

func TestCheckSeesACommonTypeUnderARareName(t *testing.T) {
	samples := scene{noise: 0.03}.samples(rand.New(rand.NewPCG(11, 11)), 2048)
	for truth, names := range map[dsp.Format][]string{dsp.CS16: {"cs16_be", "cs32"}, dsp.CF32: {"cf32_be", "cs32", "cf64"}} {
		for _, name := range names {
			stated, _ := Parse(name)
			better, wrong := Check([][]byte{truth.Encode(nil, samples)}, stated)
			assert.True(t, wrong, "%s called %s", truth, name)
			assert.Equal(t, Reading{Type: Of(truth)}, better, name)
		}
	}
}

func TestCheckSeesLoudWordsCalledBytes(t *testing.T) {
	better, wrong := Check([][]byte{dsp.CS16.Encode(nil, scene{noise: 0.35}.samples(rand.New(rand.NewPCG(12, 12)), 1536))}, CU8)
	assert.True(t, wrong)
	assert.Equal(t, CS16, better.Type)
}

func TestCheckSeesLoudBytesCalledWords(t *testing.T) {
	better, wrong := Check([][]byte{dsp.CU8.Encode(nil, scene{noise: 0.28}.samples(rand.New(rand.NewPCG(13, 13)), 3072))}, CS16)
	assert.True(t, wrong)
	assert.Equal(t, CU8, better.Type)
}

func TestCheckSeesASlip(t *testing.T) {
	samples := scene{noise: 0.05}.samples(rand.New(rand.NewPCG(5, 5)), 2048)
	for f, lost := range map[dsp.Format]int{dsp.CS16: 1, dsp.CF32: 3} {
		better, wrong := Check([][]byte{f.Encode(nil, samples)[lost:]}, Of(f))
		assert.True(t, wrong, f)
		assert.Equal(t, Reading{Type: Of(f), Skip: 1}, better)
	}
}

func TestOneQuietWindowOutweighsOddOnes(t *testing.T) {
	samples := scene{noise: 0.03}.samples(rand.New(rand.NewPCG(6, 6)), 2048)
	_, wrong := Check([][]byte{dsp.CS8.Encode(nil, samples), dsp.CU8.Encode(nil, samples)}, CU8)
	assert.False(t, wrong)
}

func TestMono(t *testing.T) {
	var doubled []byte
	for i := range 200 {
		doubled = append(doubled, byte(i), 1, byte(i), 1)
	}
	assert.True(t, Mono([][]byte{doubled}, CS16))
	assert.False(t, Mono([][]byte{doubled}, CS8))
	samples := scene{noise: 0.01}.samples(rand.New(rand.NewPCG(9, 9)), 200)
	assert.False(t, Mono([][]byte{dsp.CS16.Encode(nil, samples)}, CS16))
	for i, x := range samples {
		samples[i] = complex(real(x), 0)
	}
	assert.True(t, Mono([][]byte{dsp.CS16.Encode(nil, samples)}, CS16), "a silent channel")
	assert.False(t, Mono([][]byte{bytes.Repeat([]byte{128}, 4096)}, CU8), "silence")
}

// Every start of roam pays for this.
func BenchmarkCheck(b *testing.B) {
	samples := scene{noise: 0.05}.samples(rand.New(rand.NewPCG(8, 8)), 3072)
	for _, f := range formats {
		windows := slices.Repeat([][]byte{f.Encode(nil, samples)[:6<<10]}, 8)
		b.Run(f.String(), func(b *testing.B) {
			for b.Loop() {
				Check(windows, Of(f))
			}
		})
	}
}

func FuzzCheck(f *testing.F) {
	f.Add(dsp.CS8.Encode(nil, scene{noise: 0.05}.samples(rand.New(rand.NewPCG(7, 7)), 600)))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, format := range formats {
			if better, wrong := Check([][]byte{data}, Of(format)); wrong {
				assert.NotEqual(t, Reading{Type: Of(format)}, better, "the remedy is to change nothing")
			}
		}
	})
}
