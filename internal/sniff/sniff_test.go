package sniff

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/dsp"
	_ "github.com/roamsdr/roam/internal/testenv/seeded"
	"github.com/roamsdr/roam/modem/channel"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func digits(bits []byte) string {
	return strings.Map(func(bit rune) rune { return '0' + bit }, string(bits))
}

// knowing returns the four things that a user may know of a signal.
func knowing(all Config) map[string]Config {
	return map[string]Config{
		"baud and sync": all,
		"sync":          {Rate: all.Rate, Sync: all.Sync, Bytes: all.Bytes},
		"baud":          {Rate: all.Rate, Baud: all.Baud},
		"nothing":       {Rate: all.Rate},
	}
}

func TestMeasuresTheSignalWhateverIsKnown(t *testing.T) {
	for kind, shape := range map[string]func(*scene){
		"usual": func(*scene) {}, "GMSK": (*scene).gmsk, "DMR": (*scene).dmr, "Horus": (*scene).horus,
		"wide": func(s *scene) { s.spacing, s.sps, s.snr = 40, 90, 30 },
	} {
		rng := seeded(1)
		s := usualScene(rng)
		shape(&s)
		s.start, s.tail, s.clock, s.payload = 200, 200, 0.02, randomBytes(rng, 60)
		x, _ := s.render(rng)
		for known, c := range knowing(s.config(s.sps)) {
			if testing.Short() && kind != "usual" && (known == "sync" || known == "baud") {
				continue
			}
			t.Run(kind+", given "+known, func(t *testing.T) {
				bursts := sniff(t, c, x)
				require.Len(t, bursts, 1)
				b := bursts[0]
				if c.Sync != nil {
					assert.Equal(t, s.payload, Pack(b.Bits))
					assert.InDelta(t, s.start+float64(s.preamble)/1.02, b.Start*testBaud, 0.3)
				} else {
					assert.Contains(t, digits(b.Bits), digits(slices.Concat(bitsOf(s.sync), Unpack(s.payload))))
					assert.InDelta(t, s.start, b.Start*testBaud, 2)
				}
				assert.InDelta(t, s.end(), (b.Start+b.Duration)*testBaud, 3)
				assert.Equal(t, s.levels, b.Levels)
				assert.InEpsilon(t, 1.02*testBaud, b.Baud, 0.002)
				assert.InDelta(t, s.offset, b.Offset/testBaud, 0.03)
				assert.InEpsilon(t, s.spacing*float64(s.levels-1)/2, b.Deviation/testBaud, 0.08)
				assert.InDelta(t, s.snr, b.SNR, 3)
			})
		}
	}
}

func TestSendersInQuickSuccessionAreAllFoundBlind(t *testing.T) {
	seeds := uint64(12)
	if testing.Short() {
		seeds = 2
	}
	for seed := range seeds {
		rng := seeded(seed)
		s := usualScene(rng)
		s.spacing, s.offset, s.snr, s.start, s.tail = float64(1+seed%4*2), -1, 24, 300, 300
		next := s.sender
		next.offset, next.snr, next.start, next.payload = 3*rng.Float64(), 28, s.end()+30, randomBytes(rng, 16)
		s.others = []sender{next}
		x, want := s.render(rng)
		assert.Equal(t, want, payloads(sniff(t, knowing(s.config(s.sps))["sync"], x)), "seed %d", seed)
	}
}

func TestSignalThatEndsEarly(t *testing.T) {
	rng := seeded(2)
	s := usualScene(rng)
	s.tail = 200
	x, want := s.render(rng)
	c := s.config(s.sps)

	c.Bytes = 0
	assert.Equal(t, want, payloads(sniff(t, c, x)), "with no length given")

	c.Bytes = 30
	bursts := sniff(t, c, x)
	require.Len(t, bursts, 1)
	assert.Equal(t, s.payload, Pack(bursts[0].Bits)[:16])
	assert.Len(t, bursts[0].Bits, 8*30)
	assert.InDelta(t, 8*16, bursts[0].Heard, 2)

	c.OnBurst = func(b Burst) { t.Errorf("reported %x, which the input cuts off", Pack(b.Bits)) }
	sniffer := must(New(c))
	sniffer.Write(x[:int((s.end()-10)*s.sps)])
	assert.Equal(t, Stats{CutOff: 1}, sniffer.Close())
}

func TestSyncWordInsideAPacket(t *testing.T) {
	for sync, want := range map[string]int{"2dd4": 1, "524f414d": 2} {
		rng := seeded(3)
		s := usualScene(rng)
		s.sync, s.payload = sync, slices.Concat(s.payload[:4], Pack(bitsOf(sync)), s.payload, s.payload)
		x, _ := s.render(rng)
		c := s.config(s.sps)
		c.Bytes = 16
		assert.Len(t, sniff(t, c, x), want, sync)
	}
}

func TestWhatIsNotTheSyncWordGivesNothing(t *testing.T) {
	for name, change := range map[string]func(*scene){
		"one bit differs": func(s *scene) { s.sync = "aa2dd5" },
		"another baud":    func(s *scene) { s.clock = 0.2 },
		"twice the baud":  func(s *scene) { s.clock = 1 },
		"inverted, with an IQ image": func(s *scene) {
			s.sync, s.offset, s.snr = "55d22b", 4, 50
			s.spoil = func(x []complex64) {
				for i, v := range x {
					x[i] += complex(real(v)/10, -imag(v)/10)
				}
			}
		},
	} {
		for seed := range uint64(4) {
			rng := seeded(seed)
			s := usualScene(rng)
			c := s.config(s.sps)
			change(&s)
			x, _ := s.render(rng)
			assert.Empty(t, payloads(sniff(t, c, x)), name)
		}
	}
}

