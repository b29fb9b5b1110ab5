package fec

import (
	"bytes"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

// frameSizes end at every place in a block. They go up and down to reuse scratch space.
func frameSizes() []int {
	if testing.Short() {
		return []int{1, 25, 3, 8}
	}
	return []int{1, 70, 2, 1027, 3, 4, 5, 6, 7, 8, 16}
}

func TestDecodeAgreesWithFloat(t *testing.T) {
	var d Decoder
	for _, n := range frameSizes() {
		for name, soft := range awkwardFrames(seeded(n), n) {
			want := append([]byte("kept"), floatDecode(floats(soft))...)
			require.Equal(t, want, d.Decode([]byte("kept"), soft), "%s, %d bytes", name, n)
		}
	}
}

// The code's free distance is 10.
func TestDecodeMendsAnyFourErrors(t *testing.T) {
	var d Decoder
	rapid.Check(t, func(t *rapid.T) {
		data := rapid.SliceOfN(rapid.Byte(), 1, 40).Draw(t, "data")
		strength := rapid.Int8Range(1, 127).Draw(t, "strength")
		var soft []int8
		for _, bit := range Encode(nil, data) {
			soft = append(soft, (2*int8(bit)-1)*strength)
		}
		for range 4 {
			soft[rapid.IntRange(0, len(soft)-1).Draw(t, "error")] *= -1
		}
		require.Equal(t, data, d.Decode(nil, soft))
	})
}

func TestExtrinsicAgreesWithFloat(t *testing.T) {
	var d Decoder
	for _, n := range frameSizes() {
		for name, soft := range awkwardFrames(seeded(n), n) {
			want := append([]int8{42}, floatExtrinsic(soft)...)
			require.Equal(t, want, d.Extrinsic([]int8{42}, soft), "%s, %d bytes", name, n)
		}
	}
}

func TestExtrinsicAgreesWithBruteForce(t *testing.T) {
	soft := quantise(transmit(seeded(1), []byte{0xA7}, 1), 8)
	for i, got := range new(Decoder).Extrinsic(nil, soft) {
		best := [2]int{math.MinInt, math.MinInt}
		for b := range 256 {
			data := []byte{byte(b)}
			bit := Encode(nil, data)[i]
			best[bit] = max(best[bit], score(data, soft))
		}
		assert.Equal(t, best[1]-best[0], int(soft[i])+int(got), "bit %d", i)
	}
}

func TestWarmDecoderDoesNotAllocate(t *testing.T) {
	var d Decoder
	soft := noisyFrame(seeded(1), 70, 1)
	data, extrinsic := make([]byte, 0, 70), make([]int8, 0, len(soft))
	assert.Zero(t, testing.AllocsPerRun(2, func() {
		d.Decode(data, soft)
		d.Extrinsic(extrinsic, soft)
		d.List(data, soft, 512, refuse)
	}))
}

func TestPartOfAFrameIsRefused(t *testing.T) {
	for _, n := range []int{0, 27, 29, 32} {
		assert.Panics(t, func() { new(Decoder).Decode(nil, make([]int8, n)) }, "%d soft bits", n)
	}
}

// Both decoders meet the same noise, at 10% packet error. Given 0.05 dB more
// signal, Decode must lose fewer frames than the float decoder.
func TestSensitivityIsWithinATwentiethOfADecibelOfFloat(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation; the kernels are tested against their twins")
	}
	const frames, ebN0dB, margin = 1000, 2.65, 0.05
	var d Decoder
	var floatLost, lost, lostWithMargin int
	for seed := range frames {
		data := randomBytes(seeded(-1-seed), 70)
		received := transmit(seeded(seed), data, ebN0dB)
		floatLost += differs(data, floatDecode(received))
		lost += differs(data, d.Decode(nil, quantise(received, 32)))
		lostWithMargin += differs(data, d.Decode(nil, quantise(transmit(seeded(seed), data, ebN0dB+margin), 32)))
	}
	t.Logf("of %d frames, float lost %d; Decode lost %d, and %d with %g dB more", frames, floatLost, lost, lostWithMargin, margin)
	assert.InDelta(t, 0.10, float64(floatLost)/frames, 0.03)
	assert.Less(t, lostWithMargin, floatLost)
}

func differs(a, b []byte) int {
	if bytes.Equal(a, b) {
		return 0
	}
	return 1
}
