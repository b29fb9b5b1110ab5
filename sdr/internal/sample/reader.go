package sample

import (
	"encoding/binary"
	"io"
	"math"
	"math/bits"
	"slices"
)

// A Reader gives stored samples in their type's Format. If that is the type
// itself, they are read straight into the caller's buffer and left alone.
type Reader struct {
	stored io.Reader
	typ    Type
	swapIQ bool
	scaler scaler

	buffer []byte  // stored samples of another size than the output's
	sample [8]byte // for a caller with room for less than one
	rest   []byte  // what that caller has yet to take of it
}

// NewReader reads stored, which must return whole samples only. It calls
// rescaled, if not nil, on first multiplying floats by 2 to the power of shift.
func NewReader(stored io.Reader, t Type, swapIQ bool, rescaled func(shift int)) *Reader {
	return &Reader{stored: stored, typ: t, swapIQ: swapIQ, scaler: scaler{report: rescaled}}
}

func (r *Reader) Read(p []byte) (int, error) {
	size := r.typ.Format().Size()
	if len(r.rest) == 0 {
		if len(p) >= size {
			return r.read(p[:len(p)-len(p)%size])
		}
		n, err := r.read(r.sample[:size])
		if n == 0 {
			return 0, err
		}
		r.rest = r.sample[:n]
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

func (r *Reader) read(out []byte) (int, error) {
	const bufferSamples = 1 << 14
	inSize, outSize := r.typ.Size(), r.typ.Format().Size()
	in := out
	if inSize != outSize {
		if r.buffer == nil {
			r.buffer = make([]byte, bufferSamples*inSize)
		}
		in = r.buffer[:min(len(out)/outSize, bufferSamples)*inSize]
	}
	n, err := r.stored.Read(in)
	in, out = in[:n], out[:n/inSize*outSize]
	r.convert(out, in)
	if r.swapIQ {
		swapHalves(out, outSize)
	}
	return len(out), err
}

// convert fills out from in, which is the same memory if it is the same size.
func (r *Reader) convert(out, in []byte) {
	width := r.typ.Bits / 8
	if r.typ.BigEndian {
		reverseEach(in, width)
	}
	if r.typ.Kind == Unsigned && width > 1 {
		for top := width - 1; top < len(in); top += width {
			in[top] ^= 0x80
		}
	}
	switch {
	case r.typ.Kind == Float:
		r.scaler.convert(out, in, width)
	case width == 3:
		for i := range len(in) / 3 {
			v := int32(in[3*i])<<8 | int32(in[3*i+1])<<16 | int32(in[3*i+2])<<24
			putFloat(out, i, float32(v)/(1<<31))
		}
	case width == 4:
		for i := range len(in) / 4 {
			putFloat(out, i, float32(int32(binary.LittleEndian.Uint32(in[4*i:])))/(1<<31))
		}
	}
}

func reverseEach(p []byte, width int) {
	if width == 2 { // a whole sample at a time, as this is the common case
		for ; len(p) >= 4; p = p[4:] {
			binary.LittleEndian.PutUint32(p, bits.RotateLeft32(binary.BigEndian.Uint32(p), 16))
		}
		return
	}
	for value := range slices.Chunk(p, width) {
		slices.Reverse(value)
	}
}

func putFloat(p []byte, i int, x float32) {
	binary.LittleEndian.PutUint32(p[4*i:], math.Float32bits(x))
}

func swapHalves(p []byte, size int) {
	half := size / 2
	for start := 0; start < len(p); start += size {
		for i := start; i < start+half; i++ {
			p[i], p[i+half] = p[i+half], p[i]
		}
	}
}
