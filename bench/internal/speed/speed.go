// Package speed times roam beside its peers. Everything is timed in turn, round
// after round, and its best time counts, so that a noisy machine favours nobody.
package speed

import (
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/roamsdr/roam/bench/internal/report"
	"github.com/roamsdr/roam/bench/internal/rig"
)

// A study is one run's contenders.
type study struct {
	*rig.Rig
	roam   string // the program
	timers []rig.Job
}

// Run measures whole programs and single kernels.
func Run(r *rig.Rig) (report.Report, error) {
	s := &study{Rig: r}
	var err error
	if s.roam, err = r.BuildGo("roam", "./cmd/roam"); err != nil {
		return report.Report{}, err
	}
	files, err := record(r)
	if err != nil {
		return report.Report{}, err
	}
	programs, kernels, rounds := s.enterPrograms(files), s.enterKernels(), r.Size(7, 1)
	if err := r.InTurn("Timing", slices.Repeat(s.timers, rounds)); err != nil {
		return report.Report{}, err
	}
	memory, err := s.memoryTable(files)
	if err != nil {
		return report.Report{}, err
	}
	speed := programs.speedTable()
	speed.Note = fmt.Sprintf("%s, %d cores, %s, %s/%s. Best of %d, on %d s of signal.",
		rig.Processor(), runtime.NumCPU(), runtime.Version(), runtime.GOOS, runtime.GOARCH, rounds, files.band[0].seconds)
	return report.Report{Tables: []report.Table{speed, programs.loadTable(), memory, kernels.viterbiTable(), kernels.fftTable()}}, nil
}

// best is the least of some times, in seconds. It is zero if there were none.
type best float64

func (b *best) offer(seconds float64) {
	if *b == 0 || best(seconds) < *b {
		*b = best(seconds)
	}
}

// offerWork times a function, which is first run long enough to tell how often to repeat it.
func (b *best) offerWork(work func()) {
	const enough = 20 * time.Millisecond
	for repeats, timed := 1, 0; timed < 3; {
		spent := rig.Time(func() {
			for range repeats {
				work()
			}
		})
		if spent < enough {
			repeats *= 2
			continue
		}
		b.offer(spent.Seconds() / float64(repeats))
		timed++
	}
}

const notRun = "not run"

// times writes how many times longer one time is than another.
func times(longer, shorter best) string {
	if longer == 0 || shorter == 0 {
		return notRun
	}
	ratio := float64(longer / shorter)
	if ratio < 3 {
		return fmt.Sprintf("%.2f×", ratio)
	}
	return fmt.Sprintf("%.1f×", ratio)
}

// atLeast writes a goal for such a ratio.
func atLeast(goal float64, longer, shorter best) string {
	return report.Goal(fmt.Sprintf("%g×", goal), longer == 0 || longer >= best(goal)*shorter)
}
