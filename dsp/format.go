package dsp

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Format is a layout of raw samples: I then Q, little-endian, with no header.
// The zero value is invalid.
type Format uint8

// The formats, with how a stored value x becomes a float.
const (
	CU8  Format = iota + 1 // unsigned bytes, as from an RTL-SDR: (x - 127.5) / 128
	CS8                    // signed bytes, as from a HackRF: x / 128
	CS16                   // signed 16-bit words: x / 32768
	CF32                   // 32-bit floats, as from GNU Radio: x
)

var formats = [...]struct {
	name string
	size int
}{CU8: {"cu8", 2}, CS8: {"cs8", 2}, CS16: {"cs16", 4}, CF32: {"cf32", 8}}

// ParseFormat returns the format called cu8, cs8, cs16 or cf32, in any case.
func ParseFormat(name string) (Format, error) {
	for f := CU8; f <= CF32; f++ {
		if strings.EqualFold(name, formats[f].name) {
			return f, nil
		}
	}
	return 0, fmt.Errorf("unknown sample format %q: use cu8, cs8, cs16 or cf32", name)
}

// String returns the name that ParseFormat takes.
func (f Format) String() string {
	if f.Size() == 0 {
		return fmt.Sprintf("Format(%d)", uint8(f))
	}
	return formats[f].name
}

// Size returns the bytes in one sample, I and Q together, or 0 if f is invalid.
func (f Format) Size() int {
	if int(f) >= len(formats) {
		return 0
	}
	return formats[f].size
}

// Decode appends the whole samples in src to dst, and ignores any part of one at
// the end. An I or Q that is NaN or infinite becomes 0, so that it cannot spread
// through a filter. An invalid format appends nothing.
func (f Format) Decode(dst []complex64, src []byte) []complex64 {
	if f.Size() == 0 {
		return dst
	}
	dst, out := extend(dst, len(src)/f.Size())
	switch f {
	case CU8, CS8:
		flip, zero := f.byteCoding()
		decode8(out, src, flip, zero)
	case CS16:
		decode16(out, src)
	case CF32:
		decode32(out, src)
	}
	return dst
}

// byteCoding describes both 8-bit formats as one: a byte x stands for
// (int8(x^flip) + zero) / 128.
func (f Format) byteCoding() (flip byte, zero float32) {
	if f == CU8 {
		return 0x80, 0.5
	}
	return 0, 0
}

// Encode appends the samples in src to dst. The integer formats round to the
// nearest step, clamp at full scale and take NaN as 0. The signed ones leave out
// their most negative value, so that clipping adds no DC. An invalid format
// appends nothing.
func (f Format) Encode(dst []byte, src []complex64) []byte {
	dst, out := extend(dst, len(src)*f.Size())
	switch f {
	case CU8:
		for i, x := range src {
			out[2*i] = byte(quantise(real(x), 128, 127.5, 0, 255))
			out[2*i+1] = byte(quantise(imag(x), 128, 127.5, 0, 255))
		}
	case CS8:
		for i, x := range src {
			out[2*i] = byte(quantise(real(x), 128, 0, -127, 127))
			out[2*i+1] = byte(quantise(imag(x), 128, 0, -127, 127))
		}
	case CS16:
		for i, x := range src {
			binary.LittleEndian.PutUint16(out[4*i:], uint16(quantise(real(x), 32768, 0, -32767, 32767)))
			binary.LittleEndian.PutUint16(out[4*i+2:], uint16(quantise(imag(x), 32768, 0, -32767, 32767)))
		}
	case CF32:
		for i, x := range src {
			binary.LittleEndian.PutUint32(out[8*i:], math.Float32bits(real(x)))
			binary.LittleEndian.PutUint32(out[8*i+4:], math.Float32bits(imag(x)))
		}
	}
	return dst
}

func quantise(x float32, scale, zero, lowest, highest float64) int32 {
	v := float64(x)*scale + zero
	switch {
	case v >= highest:
		v = highest
	case v <= lowest:
		v = lowest
	case math.IsNaN(v):
		v = zero
	}
	return int32(math.RoundToEven(v))
}

// extend lengthens s by n elements, and returns it and the new part.
func extend[T any](s []T, n int) (whole, added []T) {
	whole = slices.Grow(s, n)[:len(s)+n]
	return whole, whole[len(s):]
}

// byteValues holds int8(i)/128. Looking it up is quicker than converting.
var byteValues = func() (values [256]float32) {
	for i := range values {
		values[i] = float32(int8(i)) / 128
	}
	return values
}()

func decode8Go(dst []complex64, src []byte, flip byte, zero float32) {
	zero /= 128
	for i := range dst {
		x := (*[2]byte)(src[2*i : 2*i+2])
		dst[i] = complex(byteValues[x[0]^flip]+zero, byteValues[x[1]^flip]+zero)
	}
}

func decode16Go(dst []complex64, src []byte) {
	for i := range dst {
		x := binary.LittleEndian.Uint32(src[4*i : 4*i+4])
		dst[i] = complex(float32(int16(x))*(1.0/32768), float32(int16(x>>16))*(1.0/32768))
	}
}

func decode32Go(dst []complex64, src []byte) {
	for i := range dst {
		x := binary.LittleEndian.Uint64(src[8*i : 8*i+8])
		dst[i] = complex(finite(uint32(x)), finite(uint32(x>>32)))
	}
}

// finite returns the float with these bits, or 0 for NaN and the infinities.
func finite(bits uint32) float32 {
	const exponent = 0x7f800000
	if bits&exponent == exponent {
		bits = 0
	}
	return math.Float32frombits(bits)
}
