package trickle

import (
	"context"
	"flag"
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var everySize = flag.Bool("every-size", false, "check all five sizes of the draft's tables, with the usual runs")

func run(t *testing.T, e Experiment) Figures {
	t.Helper()
	result, err := e.Run(t.Context(), func() {})
	require.NoError(t, err)
	return result.Figures
}

// The figures are long-run means from an independent simulator with the same assumptions.
func TestAgreesWithAnIndependentSimulator(t *testing.T) {
	for _, want := range []struct {
		nodes, runs                                 int
		median, p95, suppression, sends             float64
		lossySuppression, lossyDelivery, lossyFlood float64
	}{
		{10, 4000, 23.4, 40.9, 0.097, 3, 0.053, 0.979, 0.719},
		{25, 0, 70.2, 145, 0.282, 2.99, 0.194, 0.987, 0.749},
		{50, 0, 78.9, 157, 0.494, 2.81, 0.386, 0.998, 0.955},
		{100, 60, 56.9, 104, 0.69, 2.14, 0.599, 1, 0.999},
		{200, 0, 47.5, 82.8, 0.815, 1.41, 0.755, 1, 1},
	} {
		if *everySize {
			want.runs = UsualRuns(want.nodes)
		} else if want.runs == 0 || testing.Short() && want.nodes != 100 {
			continue
		}
		t.Run(fmt.Sprint(want.nodes), func(t *testing.T) {
			e := Experiment{Nodes: want.nodes, Runs: want.runs, Seed: 1}
			got := run(t, e)
			assert.InDelta(t, 1, got.Delivery, 0.001)
			assert.InEpsilon(t, want.median, got.Median, 0.1)
			assert.InEpsilon(t, want.p95, got.P95, 0.1)
			assert.InDelta(t, want.suppression, got.Suppression, 0.02)
			assert.InDelta(t, want.sends, got.Sends, 0.05)

			e.Loss = 0.3
			got = run(t, e)
			assert.InDelta(t, want.lossyDelivery, got.Delivery, 0.02)
			assert.InDelta(t, want.lossySuppression, got.Suppression, 0.02)

			e.Flood = true
			got = run(t, e)
			assert.InDelta(t, want.lossyFlood, got.Delivery, 0.02)
			assert.InDelta(t, 1, got.Sends, 1e-9)
			assert.Zero(t, got.Suppression)
		})
	}
}

func TestTwoNodesAreOneHopApart(t *testing.T) {
	assert.Equal(t, Figures{Delivery: 1, Median: 12, P95: 12, Sends: 3}, run(t, Experiment{Nodes: 2, Runs: 8}))
	assert.Equal(t, Figures{Sends: 3}, run(t, Experiment{Nodes: 2, Runs: 8, Loss: 1}))
}

func TestOnlyTheSeedChangesTheResult(t *testing.T) {
	e := Experiment{Nodes: 25, Loss: 0.2, Runs: 20, Seed: 7}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	first := run(t, e)
	runtime.GOMAXPROCS(4)
	assert.Equal(t, first, run(t, e))
	e.Seed++
	assert.NotEqual(t, first, run(t, e))
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := Experiment{Nodes: 50, Runs: MaxRuns}.Run(ctx, cancel)
	assert.ErrorIs(t, err, context.Canceled)
}
