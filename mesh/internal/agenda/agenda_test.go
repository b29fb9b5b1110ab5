package agenda

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestTimersFireInOrderOfTimeAndThenOfSetting(t *testing.T) {
	type firing struct {
		timer int
		at    time.Duration
	}
	rapid.Check(t, func(t *rapid.T) {
		var a Agenda
		var timers [40]Timer
		var want, got []firing
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 1<<16), 20, 200).Draw(t, "steps") {
			f := firing{step % len(timers), time.Duration(step % 23)}
			want = slices.DeleteFunc(want, func(other firing) bool { return other.timer == f.timer })
			if timer := &timers[f.timer]; step%3 == 0 {
				a.Stop(timer)
			} else {
				timer.Fire = func() { got = append(got, f) }
				a.Set(timer, f.at)
				want = append(want, f)
			}
		}
		want = slices.DeleteFunc(want, func(f firing) bool { return f.at > 20 })
		slices.SortStableFunc(want, func(a, b firing) int { return cmp.Compare(a.at, b.at) })
		a.Run(20)
		require.True(t, slices.Equal(want, got), "want %v, got %v", want, got)
	})
}
