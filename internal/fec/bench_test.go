package fec

import (
	"fmt"
	"hash/crc32"
	"testing"
)

// eachFrame times work on noisy frames, enough that branches cannot be learnt.
func eachFrame(b *testing.B, n int, work func(soft []int8)) {
	rng := seeded(1)
	var frames [64][]int8
	for i := range frames {
		frames[i] = noisyFrame(rng, n, 1.5)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		work(frames[i%len(frames)])
	}
	b.ReportMetric(float64(8*n)*float64(b.N)/b.Elapsed().Seconds()/1e6, "Mbit/s")
}

func BenchmarkDecode(b *testing.B) {
	for _, n := range []int{3, 70, 128} {
		b.Run(fmt.Sprintf("%dB", n), func(b *testing.B) {
			var d Decoder
			data := make([]byte, 0, n)
			eachFrame(b, n, func(soft []int8) { d.Decode(data, soft) })
		})
	}
}

func BenchmarkExtrinsic(b *testing.B) {
	var d Decoder
	extrinsic := make([]int8, 0, CodedLen(70))
	eachFrame(b, 70, func(soft []int8) { d.Extrinsic(extrinsic, soft) })
}

// The data has no checksum, so every path is tried.
func BenchmarkList(b *testing.B) {
	for _, job := range []struct{ bytes, paths int }{{3, 4}, {70, 1}, {70, 32}, {70, 512}, {70, MaxPaths}, {1027, MaxPaths}} {
		b.Run(fmt.Sprintf("%dB/%d", job.bytes, job.paths), func(b *testing.B) {
			var d Decoder
			eachFrame(b, job.bytes, func(soft []int8) {
				d.List(nil, soft, job.paths, func(data []byte) bool { return crc32.ChecksumIEEE(data) == 0 })
			})
		})
	}
}

func BenchmarkEncode(b *testing.B) {
	data, coded := randomBytes(seeded(1), 70), make([]byte, 0, CodedLen(70))
	for b.Loop() {
		Encode(coded, data)
	}
}

func BenchmarkInterleaving(b *testing.B) {
	order := make([]uint16, 0, CodedLen(70))
	for b.Loop() {
		Interleaving(order, cap(order))
	}
}
