package sniff

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

var measureLimits = flag.Bool("limits", false, "print how often each hardship is overcome, up to and past its limit")

// A hardship makes the usual scene harder, by some amount.
type hardship struct {
	name   string
	within []float64 // amounts that must be overcome
	beyond []float64 // and that only -limits tries
	make   func(s *scene, amount float64, rng *rand.Rand)
}

func (s *scene) gmsk() { s.spacing, s.bt = 0.5, 0.5 }

func (s *scene) dmr() {
	s.levels, s.spacing, s.bt, s.sync, s.snr = 4, 0.27, rootCosine, "200a828a20a2", 28
}

func (s *scene) horus() { s.levels, s.spacing, s.sync, s.sps = 4, 2.7, "1e3434", 24.3 }

func sign(rng *rand.Rand) float64 { return float64(2*rng.IntN(2) - 1) }

var hardships = []hardship{
	{"SNR, spacing 2", []float64{14, 70}, []float64{13, 12, 11, 10}, func(s *scene, v float64, _ *rand.Rand) { s.snr = v }},
	{"SNR, spacing 1, BT 1", []float64{15, 70}, []float64{14, 13, 12, 11}, func(s *scene, v float64, _ *rand.Rand) { s.spacing, s.bt, s.snr = 1, 1, v }},
	{"SNR, spacing 70", []float64{15, 70}, []float64{13, 12, 11}, func(s *scene, v float64, _ *rand.Rand) { s.spacing, s.sps, s.snr = 70, 120.3, v }},
	{"SNR, GMSK", []float64{16, 70}, []float64{14, 13, 12, 11}, func(s *scene, v float64, _ *rand.Rand) { s.gmsk(); s.snr = v }},
	{"SNR, DMR", []float64{20, 70}, []float64{18, 17, 16, 15}, func(s *scene, v float64, _ *rand.Rand) { s.dmr(); s.snr = v }},
	{"SNR, Horus", []float64{15, 70}, []float64{14, 13, 12, 11}, func(s *scene, v float64, _ *rand.Rand) { s.horus(); s.snr = v }},
	{"spacing", []float64{0.25, 0.4, 0.6, 0.8, 1.5, 5, 20}, []float64{0.15, 200}, func(s *scene, v float64, _ *rand.Rand) {
		s.spacing, s.sps, s.snr = v, s.sps+1.3*v, 25
	}},
	{"spacing, BT 0.5", []float64{0.25, 0.7, 1, 2, 4, 10}, []float64{30}, func(s *scene, v float64, _ *rand.Rand) {
		s.spacing, s.bt, s.sps, s.snr = v, 0.5, s.sps+1.3*v, 27
	}},
	{"spacing, four tones", []float64{0.25, 0.5, 0.7, 1, 5, 20}, []float64{70}, func(s *scene, v float64, _ *rand.Rand) {
		s.levels, s.sync, s.spacing, s.sps, s.snr = 4, "1e3434d2", v, s.sps+4*v, 28
	}},
	{"spacing, four tones, BT 1, inner sync", []float64{0.33, 1, 3}, nil, func(s *scene, v float64, _ *rand.Rand) {
		s.levels, s.sync, s.spacing, s.bt, s.snr = 4, "5df577d7", v, 1, 30
	}},
	{"BT, spacing 0.5", []float64{0.3}, []float64{0.25}, func(s *scene, v float64, _ *rand.Rand) { s.spacing, s.bt, s.snr = 0.5, v, 28 }},
	{"samples a symbol", []float64{2, 2.5, 3.3, 5, 6.1, 500}, []float64{5000}, func(s *scene, v float64, _ *rand.Rand) {
		s.gmsk()
		s.sps, s.offset = v, s.offset*v/20
	}},
	{"samples a symbol, spacing 1", []float64{2, 3}, nil, func(s *scene, v float64, _ *rand.Rand) { s.sps, s.spacing, s.offset = v, 1, s.offset/10 }},
	{"samples a symbol, DMR", []float64{2, 2.6, 5, 100}, nil, func(s *scene, v float64, _ *rand.Rand) { s.dmr(); s.sps, s.offset = v, s.offset/10 }},
	{"offset, % of the rate", []float64{40}, []float64{43, 46}, func(s *scene, v float64, rng *rand.Rand) { s.offset = sign(rng) * v / 100 * s.sps }},
	{"baud error %", []float64{1, 3}, []float64{4, 5, 6}, func(s *scene, v float64, rng *rand.Rand) { s.clock = sign(rng) * v / 100 }},
	{"baud error %, 64-bit sync", []float64{3}, []float64{4}, func(s *scene, v float64, rng *rand.Rand) {
		s.clock, s.sync = sign(rng)*v/100, "aaaaaaaaaaaa2dd4"
	}},
	{"baud error %, DMR", []float64{1, 3}, []float64{4}, func(s *scene, v float64, rng *rand.Rand) { s.dmr(); s.clock = sign(rng) * v / 100 }},
	{"baud error %, Horus", []float64{3}, []float64{4}, func(s *scene, v float64, rng *rand.Rand) { s.horus(); s.clock = sign(rng) * v / 100 }},
	{"baud change %", []float64{2}, []float64{4, 6}, func(s *scene, v float64, _ *rand.Rand) { s.slowing, s.payload = v/100, slices.Repeat(s.payload, 4) }},
	{"drift, spacing 8", []float64{0.5, 2}, []float64{4, 8}, func(s *scene, v float64, rng *rand.Rand) { s.spacing, s.sps, s.drift = 8, 40, sign(rng)*v }},
	{"drift, GMSK", []float64{0.2}, []float64{0.4, 0.8}, func(s *scene, v float64, rng *rand.Rand) { s.gmsk(); s.drift = sign(rng) * v }},
	{"drift, Horus", []float64{0.4}, []float64{1, 2}, func(s *scene, v float64, rng *rand.Rand) { s.horus(); s.drift = sign(rng) * v }},
	{"chirp, spacing 30, no preamble", []float64{1, 3}, []float64{6, 10}, func(s *scene, v float64, rng *rand.Rand) {
		s.spacing, s.sps, s.preamble, s.sync, s.chirp, s.snr = 30, 100, 0, "e299", sign(rng)*v, 28
	}},
	{"chirp, spacing 2, no preamble", []float64{0.5}, []float64{1, 2}, func(s *scene, v float64, rng *rand.Rand) { s.preamble, s.chirp = 0, sign(rng)*v }},
	{"edge skew, spacing 6", []float64{0.1}, []float64{0.15, 0.2, 0.25}, func(s *scene, v float64, _ *rand.Rand) { s.spacing, s.skew = 6, v }},
	{"upper tone weaker, dB", []float64{6}, []float64{10, 14, 18}, func(s *scene, v float64, _ *rand.Rand) { s.spacing, s.tilt, s.snr = 6, v, 30 }},
	{"sync bits, first to last sample", []float64{16, 24, 48}, []float64{8}, func(s *scene, v float64, _ *rand.Rand) {
		s.start, s.preamble, s.tail, s.sync = 0, 0, 0, "2dd4e9ca543d"[:int(v)/4]
	}},
	{"payload bytes", []float64{1, 2, 1000}, []float64{MaxBytes}, func(s *scene, v float64, rng *rand.Rand) {
		s.payload, s.clock = randomBytes(rng, int(v)), 0.01
	}},
	{"run of one bit, baud 2% off", []float64{64, 128}, []float64{256, 512, 1024}, func(s *scene, v float64, rng *rand.Rand) {
		s.payload = slices.Concat(s.payload[:2], slices.Repeat([]byte{byte(255 * rng.IntN(2))}, int(v)/8), s.payload[2:])
		s.clock = sign(rng) * 0.02
	}},
	{"DC dB, GMSK", []float64{-10, -3, 3, 30}, nil, func(s *scene, v float64, _ *rand.Rand) {
		s.gmsk()
		s.offset /= 4
		s.spoil = func(x []complex64) { addCarrier(x, 0, s.amplitude(v)) }
	}},
	{"tone at 0 Hz, silence", []float64{0, 60}, nil, func(s *scene, v float64, _ *rand.Rand) {
		s.offset, s.start, s.tail, s.payload = 1, v, v, slices.Repeat(s.payload, 6)
	}},
	{"carrier dB, between tones 4 apart", []float64{-6, 0, 10}, []float64{20, 30}, func(s *scene, v float64, rng *rand.Rand) {
		s.spacing = 4
		s.spoil = func(x []complex64) { addCarrier(x, (s.offset+2*rng.Float64()-1)/s.sps, s.amplitude(v)) }
	}},
	{"carrier dB, between tones 1 apart", []float64{-10}, []float64{-6, 0, 10}, func(s *scene, v float64, rng *rand.Rand) {
		s.spacing = 1
		s.spoil = func(x []complex64) { addCarrier(x, (s.offset+rng.Float64()-0.5)/s.sps, s.amplitude(v)) }
	}},
	{"clipping dB", []float64{6, 30}, nil, func(s *scene, v float64, rng *rand.Rand) {
		s.sps, s.spacing, s.offset, s.snr = 40, 1+6*rng.Float64(), s.offset*12, 45
		s.spoil = func(x []complex64) { clip(x, float32(s.amplitude(-v))) }
	}},
	{"gap between bursts", []float64{0, 0.4, 5}, nil, func(s *scene, v float64, rng *rand.Rand) {
		next := usualSender(rng)
		next.start, next.preamble, next.offset, next.snr = s.end()+v, 0, s.offset+0.3, s.snr+10*rng.Float64()-5
		s.others = []sender{next}
	}},
	{"neighbour dB, 8 bauds away", []float64{0, 20}, []float64{30, 40}, func(s *scene, v float64, rng *rand.Rand) {
		next := usualSender(rng)
		next.start, next.offset, next.snr, next.bt = s.start+1+10*rng.Float64(), s.offset+8, s.snr+v, 0.5
		s.others, s.sps = []sender{next}, 32
	}},
	{"senders in step", []float64{2, 6}, []float64{12}, func(s *scene, v float64, rng *rand.Rand) {
		s.sps, s.bt = 20*v, 1
		for i := 1.0; i < v; i++ {
			next := s.sender
			next.payload, next.offset, next.snr = randomBytes(rng, 16), s.offset+8*i, s.snr+8*rng.Float64()
			s.others = append(s.others, next)
		}
	}},
}

