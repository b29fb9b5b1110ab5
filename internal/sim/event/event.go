// Package event is the simulators' calendar.
package event

import "time"

// Queue hands out events in order of time, and those of one time in the order
// in which they were added, so that a run can be repeated. The zero Queue is empty.
type Queue[T any] struct {
	heap  []entry[T]
	added uint64
}

type entry[T any] struct {
	at    time.Duration
	order uint64
	event T
}

func (e *entry[T]) before(other *entry[T]) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// Add puts an event in the queue.
func (q *Queue[T]) Add(at time.Duration, event T) {
	q.added++
	e, i := entry[T]{at, q.added, event}, len(q.heap)
	q.heap = append(q.heap, e)
	for ; i > 0 && e.before(&q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i] = q.heap[(i-1)/2]
	}
	q.heap[i] = e
}

// Next removes and returns the first event, if there is one.
func (q *Queue[T]) Next() (at time.Duration, event T, ok bool) {
	n := len(q.heap) - 1
	if n < 0 {
		return 0, event, false
	}
	first, last, i := q.heap[0], q.heap[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && q.heap[child+1].before(&q.heap[child]) {
			child++
		}
		if last.before(&q.heap[child]) {
			break
		}
		q.heap[i] = q.heap[child]
	}
	q.heap[i] = last
	q.heap = q.heap[:n]
	return first.at, first.event, true
}

// Percentile returns the delay, in milliseconds, below which a share of the
// sorted delays lie, between the two nearest if need be. Of none it is 0.
func Percentile(sorted []time.Duration, share float64) float64 {
	if len(sorted) == 0 {
		return 0
	}
	rank := share * float64(len(sorted)-1)
	low := int(rank)
	rise := sorted[min(low+1, len(sorted)-1)] - sorted[low]
	return (float64(sorted[low]) + (rank-float64(low))*float64(rise)) / float64(time.Millisecond)
}
