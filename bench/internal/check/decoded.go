package check

import (
	"sync"

	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// One wrong packet must fail the check by itself.
const wrongPenalty = 1000

// decodeCounts receives seeded signals at which a good part of the bursts are
// lost, since that is where a count moves most.
func decodeCounts(r *rig.Rig, f fault) (figures, error) {
	counts := figures{}
	var mu sync.Mutex
	var jobs []rig.Job
	add := func(name string, scene channel.Scene, config modem.Config) {
		jobs = append(jobs, func() error {
			o := trial.Sweep(scene, config, []float64{-f.lossDB})[0]
			mu.Lock()
			defer mu.Unlock()
			counts[name] = float64(o.Found - wrongPenalty*o.Wrong)
			return nil
		})
	}
	for mode, snr := range map[modem.Mode]float64{modem.FSK4: 1.5, modem.FSK2: 0.8, modem.Plain: 9} {
		name := mode.String()
		white := trial.Case{Mode: mode, SNR: snr, Bursts: 300, OneChannel: true, Seed: 1}
		add(name+" on a channel", white.Scene(), white.Config())

		band := trial.Case{Mode: mode, SNR: snr, Bursts: 96, Rate: 2.4e6, Seed: 2}
		add(name+" in a band", band.Scene(), band.Config())

		long := trial.Case{Mode: mode, SNR: snr + 1, Bursts: 80, Letters: 256, OneChannel: true, Seed: 3}
		add(name+" with long texts", long.Scene(), long.Config())

		fading := trial.Case{Mode: mode, SNR: snr + 3, Bursts: 200, OneChannel: true, Vary: trial.Fading, Seed: 4}
		add(name+" in fading", fading.Scene(), fading.Config())

		disturbed := trial.Case{Mode: mode, SNR: snr + 0.5, Bursts: 200, OneChannel: true, Seed: 5}
		scene := disturbed.Scene()
		trial.AddCarriers(&scene)
		trial.AddImpulses(&scene)
		add(name+" with carriers and impulses", scene, disturbed.Config())
	}
	add("4fsk in collisions", trial.Collisions(100, 6), modem.Config{})
	return counts, r.Together("Decoding", jobs)
}
