package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
)

// A bench hands a kernel its arguments. The same seed gives the same values,
// wherever they are put.
type bench struct {
	rng    *rand.Rand
	place  func(bytes, align int) []byte
	odd    []float32 // if any, values that take the place of some floats
	stint  int       // the number of the slice, from 1, to make one element short
	slices int       // how many have been made
}

func newBench(place func(bytes, align int) []byte) *bench {
	return &bench{rng: rand.New(rand.NewPCG(1, 2)), place: place}
}

// offsetBy places each slice so many steps of its alignment past a cache line.
func offsetBy(steps int) func(bytes, align int) []byte {
	return func(bytes, align int) []byte {
		b := make([]byte, 64+steps*align+bytes+64)
		return b[int(-uintptr(unsafe.Pointer(&b[0]))&63)+steps*align:]
	}
}

// blank returns n zeros, with no spare capacity.
func blank[T any](b *bench, n int) []T {
	if b.slices++; b.slices == b.stint {
		n--
	}
	if n == 0 {
		return nil
	}
	var v T
	memory := b.place(n*int(unsafe.Sizeof(v)), int(unsafe.Alignof(v)))
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(memory))), n)
}

func filled[T any](b *bench, n int, value func() T) []T {
	s := blank[T](b, n)
	for i := range s {
		s[i] = value()
	}
	return s
}

// float is within ±1.
func (b *bench) float() float32 {
	if len(b.odd) > 0 && (b.odd[0] == 0 || b.rng.IntN(8) == 0) {
		return b.odd[b.rng.IntN(len(b.odd))]
	}
	return 2*b.rng.Float32() - 1
}

func (b *bench) size() float32     { return float32(math.Abs(float64(b.float()))) }
func (b *bench) sample() complex64 { return complex(b.float(), b.float()) }
func (b *bench) tones() Tones      { return Tones{b.sample(), b.sample(), b.sample(), b.sample()} }
func (b *bench) level() int16      { return int16(b.rng.IntN(513) - 256) }

// odds is usually within a few nats, and sometimes overwhelming.
func (b *bench) odds() float32 { return 60 * b.float() * b.float() * b.float() * b.float() }

func (b *bench) octet() (o Octet) {
	for i := range OctetSymbols {
		for a := range o.y {
			o.y[a].set(i, b.sample())
			o.odds[a][i], o.chance[a][i] = b.odds(), b.size()
		}
		for _, p := range []*phasors{&o.heard, &o.twist, &o.flat, &o.gain} {
			p.set(i, b.sample())
		}
		o.turned[i], o.present[i] = b.float(), 1
	}
	return o
}

// A trial is one call of a kernel, ready to be made.
type trial struct {
	run    func()
	result func() []float64
}

func numbers[T int8 | uint8 | int16 | int32 | float32](s ...T) []float64 {
	all := make([]float64, len(s))
	for i, v := range s {
		all[i] = float64(v)
	}
	return all
}

// floats flattens values that consist of float32s.
func floats[T any](s []T) []float64 {
	var v T
	return numbers(unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(v))/4)...)
}

func (t trial) outcome() []float64 {
	t.run()
	return t.result()
}

// assertClose allows float32's rounding. Whole numbers may instead be off by
// one, but only as rarely as rounding explains.
func assertClose(t *testing.T, want, got []float64, rounded bool, context ...any) {
	t.Helper()
	if !assert.Len(t, got, len(want), fmt.Sprint(context...)) {
		return
	}
	allowance := 1 + len(want)/500
	for i, w := range want {
		miss := math.Abs(got[i] - w)
		if rounded && miss == 1 && allowance > 0 {
			allowance--
		} else if !(miss <= 2e-5*(1+math.Abs(w))) {
			t.Errorf("%s: value %d is %g, want %g", fmt.Sprint(context...), i, got[i], w)
			return
		}
	}
}

func multiples(of, upTo int) (all []int) {
	for n := 0; n <= upTo; n += of {
		all = append(all, n)
	}
	return all
}
