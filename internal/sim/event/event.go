// Package event is the simulators' calendar.
package event

import "time"

// Queue hands out events in order of time, and those of one time in the order
// in which they were added, so that a run can be repeated. The zero Queue is empty.
type Queue[T any] struct {
	// Most events are due soon after they are added. Kept apart, they do not
	// have to climb through a long timer for every radio of the site.
	soon, later heap[T]
	now         time.Duration // of the last event handed out
	added       uint64
}

const soon = time.Second

type heap[T any] []entry[T]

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
	if e := (entry[T]{at, q.added, event}); at-q.now < soon {
		q.soon = q.soon.push(e)
	} else {
		q.later = q.later.push(e)
	}
}

// Next removes and returns the first event, if there is one.
func (q *Queue[T]) Next() (at time.Duration, event T, ok bool) {
	h := &q.soon
	if len(q.soon) == 0 || len(q.later) > 0 && q.later[0].before(&q.soon[0]) {
		h = &q.later
	}
	if len(*h) == 0 {
		return 0, event, false
	}
	q.now, event = (*h)[0].at, (*h)[0].event
	*h = h.dropFirst()
	return q.now, event, true
}

func (h heap[T]) push(e entry[T]) heap[T] {
	i := len(h)
	h = append(h, e)
	for ; i > 0 && e.before(&h[(i-1)/2]); i = (i - 1) / 2 {
		h[i] = h[(i-1)/2]
	}
	h[i] = e
	return h
}

func (h heap[T]) dropFirst() heap[T] {
	n := len(h) - 1
	last, i := h[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && h[child+1].before(&h[child]) {
			child++
		}
		if last.before(&h[child]) {
			break
		}
		h[i] = h[child]
	}
	h[i] = last
	return h[:n]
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
