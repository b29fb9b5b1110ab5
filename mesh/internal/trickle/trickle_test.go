package trickle

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestIntervalsDoubleToTheCapAndCountOnlyTheirOwnCopies(t *testing.T) {
	const ms = time.Millisecond
	rapid.Check(t, func(t *rapid.T) {
		rng, eager := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), rapid.Bool().Draw(t, "eager")
		r := Start(Constants{Imin: 50 * ms, Imax: time.Second, K: 3, Intervals: 8, Sends: 3, Eager: eager}, 0, false, rng)
		var start time.Duration
		for i, length := range []time.Duration{50 * ms, 100 * ms, 200 * ms, 400 * ms, 800 * ms, time.Second, time.Second, time.Second} {
			require.False(t, r.Over())
			require.GreaterOrEqual(t, r.Turn, start+length/2*time.Duration(min(i, 1)))
			require.LessOrEqual(t, r.Turn, start+length)
			copies := rapid.IntRange(0, 4).Draw(t, "copies")
			for range copies {
				r.Hear(start - 1) // in the interval before
				r.Hear(start)
			}
			if start += length; eager {
				start = r.Turn
			}
			r.TakeTurn(r.Turn, rng)
			require.Equal(t, copies >= 3, r.Redundant())
		}
		require.True(t, r.Over())
	})
}
