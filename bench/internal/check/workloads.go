package check

import (
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/bench/internal/signals"
	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/cpu"
	"github.com/roamsdr/roam/internal/fec"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// A workload is a pass over a signal, of a few milliseconds, in a number of steps.
type workload struct {
	name  string
	steps int
	step  func(i int)
}

type workloads []workload

var garbage atomic.Pointer[[64]byte] // what is stored here must be on the heap

func (w workload) pass(f fault) {
	for i := range w.steps {
		w.step(i)
		if f.garbage {
			garbage.Store(new([64]byte))
		}
	}
}

// oneCore lasts until the function that it returns is called. A receiver made
// meanwhile starts no goroutine, which keeps its time and its allocations steady.
func oneCore() (restore func()) {
	cores := runtime.GOMAXPROCS(1)
	return func() { runtime.GOMAXPROCS(cores) }
}

func newWorkloads() (workloads, error) {
	defer oneCore()()
	fft, err := dsp.NewFFT(16384)
	if err != nil {
		return nil, err
	}
	src, dst := signals.Noise(16384), make([]complex64, 16384)
	data, soft := signals.Frame(128)
	var decoder fec.Decoder
	work := workloads{
		{"FFT", 100, func(int) { fft.Forward(dst, src) }},
		{"Viterbi", 500, func(int) { decoder.Decode(data[:0], soft) }},
	}
	for _, r := range []struct {
		name   string
		scene  channel.Scene
		config modem.Config
	}{
		{"one channel", trial.Busy(2.4e6, 1, modem.Plain, 25, 1), modem.Config{OneChannel: true, Offset: trial.BusyChannel}},
		{"empty band", trial.Busy(2.4e6, 0, modem.Plain, 0, 1), modem.Config{}},
		{"busy band of plain", trial.Busy(2.4e6, 69, modem.Plain, 25, 1), modem.Config{}},
		{"busy band of 4fsk", trial.Busy(2.4e6, 69, modem.FSK4, 10, 1), modem.Config{}},
		{"weak bursts", trial.Case{Mode: modem.FSK4, SNR: 1.5, Bursts: 20}.Scene(), modem.Config{}},
	} {
		r.config.Rate, r.config.Format, r.config.OnBurst = r.scene.Rate, dsp.CU8, func(modem.Burst) {}
		receiver, err := modem.NewReceiver(r.config)
		if err != nil {
			return nil, err
		}
		raw := r.scene.Bytes(dsp.CU8)
		blocks := slices.Collect(slices.Chunk(raw, len(raw)/32))
		work = append(work, workload{r.name, len(blocks), func(i int) {
			_, _ = receiver.Write(blocks[i]) // it fails only after Close
		}})
	}
	return work, nil
}

// allocations returns the mean for a pass, once the pools have grown.
func (work workloads) allocations(f fault) figures {
	defer oneCore()()
	const passes = 10
	counts := figures{}
	for _, w := range work {
		var before, after runtime.MemStats
		for i := range 2 * passes {
			if i == passes {
				runtime.ReadMemStats(&before)
			}
			w.pass(f)
		}
		runtime.ReadMemStats(&after)
		counts[w.name] = math.Round(float64(after.Mallocs-before.Mallocs) / passes)
	}
	return counts
}

// times returns each workload's CPU time over the yardstick's. They take turns and
// each one's best counts: a busy machine only ever adds time. It goes on for
// several attempts, unless the figures are good enough sooner.
func (work workloads) times(r *rig.Rig, f fault, goodEnough func(figures) bool) (figures, error) {
	defer oneCore()()
	rounds := 10
	if f.plainGo {
		defer func(was bool) { cpu.Vector = was }(cpu.Vector)
		cpu.Vector, rounds = false, 1
	}
	passes := 2
	if f.extraWork {
		passes = 3
	}
	yardstick, least := newYardstick(), map[string]time.Duration{}
	measure := func(name string, run func()) {
		if spent := rig.Time(run); least[name] == 0 || spent < least[name] {
			least[name] = spent
		}
	}
	round := func() error {
		for _, w := range work {
			measure("", yardstick.run)
			measure(w.name, func() {
				for range passes {
					w.pass(f)
				}
			})
		}
		return nil
	}
	ratios := figures{}
	for range attempts {
		if err := r.InTurn("Timing", slices.Repeat([]rig.Job{round}, rounds)); err != nil {
			return nil, err
		}
		for _, w := range work {
			ratios[w.name] = math.Round(1000*float64(least[w.name])/float64(least[""])) / 1000
		}
		if goodEnough(ratios) {
			break
		}
	}
	return ratios, nil
}
