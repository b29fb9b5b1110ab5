package fec

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/internal/testenv"
)

// digits writes bits as a string of 0 and 1.
func digits(bits []byte) string {
	text := make([]byte, len(bits))
	for i, bit := range bits {
		text[i] = '0' + bit
	}
	return string(text)
}

func TestEncodeGivesThePolynomialsForOneBit(t *testing.T) {
	// 171 and 133 octal, a bit from each in turn.
	assert.Equal(t, "11101111000111"+"00000000000000", digits(Encode(nil, []byte{0x80})))
	assert.Equal(t, "1"+"00000000000000"+"11101111000111", digits(Encode([]byte{1}, []byte{0x01})))
	assert.Equal(t, 60, CodedLen(3))
}

func TestInterleavingOfTheHeader(t *testing.T) {
	order := Interleaving([]uint16{99}, 60)
	assert.Len(t, order, 61)
	assert.Equal(t, []uint16{99, 0, 55, 21, 42, 8}, order[:6])
}

func TestInterleavingFollowsItsDefinition(t *testing.T) {
	for _, n := range []int{0, 1, 2, 3, 28, 88, 89, 90, 987, 988, CodedLen(1027), 1 << 16} {
		g, f := int64(1), int64(1)
		for f < int64(n) {
			g, f = f, f+g
		}
		want := []uint16{}
		for j := range f {
			if index := j * g % f; index < int64(n) {
				want = append(want, uint16(index))
			}
		}
		assert.Equal(t, want, Interleaving([]uint16{}, n), "%d bits", n)
	}
}

func TestPN9(t *testing.T) {
	for _, from := range []int{0, 511, 40 * 511} {
		var start uint64
		for i := range 64 {
			start = start<<1 | uint64(PN9(from+i))
		}
		assert.Equal(t, uint64(0xFF87B859B7A1CC24), start, "from bit %d", from)
	}
	for n := 9; n < 2*511; n++ {
		require.Equal(t, PN9(n-4)^PN9(n-9), PN9Period()[n%511], "bit %d", n)
	}
}

func TestReferenceVectors(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "vectors", "air.json"))
	require.NoError(t, err)
	var vectors []map[string]any
	require.NoError(t, json.Unmarshal(text, &vectors))

	checked := 0
	for _, v := range vectors {
		if v["mode"] == "plain" {
			continue
		}
		var air []byte
		for _, part := range []string{"header", "body"} {
			data, err := hex.DecodeString(v[part].(string))
			require.NoError(t, err)
			coded, start := Encode(nil, data), len(air)
			assert.Equal(t, v[part+"_coded"], digits(coded), v["name"])
			for _, index := range Interleaving(nil, len(coded)) {
				air = append(air, coded[index])
			}
			assert.Equal(t, v[part+"_interleaved"], digits(air[start:]), v["name"])
		}
		for i := range air {
			air[i] ^= PN9(i)
		}
		assert.Equal(t, bitsOnAir(v["levels"].(string), v["mode"] == "4fsk"), digits(air), v["name"])
		checked++
	}
	assert.NotZero(t, checked)
}

// bitsOnAir returns the bits between a coded burst's lead and its tail.
func bitsOnAir(levels string, fourTones bool) (bits string) {
	const lead, header, tail = 64, 60, 2
	symbols := strings.Fields(levels)
	for i, level := range symbols[lead : len(symbols)-tail] {
		if fourTones && i >= header {
			bits += map[string]string{"-3": "00", "-1": "01", "+1": "11", "+3": "10"}[level]
		} else {
			bits += map[string]string{"-1": "0", "+1": "1"}[level]
		}
	}
	return bits
}
