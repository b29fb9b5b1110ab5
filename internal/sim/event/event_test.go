package event

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestQueueIsAStableSortByTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var q Queue[int]
		var waiting []entry[int]
		for i, at := range rapid.SliceOfN(rapid.IntRange(-3, 9), 0, 200).Draw(t, "times, or under 0 to take one") {
			if at >= 0 {
				due := time.Duration(at) * soon / 3 // so that both heaps are used
				q.Add(due, i)
				waiting = append(waiting, entry[int]{at: due, event: i})
				continue
			}
			when, event, ok := q.Next()
			if require.Equal(t, len(waiting) > 0, ok); ok {
				slices.SortStableFunc(waiting, func(a, b entry[int]) int { return cmp.Compare(a.at, b.at) })
				require.Equal(t, waiting[0], entry[int]{at: when, event: event})
				waiting = waiting[1:]
			}
		}
	})
}

func TestPercentile(t *testing.T) {
	delays := []time.Duration{10 * time.Millisecond, 20 * time.Millisecond, 40 * time.Millisecond}
	for share, want := range map[float64]float64{0: 10, 0.5: 20, 0.75: 30, 1: 40} {
		assert.InDelta(t, want, Percentile(delays, share), 1e-9)
	}
	assert.Zero(t, Percentile(nil, 0.5))
}
