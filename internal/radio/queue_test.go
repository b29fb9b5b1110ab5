package radio

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/dsp"
)

// Whatever the reader's pace, each sample arrives under its own index or is counted in a hole.
func TestQueueAccountsForEverySample(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		q := newQueue(Tuning{Format: dsp.CU8, Rate: 48e3})
		first := rapid.SampledFrom([]uint64{0, 1<<32 - 50}).Draw(t, "first")
		q.limit, q.next, q.samples = 100, first, first
		put, next, missing, holes := first, first, uint64(0), uint64(0)
		take := func() {
			b, err := q.take(context.Background())
			require.NoError(t, err)
			require.Equal(t, next+b.Missing, b.Index)
			require.Equal(t, b.Missing > 0, b.Hole == Overrun)
			for i := 0; i < len(b.Samples); i += 2 {
				require.Equal(t, byte(b.Index+uint64(i/2)), b.Samples[i])
			}
			next, missing, holes = b.Index+uint64(len(b.Samples)/2), missing+b.Missing, holes+uint64(b.Hole)
		}
		give := func(n int) {
			var samples []byte
			for ; n > 0; n, put = n-1, put+1 {
				samples = append(samples, byte(put), 0)
			}
			q.put(samples, false)
			clear(samples)
			require.LessOrEqual(t, q.bytes, q.limit)
		}
		for _, n := range rapid.SliceOf(rapid.IntRange(-20, 30)).Draw(t, "steps") {
			if n >= 0 {
				give(n)
			} else if len(q.blocks) > 0 {
				take()
			}
		}
		for len(q.blocks) > 0 {
			take()
		}
		give(1)
		take()
		var stats Stats
		q.count(&stats)
		assert.Equal(t, Stats{Samples: put, Missing: missing, Overruns: holes}, stats)
		assert.Equal(t, put, next)
	})
}

func TestQueueDoesNotAllocate(t *testing.T) {
	q, samples := newQueue(Tuning{Format: dsp.CU8, Rate: 48e3}), make([]byte, 4096)
	step := func() {
		q.put(samples, false)
		_, _ = q.take(context.Background())
	}
	step()
	assert.Zero(t, testing.AllocsPerRun(100, step))
}