// try returns what was sent and what was heard.
func (h hardship) try(t *testing.T, amount float64, seed int) (want, got []string) {
	rng := rand.New(rand.NewPCG(uint64(seed), math.Float64bits(amount)))
	s := usualScene(rng)
	h.make(&s, amount, rng)
	x, want := s.render(rng)
	return want, payloads(sniff(t, s.config(s.sps), x))
}

func TestHardshipsAreOvercome(t *testing.T) {
	seeds := 3
	if testing.Short() {
		seeds = 1
	}
	for _, h := range hardships {
		amounts := h.within
		if testing.Short() {
			amounts = amounts[:min(1, len(amounts))]
		}
		for _, amount := range amounts {
			for seed := range seeds {
				want, got := h.try(t, amount, seed)
				assert.ElementsMatch(t, want, got, "%s: %g, seed %d", h.name, amount, seed)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	if !*measureLimits {
		t.Skip("a measurement: give -limits")
	}
	const trials = 40
	for _, h := range hardships {
		t.Run(h.name, func(t *testing.T) {
			var line strings.Builder
			for _, amount := range slices.Concat(h.within, h.beyond) {
				var exact, extra int
				for seed := range trials {
					want, got := h.try(t, amount, seed)
					if slices.Equal(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(got))) {
						exact++
					}
					extra += max(0, len(got)-len(want))
				}
				fmt.Fprintf(&line, "  %g: %d", amount, exact)
				if extra > 0 {
					fmt.Fprintf(&line, " (+%d lines)", extra)
				}
				assert.False(t, slices.Contains(h.within, amount) && exact < trials*9/10, "%g is not overcome", amount)
			}
			fmt.Printf("%-38s of %d:%s\n", h.name, trials, &line)
		})
	}
}

// TestRandomDevicesAreRead mixes the hardships, as real devices do.
func TestRandomDevicesAreRead(t *testing.T) {
	trials := 100
	switch {
	case *measureLimits:
		trials = 3000
	case testing.Short():
		trials = 10
	}
	var missed int
	for seed := range trials {
		rng := seeded(uint64(seed))
		between := func(low, high float64) float64 { return low * math.Pow(high/low, rng.Float64()) }
		s := usualScene(rng)
		s.levels, s.spacing, s.snr = 2+2*(seed%4/3), between(0.25, 70), between(24, 50)
		s.bt, s.preamble = []float64{0, 0, 1, 0.5}[rng.IntN(4)], []int{0, 8, 32}[rng.IntN(3)]
		if s.levels == 4 && s.bt == 0.5 {
			s.bt, s.spacing = rootCosine, between(0.25, 0.8)
		}
		s.sync = []string{"2dd4", "e299", "aa2dd4", "55543d", "1e3434", "d391d391", "aaaa365c", "7e30ba75", "200a828a20a2"}[rng.IntN(9)]
		s.payload, s.clock = randomBytes(rng, int(between(4, 80))), 0.06*(rng.Float64()-0.5)
		width := s.spacing*float64(s.levels-1) + 2
		s.sps = width * between(1.4, 12)
		s.offset, s.drift = (0.9*s.sps-width)*(rng.Float64()-0.5), min(1, s.spacing)*0.3*(rng.Float64()-0.5)
		if rng.IntN(3) == 0 {
			s.spoil = func(x []complex64) { clip(x, float32(s.amplitude(-6))) }
		}
		x, want := s.render(rng)
		if got := payloads(sniff(t, s.config(s.sps), x)); !slices.Equal(want, got) {
			missed++
			s.payload = nil
			t.Logf("seed %d: %+.6v at %.1f samples a symbol, clipped %t: got %v, want %v", seed, s.sender, s.sps, s.spoil != nil, got, want)
		}
	}
	t.Logf("%d of %d missed", missed, trials)
	assert.LessOrEqual(t, missed, trials/50)
}
