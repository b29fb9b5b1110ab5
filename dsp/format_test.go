package dsp

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFormatNames(t *testing.T) {
	for name, size := range map[string]int{"cu8": 2, "cs8": 2, "cs16": 4, "cf32": 8} {
		f, err := ParseFormat(strings.ToUpper(name))
		require.NoError(t, err)
		require.Equal(t, name, f.String())
		require.Equal(t, size, f.Size())
	}
	_, err := ParseFormat("")
	require.ErrorContains(t, err, "use cu8, cs8, cs16 or cf32")
	for _, invalid := range []Format{0, CF32 + 1} {
		require.Zero(t, invalid.Size())
		require.Contains(t, invalid.String(), "Format(")
		require.Empty(t, invalid.Decode(nil, make([]byte, 8)))
		require.Empty(t, invalid.Encode(nil, make([]complex64, 8)))
	}
}

func TestDecodeScales(t *testing.T) {
	for _, c := range []struct {
		format Format
		raw    []byte
		want   complex64
	}{
		{CU8, []byte{0, 128}, -127.5/128 + 0.5i/128},
		{CU8, []byte{255, 127}, 127.5/128 - 0.5i/128},
		{CS8, []byte{0x80, 0x7f}, -1 + 127i/128},
		{CS16, []byte{0, 0x80, 1, 0}, -1 + 1i/32768},
		{CF32, []byte{0, 0, 0xc0, 0x7f, 0, 0, 0x20, 0xc1}, -10i},                  // NaN
		{CF32, []byte{0xff, 0xff, 0x7f, 0x7f, 0, 0, 0x80, 0xff}, math.MaxFloat32}, // minus infinity
	} {
		eachPath(t, c.format.String(), func(t *testing.T) {
			withOddByte := append(slices.Repeat(c.raw, 9), 1)
			require.Equal(t, slices.Repeat([]complex64{c.want}, 9), c.format.Decode(nil, withOddByte))
		})
	}
}

func TestEncodeRoundsAndClamps(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	src := []complex64{1.6/128 - 1.4i/128, 2 - 2i, complex(nan, -inf)}
	require.Equal(t, []byte{129, 126, 255, 0, 128, 0}, CU8.Encode(nil, src))
	require.Equal(t, []byte{2, 0xff, 127, 0x81, 0, 0x81}, CS8.Encode(nil, src))
	require.Equal(t, []byte{0x9a, 1, 0x9a, 0xfe, 0xff, 0x7f, 1, 0x80, 0, 0, 1, 0x80}, CS16.Encode(nil, src))
}

func FuzzDecode(f *testing.F) {
	for format := range byte(6) {
		f.Add(format, noiseBytes(1, 333))
	}
	f.Fuzz(func(t *testing.T, number byte, raw []byte) {
		format := Format(number)
		samples := format.Decode(nil, raw)
		again := format.Decode(nil, format.Encode(nil, samples))
		require.Len(t, again, len(samples))
		if size := format.Size(); size > 0 {
			require.Len(t, samples, len(raw)/size)
		}
		for i, x := range samples {
			clamped := real(x) == -1 || imag(x) == -1
			require.True(t, energy(x) < math.Inf(1) && (again[i] == x || clamped), "%v came back as %v", x, again[i])
		}
	})
}

func BenchmarkFormat(b *testing.B) {
	const n = 16384
	samples := noise(1, n)
	for f := CU8; f <= CF32; f++ {
		raw, dst := f.Encode(nil, samples), make([]complex64, 0, n)
		benchPaths(b, "decode/"+f.String(), n, func() { f.Decode(dst, raw) })
	}
}
