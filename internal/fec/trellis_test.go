package fec

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// agree runs a kernel and its twin on blocks of every even length, each from where the last ended.
func agree[Row comparable](t *testing.T, kernel, twin func([]Row, *metrics, []int8)) {
	for name, soft := range awkwardFrames(seeded(1), 132) {
		m, twinM := terminal(), terminal()
		for steps := 2; steps <= blockSteps; steps += 2 {
			got, want := make([]Row, steps+1), make([]Row, steps+1) // one more, to catch an overrun
			kernel(got[:steps], &m, soft)
			twin(want[:steps], &twinM, soft)
			require.True(t, slices.Equal(want, got) && twinM == m, "%s, %d steps", name, steps)
			soft = soft[2*steps:]
		}
	}
}

func TestForwardKernelsMatchTheirTwins(t *testing.T) {
	t.Run("decisions", func(t *testing.T) { agree(t, forwardDecisions, forwardDecisionsGo) })
	t.Run("margins", func(t *testing.T) { agree(t, forwardMargins, forwardMarginsGo) })
	t.Run("metrics", func(t *testing.T) { agree(t, forwardMetrics, forwardMetricsGo) })
}

func TestBackwardMatchesItsTwin(t *testing.T) {
	for name, soft := range awkwardFrames(seeded(1), 132) {
		ahead, m, twinM := terminal(), terminal(), terminal()
		for steps := 2; steps <= blockSteps; steps += 2 {
			before := make([]metrics, steps)
			forwardMetrics(before, &ahead, soft)
			got, want := make([]int8, 2*steps+4), make([]int8, 2*steps+4) // two more at each end
			backward(before, &m, soft, got[2:])
			backwardGo(before, &twinM, soft, want[2:])
			require.Equal(t, want, got, "%s, %d steps", name, steps)
			require.Equal(t, twinM, m, "%s, %d steps", name, steps)
			soft = soft[2*steps:]
		}
	}
}
