// Package agenda keeps timers for code that is told the time.
package agenda

import (
	"container/heap"
	"time"
)

// Timer calls Fire when the time for which it was set has come.
type Timer struct {
	Fire func()

	at    time.Duration
	order uint64 // timers set for the same time fire in the order of setting
	place int    // in the heap, from 1; 0 when not set
}

// Agenda is a set of timers. The zero value is empty.
type Agenda struct {
	timers timers
	order  uint64
}

// Set sets t for a time, in place of any other.
func (a *Agenda) Set(t *Timer, at time.Duration) {
	a.order++
	t.at, t.order = at, a.order
	if t.place == 0 {
		heap.Push(&a.timers, t)
	} else {
		heap.Fix(&a.timers, t.place-1)
	}
}

// Stop unsets t, if it is set.
func (a *Agenda) Stop(t *Timer) {
	if t.place != 0 {
		heap.Remove(&a.timers, t.place-1)
	}
}

// Next returns the time of the earliest timer, if there is one.
func (a *Agenda) Next() (time.Duration, bool) {
	if len(a.timers) == 0 {
		return 0, false
	}
	return a.timers[0].at, true
}

// Run fires every timer that is due by now, with those that they set.
func (a *Agenda) Run(now time.Duration) {
	for len(a.timers) > 0 && a.timers[0].at <= now {
		heap.Pop(&a.timers).(*Timer).Fire()
	}
}

type timers []*Timer

func (h timers) Len() int { return len(h) }

func (h timers) Less(i, j int) bool {
	return h[i].at < h[j].at || h[i].at == h[j].at && h[i].order < h[j].order
}

func (h timers) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i+1, j+1
}

func (h *timers) Push(t any) {
	*h = append(*h, t.(*Timer))
	t.(*Timer).place = len(*h)
}

func (h *timers) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], t.place = nil, 0
	*h = (*h)[:last]
	return t
}
