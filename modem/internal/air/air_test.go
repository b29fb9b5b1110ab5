package air

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/internal/fec"
	"github.com/roamsdr/roam/internal/testenv"
	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func digits(bits []byte) string {
	var s strings.Builder
	for _, bit := range bits {
		s.WriteByte('0' + bit)
	}
	return s.String()
}

func TestEveryStepMatchesTheVectors(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "vectors", "air.json"))
	require.NoError(t, err)
	var vectors []map[string]any
	require.NoError(t, json.Unmarshal(text, &vectors))
	require.NotEmpty(t, vectors)
	for _, v := range vectors {
		t.Run(v["name"].(string), func(t *testing.T) {
			data, err := hex.DecodeString(v["packet"].(string))
			require.NoError(t, err)
			layout := Layout{Mode: map[any]Mode{"plain": Plain, "2fsk": FSK2, "4fsk": FSK4}[v["mode"]], Bytes: len(data)}
			if layout.Mode != Plain {
				link := frame.Link{Sender: uint16(v["node"].(float64)), Protocol: frame.RoamEN, Packed: strings.HasSuffix(v["name"].(string), "packed"), Packet: data}
				data, err = link.MarshalBinary()
				require.NoError(t, err)
				assert.Equal(t, v["link_frame"], hex.EncodeToString(data))
				layout.Bytes = len(data)
				header := layout.Header()
				for name, part := range map[string][]byte{"header": header[:], "body": Body(data)} {
					assert.Equal(t, v[name], hex.EncodeToString(part))
					assert.Equal(t, v[name+"_coded"], digits(fec.Encode(nil, part)))
					sent := protect(part, 0)
					whiten(sent, 0)
					assert.Equal(t, v[name+"_interleaved"], digits(sent))
				}
			}
			assert.Equal(t, "["+v["levels"].(string)+"]", fmt.Sprintf("%+d", layout.Levels(data)))
			assert.InDelta(t, v["airtime_ms"], float64(layout.Symbols())*1000/Baud, 0.006)
		})
	}
}

func TestHeaderSurvivesAndShowsDamage(t *testing.T) {
	assert.Equal(t, [3]byte{0x20, 0x29, 0xa6}, Layout{Mode: FSK4, Bytes: 41}.Header())
	rapid.Check(t, func(t *rapid.T) {
		layout := Layout{Mode: Mode(rapid.IntRange(0, 15).Draw(t, "mode")), Bytes: rapid.IntRange(0, 4095).Draw(t, "bytes")}
		header := layout.Header()
		got, ok := ParseHeader(header)
		require.True(t, ok)
		require.Equal(t, layout, got)
		bit := rapid.IntRange(0, 23).Draw(t, "bit")
		header[bit/8] ^= 1 << (bit % 8)
		_, ok = ParseHeader(header)
		require.False(t, ok)
	})
}

// The reference filters a finely sampled frequency with a Gaussian, and integrates it.
func TestWaveformIsGaussianFSK(t *testing.T) {
	const fine = 200
	levels := []int8{1, -1, 1, 3, -3, -3, 3, -1, 1, 1, -3, 1, -1}
	for _, c := range []struct{ bt, index float64 }{{1, 1}, {0.5, 1.02}} {
		wave := NewWaveform(levels, NewPulse(c.bt), c.index)
		sigma := math.Sqrt(math.Ln2) / (2 * math.Pi * c.bt)
		_, turns := wave.At(2)
		for i := 2 * fine; i < (len(levels)-2)*fine; i++ {
			envelope, got := wave.At(float64(i) / fine)
			require.InDelta(t, turns, got, 2e-4, "BT %v at %d", c.bt, i)
			require.Equal(t, float32(1), envelope)
			for j := range len(levels) * fine {
				z := float64(i-j) / fine / sigma
				turns += c.index / 2 * float64(levels[j/fine]) * math.Exp(-z*z/2) / (sigma * math.Sqrt(2*math.Pi)) / fine / fine
			}
		}
	}
}

func TestEnvelopeRisesAndFallsAsSineSquared(t *testing.T) {
	wave := NewWaveform(make([]int8, 10), StandardPulse(), 1)
	for at, want := range map[float64]float64{-1: 0, 0: 0, 0.5: 0.1464, 1: 0.5, 2: 1, 8: 1, 9: 0.5, 9.5: 0.1464, 10: 0} {
		got, _ := wave.At(at)
		assert.InDelta(t, want, got, 1e-4, "at %v", at)
	}
}

func TestPhasor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		turns := rapid.Float64Range(-1e6, 1e6).Draw(t, "turns")
		require.Less(t, cmplx.Abs(complex128(Phasor(1, turns))-cmplx.Rect(1, 2*math.Pi*turns)), 2e-7)
	})
}
