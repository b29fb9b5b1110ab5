package trial

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// Sweep is Receive once for each gain, in decibels, with every burst and device
// that much stronger over the same noise. The scene is made only once, which in
// a wide band is most of the cost.
func Sweep(scene channel.Scene, config modem.Config, gains []float64) []Outcome {
	config.Rate, config.Format = scene.Rate, cmp.Or(config.Format, dsp.CU8)
	outcomes, receivers := make([]Outcome, len(gains)), make([]*modem.Receiver, len(gains))
	for i := range gains {
		o := &outcomes[i]
		config.OnBurst = func(b modem.Burst) { o.Bursts = append(o.Bursts, b) }
		config.OnLoss = func(l modem.Loss) { o.Losses = append(o.Losses, l) }
		receivers[i] = must(modem.NewReceiver(config))
	}
	quiet := scene
	quiet.Bursts, quiet.Devices = nil, nil
	sceneReader, noiseReader := scene.NewReader(), quiet.NewReader()
	const piece = 1 << 16
	whole, noise, mixed := make([]complex64, piece), make([]complex64, piece), make([]complex64, piece)
	var raw []byte
	for n := sceneReader.Read(whole); n > 0; n = sceneReader.Read(whole) {
		noiseReader.Read(noise)
		for i, gain := range gains {
			scale := float32(math.Pow(10, gain/20))
			for k, x := range whole[:n] {
				signal := x - noise[k]
				mixed[k] = noise[k] + complex(scale*real(signal), scale*imag(signal))
			}
			raw = config.Format.Encode(raw[:0], mixed[:n])
			must(receivers[i].Write(raw))
		}
	}
	for i, receiver := range receivers {
		must(0, receiver.Close())
		outcomes[i].Stats = receiver.Stats()
		outcomes[i].match(scene.Bursts)
	}
	return outcomes
}

// Thin spreads a wide Case's scene out in time, so that no more than so many
// bursts are on the air at once and the receiver can give each its full effort.
func Thin(scene channel.Scene, atOnce int) channel.Scene {
	const gap = 30 * time.Millisecond
	scene.Bursts, scene.Duration = slices.Clone(scene.Bursts), 0
	for group := range slices.Chunk(scene.Bursts, atOnce) {
		from := scene.Duration
		for i := range group {
			b := &group[i]
			b.Start = from + b.Start%gap
			scene.Duration = max(scene.Duration, b.Start+modem.Airtime(b.Mode, len(b.Data))+gap)
		}
	}
	return scene
}

// Hopeless returns a band that is full of bursts just too weak to decode, which
// is the most work that a receiver can be given.
func Hopeless(rate float64, duration time.Duration) channel.Scene {
	const burstsPerHertzSecond = 0.8 / 40e3 / 0.15 // more than Case can fit
	bursts := int(math.Ceil(burstsPerHertzSecond * max(rate, 50e3) * duration.Seconds()))
	scene := Case{Mode: modem.FSK4, SNR: 0.5, Bursts: bursts, Rate: rate}.Scene()
	scene.Duration = duration
	return scene
}
