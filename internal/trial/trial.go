// Package trial sends seeded bursts through the channel model to the receiver
// and counts what arrives. The modem's tests and the benchmarks share it.
package trial

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// Text returns what a burst carries for a text of so many random letters: the
// packet in plain mode, and else the packed link frame.
func Text(rng *rand.Rand, mode modem.Mode, letters int) []byte {
	text := make([]byte, letters)
	for i := range text {
		text[i] = byte('a' + rng.IntN(26))
	}
	source := uint16(1 + rng.IntN(5000))
	packet := must(roamen.Packet{
		Type: roamen.TypeText, Source: source, Dest: uint16(1 + rng.IntN(5000)),
		Priority: roamen.PriorityNormal, TTL: 5, Timestamp: rng.Uint32(), Payload: text,
	}.MarshalBinary())
	if mode == modem.Plain {
		return packet
	}
	return must(frame.Link{Sender: source, Protocol: frame.RoamEN, Packed: true, Packet: packet}.MarshalBinary())
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err) // a trial's settings are the program's own
	}
	return v
}

// Case is a number of like bursts, each from a different transmitter: with any
// carrier in range, a drift of up to 20 Hz/s and a clock up to 100 ppm off.
type Case struct {
	Mode    modem.Mode
	SNR     float64
	Bursts  int
	Letters int // 44 if zero
	Seed    uint64

	// Rate is 48 kS/s if zero. The bursts share the middle 80% of the band, several
	// at a time if it is wide, or with OneChannel they lie within 12.5 kHz of Channel.
	Rate       float64
	OneChannel bool
	Channel    float64

	// Vary, if set, changes each burst.
	Vary func(*channel.Burst, *rand.Rand)
}

// Between returns a number from low to high.
func Between(rng *rand.Rand, low, high float64) float64 { return low + (high-low)*rng.Float64() }

// Scene lays the bursts out so that none overlaps another.
func (c Case) Scene() channel.Scene {
	const slotHz, gap = 40e3, 40 * time.Millisecond
	rng := rand.New(rand.NewPCG(c.Seed, 0x7472))
	scene := channel.Scene{Rate: cmp.Or(c.Rate, 48e3), Seed: c.Seed}
	width, centre, slots := 0.8*scene.Rate, 0.0, max(1, int(0.8*scene.Rate/slotHz))
	if c.OneChannel {
		width, centre, slots = 25e3, c.Channel, 1
	}
	play := width
	if slots > 1 {
		play = width/float64(slots) - 25e3
	}
	free := make([]time.Duration, slots)
	for i := range c.Bursts {
		slot := i % slots
		middle := centre
		if slots > 1 {
			middle += (width - play) * (float64(slot)/float64(slots-1) - 0.5)
		}
		b := channel.Burst{
			Mode: c.Mode, Data: Text(rng, c.Mode, cmp.Or(c.Letters, 44)), SNR: c.SNR,
			Start:  free[slot] + gap/2 + time.Duration(rng.Int64N(int64(gap))),
			Offset: middle + Between(rng, -play/2, play/2), Drift: Between(rng, -20, 20), ClockPPM: Between(rng, -100, 100),
		}
		if c.Vary != nil {
			c.Vary(&b, rng)
		}
		free[slot] = b.Start + modem.Airtime(b.Mode, len(b.Data))
		scene.Bursts, scene.Duration = append(scene.Bursts, b), max(scene.Duration, free[slot]+gap)
	}
	return scene
}

// Config returns the receiver's settings for the case.
func (c Case) Config() modem.Config { return modem.Config{OneChannel: c.OneChannel, Offset: c.Channel} }

// Run receives the case's scene.
func (c Case) Run() Outcome { return Receive(c.Scene(), c.Config()) }

// Outcome is what a receiver made of a scene.
type Outcome struct {
	Bursts []modem.Burst
	Losses []modem.Loss
	Stats  modem.Stats

	// Heard has the burst that was received for each one sent, or nil.
	Heard []*modem.Burst
	// Found counts those. Wrong counts bursts that nobody sent, and second copies.
	Found, Wrong int
}

// Share returns the share of the bursts sent that arrived.
func (o Outcome) Share() float64 { return float64(o.Found) / float64(len(o.Heard)) }

// Receive streams a scene to a receiver. The format is cu8 unless config says otherwise.
func Receive(scene channel.Scene, config modem.Config) Outcome {
	var o Outcome
	config.Rate, config.Format = scene.Rate, cmp.Or(config.Format, dsp.CU8)
	config.OnBurst = func(b modem.Burst) { o.Bursts = append(o.Bursts, b) }
	config.OnLoss = func(l modem.Loss) { o.Losses = append(o.Losses, l) }
	receiver := must(modem.NewReceiver(config))
	reader, samples := scene.NewReader(), make([]complex64, 1<<16)
	var raw []byte
	for n := reader.Read(samples); n > 0; n = reader.Read(samples) {
		raw = config.Format.Encode(raw[:0], samples[:n])
		must(receiver.Write(raw))
	}
	must(0, receiver.Close())
	o.Stats = receiver.Stats()
	o.match(scene.Bursts)
	return o
}

func (o *Outcome) match(sent []channel.Burst) {
	unheard := make(map[string][]int, len(sent))
	for i, b := range sent {
		unheard[string(b.Data)] = append(unheard[string(b.Data)], i)
	}
	o.Heard = make([]*modem.Burst, len(sent))
	for i, b := range o.Bursts {
		senders := unheard[string(b.Data)]
		if len(senders) == 0 {
			o.Wrong++
			continue
		}
		o.Heard[senders[0]], unheard[string(b.Data)] = &o.Bursts[i], senders[1:]
		o.Found++
	}
}
