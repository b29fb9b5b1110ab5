package units

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]float64{
		"0": 0, "48000": 48e3, "250k": 250e3, "250K": 250e3, "2.4M": 2.4e6, "2.4m": 2.4e6, "433.075MHz": 433075000,
		"1.2G": 1.2e9, "2e6": 2e6, "2.5E-1k": 250, "-25kHz": -25e3, "+12.5k": 12500, "2.048 MS/s": 2.048e6, "1Msps": 1e6,
	} {
		got, err := Parse(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "k", "Hz", "fast", "NaN", "inf", "1e999", "1e", "2,4M", "2.4MM", "0x1p4", "1 2", "1hzhz"} {
		_, err := Parse(text)
		assert.ErrorContains(t, err, "write one like", text)
	}
}

func TestWriting(t *testing.T) {
	assert.Equal(t, "433.5 MHz", Frequency(433.5e6))
	assert.Equal(t, "-12.5 kHz", Frequency(-12500.2))
	assert.Equal(t, "0 Hz", Frequency(-0.2))
	assert.Equal(t, "2.048 MS/s", Rate(2.048e6))
	assert.Equal(t, "1M", Short(999999.9))
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		hz := float64(rapid.Int64Range(-6e9, 6e9).Draw(t, "hz"))
		for _, text := range []string{Frequency(hz), Rate(hz), Short(hz)} {
			var got Hertz
			require.NoError(t, got.UnmarshalText([]byte(text)))
			require.Equal(t, hz, float64(got), text)
		}
	})
}
