package demod

import (
	"sync"

	"github.com/roamsdr/roam/internal/fec"
	"github.com/roamsdr/roam/modem/internal/air"
)

const (
	// softPerNat is the scale of coherent soft bits, which are log-likelihood ratios.
	softPerNat = 8
	// sliceScale is the size of a clean soft bit that was made from powers alone.
	sliceScale = 40
)

// whitening is -1 for each bit after the lead that is sent inverted, and +1 for the others.
var whitening = sync.OnceValue(func() []int8 {
	longest := air.Layout{Mode: air.FSK2, Bytes: air.MaxFrame}
	signs := make([]int8, air.HeaderSymbols+longest.BodyBits())
	period := fec.PN9Period()
	for i, bit := range period {
		signs[i] = 1 - 2*int8(bit)
	}
	for i := len(period); i < len(signs); i += len(period) {
		copy(signs[i:], signs[:len(period)])
	}
	return signs
})

// order returns the interleaver for n coded bits. Those of the header and of the last body are kept.
func (d *Decoder) order(n int) []uint16 {
	kept := &d.bodyOrder
	if n == air.HeaderSymbols {
		kept = &d.headerOrder
	}
	if len(*kept) != n {
		*kept = fec.Interleaving((*kept)[:0], n)
	}
	return *kept
}

// deinterleave undoes the whitening and the interleaving of soft bits that start so far after the lead.
func (d *Decoder) deinterleave(soft []int8, after int) []int8 {
	d.coded = resize(d.coded, len(soft))
	coded, signs := d.coded, whitening()[after:][:len(soft)]
	for i, to := range d.order(len(soft))[:len(soft)] {
		coded[to] = soft[i] * signs[i]
	}
	return coded
}

// interleave is the inverse of deinterleave for a body, and scales each bit.
func (d *Decoder) interleave(dst []float32, coded []int8, scale float32) {
	signs := whitening()[air.HeaderSymbols:][:len(coded)]
	for i, from := range d.order(len(coded)) {
		dst[i] = scale * float32(coded[from]*signs[i])
	}
}

// pack appends the bytes that the signs of a plain burst's soft bits spell.
func pack(dst []byte, soft []int8, unwhitened bool) []byte {
	signs := whitening()
	for i := 0; i+8 <= len(soft); i += 8 {
		b := ^signBits(soft[i:])
		if !unwhitened {
			b ^= signBits(signs[i:])
		}
		dst = append(dst, b)
	}
	return dst
}

// signBits gathers the top bits of eight values, the first one highest.
func signBits(v []int8) byte {
	_ = v[7]
	word := uint64(byte(v[0])) | uint64(byte(v[1]))<<8 | uint64(byte(v[2]))<<16 | uint64(byte(v[3]))<<24 |
		uint64(byte(v[4]))<<32 | uint64(byte(v[5]))<<40 | uint64(byte(v[6]))<<48 | uint64(byte(v[7]))<<56
	return byte(word >> 7 & 0x0101010101010101 * 0x8040201008040201 >> 56)
}
