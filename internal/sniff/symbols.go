package sniff

import (
	"math"
	"slices"
)

const maxLevels = 4

func bitsPerSymbol(levels int) int { return max(1, levels/2) }

// toLevels maps bits to tones. With four, 00, 01, 11 and 10 run from the lowest to the highest.
func toLevels(bits []byte, levels int) []byte {
	if levels != 4 {
		return bits
	}
	symbols := make([]byte, len(bits)/2)
	for i := range symbols {
		symbols[i] = bits[2*i]<<1 | (bits[2*i] ^ bits[2*i+1])
	}
	return symbols
}

func toBits(symbols []byte, levels int) []byte {
	if levels != 4 {
		return slices.Clone(symbols)
	}
	bits := make([]byte, 0, 2*len(symbols))
	for _, level := range symbols {
		bits = append(bits, level>>1, (level>>1)^(level&1))
	}
	return bits
}

// position puts the levels two apart about zero: ±1, or ±1 and ±3.
func position(level byte, levels int) float64 { return float64(2*int(level) - levels + 1) }

func transitions(symbols []byte) (n int) {
	for i := 1; i < len(symbols); i++ {
		if symbols[i] != symbols[i-1] {
			n++
		}
	}
	return n
}

// byLevel gathers one measurement for each symbol, to tell whether it depends on the symbol's level.
type byLevel struct {
	count, sum [maxLevels]float64
	squares    float64
}

func (b *byLevel) add(level byte, v float64) {
	b.count[level&3]++
	b.sum[level&3] += v
	b.squares += v * v
}

func (b *byLevel) mean(level byte) float64 { return b.sum[level] / b.count[level] }

// explained returns the share of the variance that the levels account for, from 0 to 1.
func (b *byLevel) explained() float64 {
	var n, sum, between float64
	for level, count := range b.count {
		if count > 0 {
			n += count
			sum += b.sum[level]
			between += b.sum[level] * b.sum[level] / count
		}
	}
	if total := b.squares - sum*sum/n; total > 1e-4*b.squares {
		return (between - sum*sum/n) / total
	}
	return 0
}

// line fits the measurements to offset + gain·position.
func (b *byLevel) line(levels int) (offset, gain float64) {
	var n, x, xx, y, xy float64
	for level := range byte(levels) {
		p := position(level, levels)
		n += b.count[level]
		x += p * b.count[level]
		xx += p * p * b.count[level]
		y += b.sum[level]
		xy += p * b.sum[level]
	}
	gain = (n*xy - x*y) / (n*xx - x*x)
	return (y - gain*x) / n, gain
}

// quantile sorts values and returns the one that the share q of them lie below.
func quantile[T float32 | float64](values []T, q float64) T {
	slices.Sort(values)
	return values[int(q*float64(len(values)-1)+0.5)]
}

func power(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }

func magnitude(x complex128) float64 { return math.Sqrt(real(x)*real(x) + imag(x)*imag(x)) }

func clamp(v, limit float64) float64 { return max(-limit, min(limit, v)) }

// Unpack returns the bits of data, one in each element, the highest of each byte first.
func Unpack(data []byte) []byte {
	bits := make([]byte, 8*len(data))
	for i := range bits {
		bits[i] = data[i/8] >> (7 - i%8) & 1
	}
	return bits
}

// Pack is the inverse of Unpack. It fills the last byte with zeros.
func Pack(bits []byte) []byte {
	data := make([]byte, (len(bits)+7)/8)
	for i, bit := range bits {
		data[i/8] |= bit << (7 - i%8)
	}
	return data
}
