package sensitivity

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"gonum.org/v1/gonum/mathext"

	"github.com/roamsdr/roam/bench/internal/report"
	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// A tally adds up outcomes. It is safe for concurrent use.
type tally struct {
	mu                 sync.Mutex
	sent, found, wrong int
}

func (t *tally) add(o trial.Outcome) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sent, t.found, t.wrong = t.sent+len(o.Heard), t.found+o.Found, t.wrong+o.Wrong
}

// mostLikely returns the largest mean that a count allows, at 95% confidence.
func mostLikely(count int) float64 { return mathext.GammaIncRegInv(float64(count+1), 0.95) }

// Wrong counts the packets that roam reports and nobody sent.
func Wrong(r *rig.Rig) (report.Report, error) {
	sweeps := []struct {
		mode      modem.Mode
		low, high float64
		batches   int
		tally
	}{
		{mode: modem.FSK4, low: 0, high: 2.5, batches: 50},
		{mode: modem.FSK2, low: -0.5, high: 2, batches: 50},
		{mode: modem.Plain, low: 6, high: 11, batches: 100},
	}
	var jobs []rig.Job
	for i := range sweeps {
		s := &sweeps[i]
		for batch := range s.batches {
			c := trial.Case{Mode: s.mode, Bursts: r.Size(1000, 5), Rate: modem.MinRate, Seed: uint64(1000*i + batch)}
			c.Vary = func(b *channel.Burst, rng *rand.Rand) { b.SNR = trial.Between(rng, s.low, s.high) }
			jobs = append(jobs, func() error { s.add(c.Run()); return nil })
		}
	}
	const stretches = 100
	stretch := time.Duration(r.Size(360, 2)) * time.Second
	var strangers tally
	for seed := range uint64(stretches) {
		jobs = append(jobs, func() error {
			strangers.add(trial.Receive(trial.Strangers(48e3, stretch, seed), modem.Config{}))
			return nil
		})
	}
	if err := r.Together("Looking for wrong packets", jobs); err != nil {
		return report.Report{}, err
	}

	t := report.Table{Name: "wrong", Header: []string{"Signal", "Amount", "Arrived", "Wrong packets", "At most, with 95% confidence"}}
	for i := range sweeps {
		s := &sweeps[i]
		t.Add(fmt.Sprintf("`%s` at %g to %g dB", s.mode, s.low, s.high), report.Count(s.sent)+" bursts", report.Count(s.found),
			report.Goal(fmt.Sprint(s.wrong), s.wrong == 0 || s.mode == modem.Plain),
			fmt.Sprintf("1 in %s bursts", report.Count(int(float64(s.sent)/mostLikely(s.wrong))/100*100)))
	}
	hours := (stretches * stretch).Hours()
	t.Add("Noise, carriers, other devices' OOK and FSK", fmt.Sprintf("%.3g hours", hours), "",
		report.Goal(fmt.Sprint(strangers.wrong), strangers.wrong == 0), fmt.Sprintf("1 in %.2g hours", hours/mostLikely(strangers.wrong)))
	return report.Report{Tables: []report.Table{t}}, nil
}
