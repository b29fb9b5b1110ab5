package fair

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

type packet struct{ class Class }

// shares keeps depth packets of each class waiting, and returns the percentage of the airtime that each gets.
func shares(q *Queue[*packet], depth int, classes ...Class) (percent []float64) {
	for _, c := range classes {
		for range depth {
			q.Push(&packet{c}, c, false)
		}
	}
	percent = make([]float64, len(classes))
	const total = time.Hour
	for used := time.Duration(0); used < total; {
		p := q.Peek()
		airtime := time.Duration(10-p.class) * 30 * time.Millisecond // so that shares of packets would differ
		q.Pop(airtime)
		q.Push(p, p.class, false)
		used += airtime
		percent[slices.Index(classes, p.class)] += 100 * airtime.Seconds() / total.Seconds()
	}
	for q.Len() > 0 {
		q.Pop(0)
	}
	return percent
}

func TestWeightsAreSharesOfAirtime(t *testing.T) {
	assert.InDeltaSlice(t, []float64{50, 30, 15, 3, 2}, shares(new(Queue[*packet]), 2, SOS, Evac, Alert, Auth, Info), 0.1)
}

func TestRoamENAndTheFairQueueShareEqually(t *testing.T) {
	q := new(Queue[*packet])
	assert.InDeltaSlice(t, []float64{50, 0, 31.25, 18.75}, shares(q, 2, Urgent, Normal, SOS, Evac), 0.1)
	assert.InDeltaSlice(t, []float64{100, 0, 0}, shares(q, 2, Emergency, Urgent, SOS), 0.1)
}

func TestIdleClassEarnsNoCredit(t *testing.T) {
	q := new(Queue[*packet])
	shares(q, 2, SOS)
	assert.InDeltaSlice(t, []float64{50, 31.25, 18.75}, shares(q, 2, Normal, SOS, Evac), 0.1)
}

func TestOverrideLastsOnlyWhileOverloaded(t *testing.T) {
	q := &Queue[*packet]{Override: Weights{20, 60, 18, 1, 1}}
	assert.InDeltaSlice(t, []float64{25, 75}, shares(q, 40, SOS, Evac), 0.1)
	assert.InDeltaSlice(t, []float64{62.5, 37.5}, shares(q, 2, SOS, Evac), 0.1)
}

func TestFullQueueLosesOnlyTheLeastImportant(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var q Queue[int]
		var waiting []int // each packet is its line times 1000, plus a serial number
		for serial, line := range rapid.SliceOfN(rapid.IntRange(2*int(SOS), 2*int(Auth)+1), 300, 400).Draw(t, "lines") {
			item := 1000*line + serial
			waiting = append(waiting, item)
			if lost := q.Push(item, Class(line/2), line%2 == 1); len(waiting) > Limit {
				require.Equal(t, slices.Max(waiting), lost)
				waiting = slices.DeleteFunc(waiting, func(other int) bool { return other == lost })
			}
		}
		var served []int
		for q.Len() > 0 {
			served = append(served, q.Peek())
			q.Pop(time.Second)
		}
		slices.Sort(waiting)
		slices.SortStableFunc(served, func(a, b int) int { return a/2000 - b/2000 })
		require.Equal(t, waiting, served, "within a class, neighbours first and then in order")
	})
}
