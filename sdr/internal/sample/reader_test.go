package sample

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/dsp"
	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

var typeNames = []string{
	"cu8", "cs8", "cs16", "cs16_be", "cu16", "cu16_be", "cs24", "cs24_be",
	"cs32", "cs32_be", "cu32", "cu32_be", "cf32", "cf32_be", "cf64", "cf64_be",
}

// store appends x, a multiple of 1/128 within full scale, as one value of type t.
func store(dst []byte, t Type, x float64) []byte {
	var bits uint64
	switch {
	case t.Kind == Float && t.Bits == 32:
		bits = uint64(math.Float32bits(float32(x)))
	case t.Kind == Float:
		bits = math.Float64bits(x)
	case t.Kind == Signed:
		bits = uint64(int64(math.Ldexp(x, t.Bits-1)))
	default:
		bits = uint64(math.Ldexp(x+1, t.Bits-1))
	}
	value := binary.LittleEndian.AppendUint64(nil, bits)[:t.Bits/8]
	if t.BigEndian {
		slices.Reverse(value)
	}
	return append(dst, value...)
}

func TestParse(t *testing.T) {
	for _, name := range typeNames {
		typ, ok := Parse(name)
		assert.True(t, ok, name)
		assert.Equal(t, name, typ.String())
	}
	for name, want := range map[string]Type{"ci16_le": CS16, "CI8": CS8, "sc16": CS16, "fc32": CF32, "uc8": CU8, "cu8_le": CU8} {
		got, _ := Parse(name)
		assert.Equal(t, want, got, name)
	}
	for _, name := range []string{"", "c", "cs", "cs+8", "cs08", "cf16", "cs64", "rf32_le", "c16", "wav"} {
		_, ok := Parse(name)
		assert.False(t, ok, name)
	}
}

func TestEveryTypeReadsAsItsValues(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		typ, _ := Parse(rapid.SampledFrom(typeNames).Draw(t, "type"))
		swap := rapid.Bool().Draw(t, "swap")
		var stored []byte
		var want []complex64
		for range rapid.IntRange(0, 40).Draw(t, "samples") {
			i, q := float64(rapid.Int8().Draw(t, "i"))/128, float64(rapid.Int8().Draw(t, "q"))/128
			stored = store(store(stored, typ, i), typ, q)
			if swap {
				i, q = q, i
			}
			if typ == CU8 {
				i, q = i+0.5/128, q+0.5/128
			}
			want = append(want, complex64(complex(i, q)))
		}
		var r io.Reader = NewReader(bytes.NewReader(stored), typ, swap, nil)
		if rapid.Bool().Draw(t, "by the byte") {
			r = iotest.OneByteReader(r)
		}
		got, err := io.ReadAll(r)
		require.NoError(t, err)
		assert.Equal(t, want, typ.Format().Decode(nil, got))
	})
}

// readFloats reads each block of values with one Read.
func readFloats(t *testing.T, bits int, blocks ...[]float64) (values []complex64, shift int) {
	typ := Type{Kind: Float, Bits: bits}
	var readers []io.Reader
	for _, block := range blocks {
		var stored []byte
		for _, x := range block {
			stored = store(stored, typ, x)
		}
		readers = append(readers, bytes.NewReader(stored))
	}
	var got bytes.Buffer
	got.Grow(1 << 16)
	_, err := got.ReadFrom(NewReader(io.MultiReader(readers...), typ, false, func(s int) { shift = s }))
	require.NoError(t, err)
	return dsp.CF32.Decode(nil, got.Bytes()), shift
}

func TestOnlyWildScalesAreChanged(t *testing.T) {
	for _, c := range []struct {
		bits  int
		scale float64
		wild  bool
	}{
		{32, 1, false}, {32, 1e-11, false}, {32, 1 << 31, false}, {64, 1e-9, false},
		{32, 1e-30, true}, {32, 1e30, true}, {32, 0x1p-140, true}, {64, 1e300, true}, {64, 1e-300, true}, {64, 0x1p-1070, true},
	} {
		got, shift := readFloats(t, c.bits, make([]float64, 200), slices.Repeat([]float64{c.scale, -c.scale / 2}, 100))
		assert.Equal(t, c.wild, shift != 0, c)
		last := got[len(got)-1]
		assert.InEpsilon(t, math.Ldexp(c.scale, shift), real(last), 1e-6, c)
		assert.InEpsilon(t, -2, real(last)/imag(last), 1e-6, c)
		assert.True(t, real(last) > 1e-12 && real(last) < 1e12, c)
	}
}

func TestOddValuesDoNotSetTheScale(t *testing.T) {
	normal := slices.Repeat([]float64{0.5, -0.25}, 100)
	for name, start := range map[string][][]float64{
		"a filter's tail": {slices.Repeat([]float64{1e-40}, 100)},
		"a few spikes":    {append([]float64{3e38, 3e38, math.NaN(), math.Inf(1)}, normal...)},
	} {
		got, _ := readFloats(t, 32, append(start, normal)...)
		assert.Equal(t, complex64(0.5-0.25i), got[len(got)-1], name)
	}
}
