package dsp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func noiseBytes(seed uint64, n int) []byte {
	rng := rand.New(rand.NewPCG(seed, 0))
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(rng.Uint32())
	}
	return b
}

// agree runs a kernel with and without assembly, at every alignment and tail.
func agree(t *testing.T, tolerance float64, kernel func(dst []complex64, offset int)) {
	t.Helper()
	if len(paths()) == 1 {
		t.Skip("no assembly to compare")
	}
	for offset := range 8 {
		for n := range 35 {
			got, check := fenced(t, offset, n)
			want := make([]complex64, n)
			onPath("vector", func() { kernel(got, offset) })
			onPath("go", func() { kernel(want, offset) })
			check()
			for i := range want {
				if !(math.Sqrt(energy(got[i]-want[i])) <= tolerance) {
					t.Fatalf("offset %d, output %d of %d: got %v, want %v", offset, i, n, got[i], want[i])
				}
			}
		}
	}
}

func TestDecodeMatchesTwin(t *testing.T) {
	src := noiseBytes(1, 4096)
	for i := 0; i < len(src); i += 7 {
		copy(src[i:], []byte{0x80, 0x7f}) // many of the floats are then NaN or infinite
	}
	for f := CU8; f <= CF32; f++ {
		agree(t, 0, func(dst []complex64, offset int) { f.Decode(dst[:0], src[301*offset:][:len(dst)*f.Size()]) })
	}
}

func TestMixMatchesTwin(t *testing.T) {
	src, turns := noise(1, 50), noise(2, 50)
	agree(t, 1e-6, func(dst []complex64, offset int) { mix(dst, src[offset:], turns[7-offset:], 0.6-0.8i) })
}

func TestBlendMatchesTwin(t *testing.T) {
	src, rows := noise(1, 100), make([]float32, 200)
	for i, x := range noise(2, len(rows)) {
		rows[i] = real(x)
	}
	agree(t, 1e-5, func(dst []complex64, offset int) {
		for i := range dst {
			dst[i] = blend(src[offset:][:blendGroup*(1+i%7)], rows[i:], float32(i)/35)
		}
	})
}

func TestFIRMatchesTwin(t *testing.T) {
	src, taps := noise(1, 500), noise(2, 60)
	for _, span := range []int{4, 8, 44} {
		for _, stride := range []int{1, 3, 8} {
			agree(t, 1e-5, func(dst []complex64, offset int) { fir(dst, src[offset:], taps[7-offset:][:span], stride) })
		}
	}
}

func TestFIRBytesMatchesTwin(t *testing.T) {
	src := noiseBytes(1, 1500)
	for _, f := range []Format{CU8, CS8} {
		for _, span := range []int{16, 32, 80} {
			taps := newByteTaps(folded(noise(2, span/2)))
			for _, stride := range []int{2, 5, 16} {
				agree(t, 0, func(dst []complex64, offset int) { firBytes(dst, f, src[offset:], taps, stride) })
			}
		}
	}
}

// folded completes a filter of the kind that byteTaps holds.
func folded(half []complex64) []complex64 {
	taps := slices.Clone(half)
	for _, h := range slices.Backward(half) {
		taps = append(taps, complex(real(h), -imag(h)))
	}
	return taps
}

func TestFIRBytesDoesNotOverflow(t *testing.T) {
	const span = 4096
	taps := newByteTaps(folded(slices.Repeat([]complex64{1 + 1i}, span/2)))
	worst := append(slices.Repeat([]complex64{-1 + 1i}, span/2), slices.Repeat([]complex64{-1 - 1i}, span/2)...)
	eachPath(t, "full scale", func(t *testing.T) {
		for _, f := range []Format{CU8, CS8} {
			got := make([]complex64, 4)
			firBytes(got, f, f.Encode(nil, worst), taps, 0)
			if want := slices.Repeat([]complex64{-2 * span}, 4); relativeError(got, want) > 0.01 {
				t.Errorf("%v: got %v, want %v", f, got, want)
			}
		}
	})
}
