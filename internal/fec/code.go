// Package fec holds the channel code of the air interface: the K = 7, rate 1/2
// convolutional code with its decoders, the interleaver and the PN9 whitener.
//
// A soft bit is an int8 that is positive for 1, negative for 0 and zero when
// nothing is known. The decoders take them in coded order, not interleaved.
package fec

import (
	"math/bits"
	"slices"
)

const (
	memory = 6           // input bits that the encoder remembers, and zero bits that flush it
	states = 1 << memory // a state is the last six input bits, the newest lowest

	// Bit k of a polynomial taps the input of k steps ago.
	polyA = 0b1001111
	polyB = 0b1101101
)

// CodedLen returns the number of coded bits for dataBytes bytes of data.
func CodedLen(dataBytes int) int { return 2 * (8*dataBytes + memory) }

// outputs returns the two coded bits for the last seven input bits.
func outputs(register uint8) (a, b byte) {
	return byte(bits.OnesCount8(register&polyA) & 1), byte(bits.OnesCount8(register&polyB) & 1)
}

// Encode appends the CodedLen(len(data)) coded bits of data to dst, one to a byte.
func Encode(dst, data []byte) []byte {
	dst = slices.Grow(dst, CodedLen(len(data)))
	var register uint8
	for i := range 8*len(data) + memory {
		register <<= 1
		if i/8 < len(data) {
			register |= data[i/8] >> (7 - i%8) & 1
		}
		a, b := outputs(register)
		dst = append(dst, a, b)
	}
	return dst
}

// Interleaving appends to dst, for each of n positions on the air, the index of
// the coded bit that is sent there. n is at most 65536.
func Interleaving(dst []uint16, n int) []uint16 {
	stride, period := 1, 1 // neighbouring Fibonacci numbers
	for period < n {
		stride, period = period, stride+period
	}
	dst = slices.Grow(dst, n)
	order := dst[len(dst) : len(dst)+n]
	for sent, index := 0, 0; sent < len(order); {
		// Sign bits stand in for branches, which would follow no short pattern.
		order[sent] = uint16(index)
		sent -= (index - n) >> (bits.UintSize - 1)
		index += stride - period
		index += period & (index >> (bits.UintSize - 1))
	}
	return dst[:len(dst)+n]
}

var pn9 = func() (s [511]byte) {
	for n := range s {
		if n < 9 {
			s[n] = 1
		} else {
			s[n] = s[n-4] ^ s[n-9]
		}
	}
	return s
}()

// PN9 returns bit i of the whitening sequence, for any i from 0 up.
func PN9(i int) byte { return pn9[i%len(pn9)] }

// PN9Period returns one period of the whitening sequence, one bit to a byte.
// The array is shared and must not be changed.
func PN9Period() *[511]byte { return &pn9 }
