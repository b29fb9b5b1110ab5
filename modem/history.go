package modem

import "iter"

// historyLength is over half a second's worth of bursts on the fullest band.
const historyLength = 512

// A history keeps the last historyLength things, with the lane sample at which each was noted.
type history[T any] struct {
	items []T
	noted []float64
	added uint64
}

// add returns the place for a new item, which may still hold the oldest.
func (h *history[T]) add(now int64) *T {
	if len(h.items) < historyLength {
		h.items, h.noted = append(h.items, *new(T)), append(h.noted, 0)
	}
	at := h.added % historyLength
	h.added++
	h.noted[at] = float64(now)
	return &h.items[at]
}

// since yields the items noted after a sample, from the oldest. Nothing is
// noted before it has begun, so a search need go back no further than its own start.
func (h *history[T]) since(sample float64) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		i := h.added
		for i > h.added-uint64(len(h.items)) && h.noted[(i-1)%historyLength] > sample {
			i--
		}
		for i < h.added && yield(&h.items[i%historyLength]) {
			i++
		}
	}
}

func (h *history[T]) has(since float64, match func(*T) bool) bool {
	for item := range h.since(since) {
		if match(item) {
			return true
		}
	}
	return false
}
