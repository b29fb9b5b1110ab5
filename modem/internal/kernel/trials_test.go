package kernel

import (
	"math"
	"slices"
)

// A subject says how to call one kernel, with slices as short as it allows.
type subject struct {
	name    string
	lengths []int
	usual   int  // the length that the receiver uses
	rounded bool // whether it makes whole numbers from floats
	elastic int  // the slice, from 1, that may be of any length
	prepare func(b *bench, n int) trial
}

var subjects = []subject{
	{name: "Energy", lengths: multiples(32, 160), usual: 16384, prepare: func(b *bench, n int) trial {
		x := filled(b, n, b.sample)
		var sum, peak float32
		return trial{func() { sum, peak = Energy(x) }, func() []float64 { return numbers(sum, peak) }}
	}},
	{name: "LinePower", lengths: multiples(32, 160), usual: 16384, prepare: func(b *bench, n int) trial {
		power, groups, x := blank[float32](b, n), blank[float32](b, n/GroupBins), filled(b, n+1, b.sample)
		return trial{func() { LinePower(power, groups, x) }, func() []float64 { return floats(slices.Concat(power, groups)) }}
	}},
	{name: "Score", lengths: append(multiples(32, 160), 512, 544), usual: 16384, rounded: true, prepare: func(b *bench, n int) trial {
		scores, power, groups := blank[uint8](b, n), filled(b, n, b.size), filled(b, n/GroupBins+FloorGroups-1, b.size)
		return trial{func() { Score(scores, power, groups, 600, 200) }, func() []float64 { return numbers(scores...) }}
	}},
	{name: "Exceed", lengths: multiples(32, 320), usual: 16384, prepare: exceedTrial(5, 220)},
	{name: "ExceedOften", lengths: multiples(32, 320), prepare: exceedTrial(2, 40)},
	{name: "ExceedOneRow", lengths: multiples(32, 320), prepare: exceedTrial(1, 0)},
	{name: "Shape", lengths: multiples(32, 160), usual: 128, prepare: func(b *bench, n int) trial {
		dst, src, gain, turn := blank[complex64](b, n), filled(b, n, b.sample), filled(b, n, b.float), b.sample()
		return trial{func() { Shape(dst, src, gain, turn) }, func() []float64 { return floats(dst) }}
	}},
	{name: "Contrast", lengths: multiples(32, 384), usual: 224, prepare: func(b *bench, n int) trial {
		taps := 1 + n/32
		dst, x, cos, sin := blank[float32](b, n), filled(b, n+taps-1, b.sample), filled(b, taps, b.float), filled(b, taps, b.float)
		return trial{func() { Contrast(dst, x, cos, sin) }, func() []float64 { return floats(dst) }}
	}, elastic: 3},
	{name: "Level", lengths: multiples(32, 288), usual: 224, rounded: true, prepare: func(b *bench, n int) trial {
		dst, src, before := blank[int16](b, n), filled(b, n, b.float), 10*b.size()
		var after float32
		return trial{func() { after = Level(dst, src, before) }, func() []float64 { return append(numbers(dst...), float64(after)) }}
	}},
	{name: "Sync", lengths: multiples(32, 480), usual: 224, prepare: syncTrial(64)},
	{name: "SyncOdd", lengths: multiples(32, 256), prepare: syncTrial(13)},
	{name: "SyncOneOffset", lengths: multiples(32, 64), prepare: syncTrial(1)},
	{name: "Hadamard", lengths: []int{32, 64, 128, 256, 512, 1024, 2048}, usual: 2048, prepare: func(b *bench, n int) trial {
		x := filled(b, n, b.level)
		return trial{func() { Hadamard(x) }, func() []float64 { return numbers(x...) }}
	}},
	{name: "Match", lengths: append(multiples(1, 9), 63, 64), usual: 64, elastic: 1, prepare: matchTrial(12)},
	{name: "MatchShort", lengths: multiples(1, 5), elastic: 1, prepare: matchTrial(2)},
	{name: "MatchUneven", lengths: multiples(1, 5), elastic: 1, prepare: matchTrial(10)},
	{name: "Summarise", lengths: multiples(1, 5), usual: 4, elastic: 1, prepare: func(b *bench, n int) trial {
		runs, y := blank[Run](b, n), filled(b, n*RunSymbols, b.tones)
		return trial{func() { Summarise(runs, y) }, func() []float64 { return floats(runs) }}
	}},
	{name: "SliceTwo", lengths: multiples(1, 33), usual: 500, rounded: true, elastic: 2, prepare: sliceTrial(SliceTwo, 1)},
	{name: "SliceFour", lengths: multiples(1, 33), usual: 500, rounded: true, elastic: 2, prepare: sliceTrial(SliceFour, 2)},

	{name: "Spread", lengths: append(multiples(1, 16), 17), usual: 328, elastic: 2, prepare: func(b *bench, n int) trial {
		octets, y := filled(b, Octets(n), b.octet), filled(b, n, b.tones)
		return trial{func() { Spread(octets, y) }, func() []float64 { return floats(octets) }}
	}},
	onOctets("PowerOdds", func(o []Octet) (_ [4]float32) { PowerOdds(o, 1.5); return }),
	onOctets("GainOdds", func(o []Octet) (_ [4]float32) { GainOdds(o, &[4]float32{0.5, 1, 2, 1.5}); return }),
	onOctets("Untwist", func(o []Octet) (_ [4]float32) { Untwist(o, 5); return }),
	onOctets("Coherence", func(o []Octet) [4]float32 { return [4]float32{Coherence(o)} }),
	onOctets("Smooth", func(o []Octet) [4]float32 { return [4]float32{Smooth(o, 16)} }),
	onOctets("SmoothBriefly", func(o []Octet) [4]float32 { return [4]float32{Smooth(o, 2)} }),
	onOctets("Residue", Residue),
	onOctets("Lateness", func(o []Octet) (r [4]float32) { r[0], r[1] = Lateness(o, &[4]float32{0.1, 0.2, 0.4, 0.3}); return }),
	{name: "ChooseTwo", lengths: multiples(1, 4), usual: 41, elastic: 1, prepare: chooseTrial(false)},
	{name: "ChooseFour", lengths: multiples(1, 4), usual: 41, elastic: 1, prepare: chooseTrial(true)},
	{name: "SoftTwo", lengths: multiples(1, 4), usual: 41, elastic: 1, rounded: true, prepare: softTrial(false)},
	{name: "SoftFour", lengths: multiples(1, 4), usual: 41, elastic: 1, rounded: true, prepare: softTrial(true)},
}

