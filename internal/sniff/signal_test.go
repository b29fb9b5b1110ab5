package sniff

import (
	"encoding/hex"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/roamsdr/roam/dsp"
)

const testBaud = 1000

// A sender is a made-up device. Times are in symbols and frequencies in baud rates.
type sender struct {
	levels   int
	spacing  float64
	offset   float64
	bt       float64 // of a Gaussian pulse; 0 is unfiltered, and rootCosine is DMR's pulse
	snr      float64 // Es/N0 in decibels
	start    float64
	preamble int // symbols
	sync     string
	payload  []byte
	clock    float64 // by which the baud rate is fast
	slowing  float64 // by which it changes over the burst
	drift    float64 // of the carrier, over the burst
	chirp    float64 // at the start, dying away over four symbols
	skew     float64 // by which rising edges come late and falling ones early
	tilt     float64 // decibels by which the top tone is weaker than the bottom one
}

const rootCosine = -1

func usualSender(rng *rand.Rand) sender {
	return sender{
		levels: 2, spacing: 2, offset: rng.Float64()*2 - 1, snr: 22, start: 60 + rng.Float64(),
		preamble: 16, sync: "aa2dd4", payload: randomBytes(rng, 16),
	}
}

func randomBytes(rng *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}

func (s sender) symbols() (symbols []byte) {
	for k := range s.preamble {
		symbols = append(symbols, byte((s.preamble-k+1)%2*(s.levels-1)))
	}
	symbols = append(symbols, toLevels(slices.Concat(bitsOf(s.sync), Unpack(s.payload)), s.levels)...)
	if s.bt == rootCosine {
		symbols = append(symbols, 1, 2) // in which the last pulse dies away
	}
	return symbols
}

func (s sender) end() float64 { return s.start + float64(len(s.symbols()))/(1+s.clock) }

func (s sender) config(sps float64) Config {
	return Config{Rate: sps * testBaud, Baud: testBaud, Levels: s.levels, Sync: bitsOf(s.sync), Bytes: len(s.payload)}
}

func (s sender) hex() string { return hex.EncodeToString(s.payload) }

// pulse returns the share of its tone that a symbol gives at a time from its middle.
func (s sender) pulse(t float64) float64 {
	if s.bt == rootCosine {
		t += 1e-7
		return (math.Sin(0.8*math.Pi*t) + 0.8*t*math.Cos(1.2*math.Pi*t)) / (math.Pi * t * (1 - 0.64*t*t))
	}
	k := math.Pi * math.Sqrt(2/math.Ln2) * s.bt
	if s.bt == 0 {
		k = 100
	}
	return (math.Erf(k*(t+0.5)) - math.Erf(k*(t-0.5))) / 2
}

// addTo adds the burst to noise of unit power.
func (s sender) addTo(x []complex64, sps float64) {
	const reach, fine = 5, 64
	var pulse [2*reach*fine + 1]float64
	for i := range pulse {
		pulse[i] = s.pulse((float64(i)+0.5)/fine - reach)
	}
	symbols := s.symbols()
	length, amplitude := float64(len(symbols)), math.Sqrt(math.Pow(10, s.snr/10)/sps)
	steps := int(math.Ceil(16 / sps)) // in a sample, so that edges fall between samples
	first := int(math.Ceil(s.start * sps))
	t, phase := float64(first)/sps-s.start, 0.0
	gain := 1.0
	for n := first; n < len(x) && t < length; n++ {
		x[n] += complex64(cmplx.Rect(gain*amplitude, 2*math.Pi*phase))
		for range steps {
			dt := (1 + s.clock + s.slowing*(0.5-t/length)) / sps / float64(steps)
			f := s.offset + s.drift*t/length + s.chirp*math.Exp(-t/4)
			for k := max(0, int(t)-reach+2); k < min(len(symbols), int(t)+reach-1); k++ {
				f += position(symbols[k], s.levels) * s.spacing / 2 * pulse[int((t+dt/2-float64(k)-0.5+reach)*fine)]
			}
			if s.skew > 0 {
				ahead, behind := min(int(t+s.skew), len(symbols)-1), min(int(t-s.skew), len(symbols)-1)
				f = s.offset + position(min(symbols[ahead], symbols[behind]), s.levels)*s.spacing/2
			}
			if s.tilt > 0 {
				gain = math.Pow(10, -s.tilt/20*((f-s.offset)/s.spacing/float64(s.levels-1)+0.5))
			}
			t, phase = t+dt, phase+f/sps/float64(steps)
		}
	}
}

func addNoise(rng *rand.Rand, x []complex64, power float64) []complex64 {
	sigma := math.Sqrt(power / 2)
	for i := range x {
		x[i] += complex64(complex(sigma*rng.NormFloat64(), sigma*rng.NormFloat64()))
	}
	return x
}

func addCarrier(x []complex64, cyclesPerSample, amplitude float64) {
	carrier := slices.Repeat([]complex64{complex64(complex(amplitude, 0))}, len(x))
	for i, c := range dsp.NewMixer(cyclesPerSample).Process(nil, carrier) {
		x[i] += c
	}
}

func clip(x []complex64, limit float32) {
	for i, v := range x {
		x[i] = complex(max(-limit, min(limit, real(v))), max(-limit, min(limit, imag(v))))
	}
}

// A scene is some senders, and what else is on the air.
type scene struct {
	sender
	others []sender // of the same kind, which start later
	sps    float64
	tail   float64 // of silence
	spoil  func(x []complex64)
}

func usualScene(rng *rand.Rand) scene {
	return scene{sender: usualSender(rng), sps: 16 + rng.Float64(), tail: 40}
}

func (s scene) render(rng *rand.Rand) (x []complex64, want []string) {
	senders := append([]sender{s.sender}, s.others...)
	var end float64
	for _, d := range senders {
		end, want = max(end, d.end()), append(want, d.hex())
	}
	x = addNoise(rng, make([]complex64, int(math.Ceil((end+s.tail)*s.sps))), 1)
	for _, d := range senders {
		d.addTo(x, s.sps)
	}
	if s.spoil != nil {
		s.spoil(x)
	}
	return x, want
}

// amplitude returns that of a carrier so many decibels stronger than the sender.
func (s scene) amplitude(decibels float64) float64 {
	return math.Sqrt(math.Pow(10, (s.snr+decibels)/10) / s.sps)
}