func TestNoiseCarriersAndOnOffKeyingGiveNothing(t *testing.T) {
	const rate = 48e3
	length, bauds := 2*time.Second, []float64{100, 1000, 20000}
	if testing.Short() {
		length, bauds = time.Second, bauds[1:2]
	}
	x := channel.Scene{Rate: rate, Duration: length, Seed: 4, DC: 0.1, Impulses: 20, ImpulseDB: 30, Devices: []channel.Device{
		{Offset: 9e3, SNR: 30, Baud: 1000}, {Offset: -3e3, SNR: 25}, {Offset: -15e3, SNR: 20, Start: time.Second / 2},
	}}.Samples()
	for _, baud := range bauds {
		for _, levels := range []int{2, 4} {
			assert.Empty(t, sniff(t, Config{Rate: rate, Baud: baud, Levels: levels, Sync: bitsOf("2dd4"), Bytes: 4}, x), baud)
		}
	}
	assert.Empty(t, sniff(t, Config{Rate: rate}, x))
}

func TestEndlessSignalStreamsInFlatMemory(t *testing.T) {
	rng := seeded(5)
	s := usualScene(rng)
	s.start, s.tail, s.preamble, s.sps, s.spacing, s.offset, s.snr = 0, 0, 0, 16, 1, 2.5, 25
	frame, _ := s.render(rng)
	frames := 300 // 45 s
	if testing.Short() {
		frames = 100
	}
	for known, c := range knowing(s.config(s.sps)) {
		if testing.Short() && known != "baud and sync" || known == "sync" {
			continue
		}
		var bits, most int
		c.OnBurst = func(b Burst) { bits += len(b.Bits) }
		sniffer := must(New(c))
		for range frames {
			sniffer.Write(frame)
			most = max(most, len(sniffer.tape.samples))
		}
		assert.Less(t, most, frames*len(frame)/2, known)
		assert.Greater(t, bits, frames*8*len(s.payload)*3/4, "given %s, bursts wait for the end", known)
	}
}

func TestCutsOfTheStreamChangeNothing(t *testing.T) {
	rng := seeded(6)
	s := usualScene(rng)
	s.start, s.sps = 900, 5
	s.gmsk()
	x, _ := s.render(rng)
	for _, c := range []Config{s.config(s.sps), {Rate: s.sps * testBaud}} {
		want := sniff(t, c, x)
		require.Len(t, want, 1)
		for _, longest := range []int{2, 100, 3000} {
			var got []Burst
			c.OnBurst = func(b Burst) { got = append(got, b) }
			sniffer := must(New(c))
			for rest := x; len(rest) > 0; {
				n := min(len(rest), rng.IntN(longest))
				sniffer.Write(rest[:n])
				rest = rest[n:]
			}
			sniffer.Close()
			assert.Equal(t, want, got)
		}
	}
}

func TestLevelsAndBitsRoundTrip(t *testing.T) {
	assert.Equal(t, []byte{0, 1, 2, 3}, toLevels([]byte{0, 0, 0, 1, 1, 1, 1, 0}, 4))
	rapid.Check(t, func(t *rapid.T) {
		data := rapid.SliceOf(rapid.Byte()).Draw(t, "data")
		levels := rapid.SampledFrom([]int{2, 4}).Draw(t, "levels")
		assert.Equal(t, string(data), string(Pack(toBits(toLevels(Unpack(data), levels), levels))))
	})
}

// FuzzSniffer splices arbitrary floats into a burst.
func FuzzSniffer(f *testing.F) {
	huge := dsp.CF32.Encode(nil, []complex64{complex(math.MaxFloat32, -math.MaxFloat32), 1e19, 1e-40})
	for at := uint16(0); at < 4000; at += 450 {
		f.Add(huge, at, uint8(at/450), uint16(5000))
		f.Add([]byte(strings.Repeat("\x00", 4000)), at, uint8(at/450), at)
	}
	rng := seeded(7)
	s := usualScene(rng)
	clean, _ := s.render(rng)
	f.Fuzz(func(t *testing.T, junk []byte, at uint16, mode uint8, length uint16) {
		x := slices.Clone(clean)
		copy(x[int(at)%len(x):], dsp.CF32.Decode(nil, junk))
		x = x[:min(len(x), int(length))]
		c := s.config(s.sps)
		c.Levels, c.Bytes = 2+int(mode&2), int(mode>>2)
		if mode&1 != 0 {
			c.Baud = 0
		}
		for _, b := range sniff(t, c, x) {
			sum := b.Start + b.Duration + b.Offset + b.Deviation + b.Baud + b.SNR
			assert.False(t, math.IsNaN(sum) || math.IsInf(sum, 0), "%+v", b)
			assert.LessOrEqual(t, b.Heard, len(b.Bits))
		}
	})
}

func BenchmarkSniffer(b *testing.B) {
	const rate = 2.4e6
	scene := channel.Scene{Rate: rate, Duration: time.Second, Seed: 8}
	for i := range 10 {
		scene.Devices = append(scene.Devices, channel.Device{
			Start: time.Duration(i) * time.Second / 10, Duration: 10 * time.Millisecond,
			Offset: float64(i-5) * 150e3, SNR: 30, Baud: 17241, Deviation: 45e3,
		})
	}
	x := scene.Samples()
	for name, c := range map[string]Config{
		"known":     {Rate: rate, Baud: 17241, Sync: bitsOf("aa2dd4"), Bytes: 8},
		"estimated": {Rate: rate},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				sniff(b, c, x)
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "x-real-time")
		})
	}
}