func exceedTrial(count int, threshold uint8) func(*bench, int) trial {
	return func(b *bench, n int) trial {
		hot, sum, rows := blank[int32](b, n+1)[:1], blank[uint8](b, n), make([][]uint8, count)
		for i := range rows {
			rows[i] = filled(b, n, func() uint8 { return uint8(b.rng.IntN(52)) })
		}
		return trial{
			func() { hot = Exceed(hot[:1], sum, rows, threshold) },
			func() []float64 { return append(numbers(hot...), numbers(sum...)...) },
		}
	}
}

func syncTrial(offsets int) func(*bench, int) trial {
	return func(b *bench, n int) trial {
		var signs [2][]int32
		var offset int32
		for k := range offsets {
			offset = int32(math.Round(7.8125 * float64(k)))
			sign := b.rng.IntN(2)
			signs[sign] = append(signs[sign], offset)
		}
		dst, src := blank[int16](b, n), filled(b, n+int(offset), b.level)
		var peak int16
		return trial{func() { peak = Sync(dst, src, signs[0], signs[1]) }, func() []float64 { return append(numbers(dst...), float64(peak)) }}
	}
}

func matchTrial(length int) func(*bench, int) trial {
	return func(b *bench, n int) trial {
		const first, step Position = 0x0_9e37_79b9, 0x7_d123_4567
		dst, x := blank[Tones](b, n), filled(b, int((first+step*Position(max(n-1, 0)))>>32)+length, b.sample)
		bank := Bank{filled(b, length<<PhaseBits, func() Tap { return NewTap(b.sample(), b.sample()) }), length}
		rotor := b.sample()
		return trial{func() { Match(dst, x, &bank, first, step, rotor, complex(-0.96, 0.28)) }, func() []float64 { return floats(dst) }}
	}
}

func sliceTrial(slice func([]int8, []Tones, float32), bits int) func(*bench, int) trial {
	return func(b *bench, n int) trial {
		soft, y := blank[int8](b, bits*n), filled(b, n, b.tones)
		return trial{func() { slice(soft, y, 150) }, func() []float64 { return numbers(soft...) }}
	}
}

// onOctets tries a kernel that takes nothing else of any length. Its lengths are in symbols.
func onOctets(name string, call func([]Octet) [4]float32) subject {
	return subject{name: name, lengths: append(multiples(5, 40), 2, 9, 63), usual: 328, elastic: 1, prepare: func(b *bench, n int) trial {
		octets := filled(b, Octets(n), b.octet)
		for k := n; k < OctetSymbols*len(octets); k++ {
			last := &octets[len(octets)-1]
			last.present[k%OctetSymbols] = 0
			last.flat.set(k%OctetSymbols, 0)
		}
		var results [4]float32
		return trial{func() { results = call(octets) }, func() []float64 {
			for i := range octets {
				octets[i].share = lanes{}
			}
			return append(floats(octets), numbers(results[:]...)...)
		}}
	}}
}

func chooseTrial(four bool) func(*bench, int) trial {
	return func(b *bench, n int) trial {
		octets := filled(b, n, b.octet)
		prior := filled(b, bitsIn(octets, four), b.odds)
		return trial{func() { Choose(octets, prior, four) }, func() []float64 { return floats(octets) }}
	}
}

func softTrial(four bool) func(*bench, int) trial {
	return func(b *bench, n int) trial {
		octets := filled(b, n, b.octet)
		soft, prior := blank[int8](b, bitsIn(octets, four)), filled(b, bitsIn(octets, four), b.odds)
		return trial{func() { SoftBits(soft, octets, prior, four, 8) }, func() []float64 { return numbers(soft...) }}
	}
}
