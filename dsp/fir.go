package dsp

// backlogRoom is the fewest new samples that a backlog takes at once. It is
// small enough to stay in the first-level cache.
const backlogRoom = 2048

// backlog holds the input that a filter has not finished with, in one piece.
type backlog[T any] struct {
	held []T
}

// newBacklog returns a backlog for a filter that reads span elements for each
// output, and starts as if it had been given the stated number of zeros.
func newBacklog[T any](span, zeros int) backlog[T] {
	return backlog[T]{make([]T, zeros, span+max(span, backlogRoom))}
}

// fill takes as much of src as fits, and returns the rest.
func (b *backlog[T]) fill(src []T) []T {
	n := min(len(src), cap(b.held)-len(b.held))
	b.held = append(b.held, src[:n]...)
	return src[n:]
}

// drop forgets the oldest n elements.
func (b *backlog[T]) drop(n int) {
	if n > 0 {
		b.held = b.held[:copy(b.held, b.held[n:])]
	}
}

// windows counts the runs of span elements, stride apart, that fit in length.
func windows(length, span, stride int) int {
	if length < span {
		return 0
	}
	return (length-span)/stride + 1
}

// firGo sets dst[m] to the sum over k of taps[k]·src[m·stride+k].
func firGo(dst, src, taps []complex64, stride int) {
	for m := range dst {
		var rr, ii, ri, ir float32
		window := src[m*stride:][:len(taps)]
		for k, h := range taps {
			x := window[k]
			rr += real(x) * real(h)
			ii += imag(x) * imag(h)
			ri += real(x) * imag(h)
			ir += imag(x) * real(h)
		}
		dst[m] = complex(rr-ii, ri+ir)
	}
}

// firGroup is the multiple of taps that fir takes.
const firGroup = 4

func roundUp(n, multiple int) int {
	return (n + multiple - 1) / multiple * multiple
}
