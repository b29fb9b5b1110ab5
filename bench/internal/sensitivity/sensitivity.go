// Package sensitivity measures how weak a burst roam and its peers can hear, and
// how often roam reports one that nobody sent. Every signal is seeded.
package sensitivity

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/roamsdr/roam/bench/internal/report"
	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

var modes = [...]modem.Mode{modem.FSK4, modem.FSK2, modem.Plain}

// byMode holds something for each of modes.
type byMode[T any] = [len(modes)]T

const (
	bandRate = 2.4e6
	// So many weak bursts at once stay within the receiver's budget of effort.
	atOnce = 8
	// A carrier or impulses may cost so many decibels.
	mostCost = 2
)

// A condition is a kind of burst, with what was measured of it.
type condition struct {
	name    string
	letters int
	vary    func(*channel.Burst, *rand.Rand)
	add     func(*channel.Scene)
	goal    byMode[float64] // zero for none
	guess   byMode[float64] // where the search starts
	step    float64
	reach   reach
	// bursts on a channel and in a band, at each point
	narrow, wide int

	channel, band byMode[curve]
}

// A study is one run's measurements.
type study struct {
	*rig.Rig
	white, long, fading *condition
	conditions          []*condition // those, and the rest of the main table
	interference        []*condition
	tuned, crowded      byMode[curve]
	collisions          trial.Outcome
	rivals              []*rival
}

func newStudy(r *rig.Rig) *study {
	type db = byMode[float64]
	short := func(name string, goal db) *condition {
		return &condition{
			name: name, letters: 44, goal: goal, guess: db{2, 1.5, 10}, step: 0.5, reach: threshold,
			narrow: r.Size(400, 20), wide: r.Size(200, 8),
		}
	}
	distorted := func(name string, vary func(*channel.Burst, *rand.Rand)) *condition {
		c := short(name, db{6, 4.5, 13.5})
		c.vary = vary
		return c
	}
	disturbed := func(name string, add func(*channel.Scene)) *condition {
		c := short(name, db{})
		c.add = add
		return c
	}
	white, long, fading := short("44-byte text", db{4, 2.5, 11.5}), short("256-byte text", db{4.5, 3.5, 12.5}), short("Rayleigh fading, 5 Hz", db{13, 11, 0})
	white.reach, white.narrow = waterfall, r.Size(1000, 40)
	long.reach, long.letters, long.guess, long.narrow, long.wide = waterfall, 256, db{2.5, 2, 11}, r.Size(200, 10), r.Size(96, 4)
	fading.reach, fading.vary, fading.guess, fading.step = reach{0.5, 0.93}, trial.Fading, db{10, 8, 27}, 1.5
	fading.narrow, fading.wide = r.Size(800, 20), r.Size(400, 8)
	return &study{
		Rig: r, white: white, long: long, fading: fading,
		conditions: []*condition{
			white, long, distorted("h = 1.02", trial.HighIndex), distorted("BT 0.5", trial.Rounded), distorted("Unfiltered", trial.Unfiltered), fading,
		},
		interference: []*condition{
			disturbed("A carrier in the channel, 10 dB over the burst", trial.AddCarriers),
			disturbed("100 impulses a second, 30 dB over the noise", trial.AddImpulses),
		},
	}
}

// Run measures roam's sensitivity and its peers'.
func Run(r *rig.Rig) (report.Report, error) {
	s := newStudy(r)
	s.rivals = findRivals(r)
	var jobs []rig.Job
	for m := range modes {
		for _, c := range s.conditions {
			jobs = append(jobs, func() error { return c.inBoth(m) })
		}
		for _, c := range s.interference {
			jobs = append(jobs, func() error { return c.onChannel(m) })
		}
		jobs = append(jobs, func() error { return s.wideCases(m) })
	}
	for _, rival := range s.rivals {
		jobs = append(jobs, func() error { return rival.measure(r) })
	}
	jobs = append(jobs, func() error {
		s.collisions = trial.Receive(trial.Collisions(r.Size(1000, 20), 1), modem.Config{})
		return nil
	})
	if err := r.Together("Measuring sensitivity", jobs); err != nil {
		return report.Report{}, err
	}
	return report.Report{
		Tables: []report.Table{s.mainTable(), s.bandTable(), s.interferenceTable(), s.rivalTable()},
		Plots:  []report.Plot{s.rivalPlot(), s.conditionPlot()},
	}, nil
}

// receiver probes roam with a case, whose scene arrange may change.
func receiver(c trial.Case, arrange func(*channel.Scene)) probe {
	return func(snrs []float64) (points curve, _ error) {
		scene := c.Scene() // at 0 dB, so that each gain is an Es/N0
		if arrange != nil {
			arrange(&scene)
		}
		for i, o := range trial.Sweep(scene, c.Config(), snrs) {
			points = append(points, point{snrs[i], o.Share(), o.Stats.Shed})
		}
		return points, nil
	}
}

func (c *condition) onChannel(m int) (err error) {
	bursts := trial.Case{Mode: modes[m], Bursts: c.narrow, Letters: c.letters, Vary: c.vary, Seed: 1, OneChannel: true}
	c.channel[m], err = trace(receiver(bursts, c.add), c.guess[m], c.step, c.reach)
	return err
}

func (c *condition) inBoth(m int) (err error) {
	if err := c.onChannel(m); err != nil || math.IsInf(c.channel[m].ninety(), 0) {
		return err
	}
	bursts := trial.Case{Mode: modes[m], Bursts: c.wide, Letters: c.letters, Vary: c.vary, Seed: 2, Rate: bandRate}
	thin := func(s *channel.Scene) { *s = trial.Thin(*s, atOnce) }
	c.band[m], err = trace(receiver(bursts, thin), c.channel[m].ninety(), c.step, threshold)
	return err
}

// wideCases measures one channel cut from a band, and a band with no room left.
func (s *study) wideCases(m int) (err error) {
	guess := s.white.guess[m]
	one := trial.Case{Mode: modes[m], Bursts: s.Size(100, 4), Seed: 3, Rate: bandRate, OneChannel: true, Channel: trial.BusyChannel}
	if s.tuned[m], err = trace(receiver(one, nil), guess, 0.5, threshold); err != nil {
		return err
	}
	full := trial.Case{Mode: modes[m], Bursts: s.Size(720, 48), Seed: 4, Rate: bandRate}
	s.crowded[m], err = trace(receiver(full, nil), guess+0.5, 0.5, threshold)
	return err
}

func modeName(m int) string { return fmt.Sprintf("`%s`", modes[m]) }
