package inspect

import (
	"math"
	"math/cmplx"
)

// rowParts is the number of parts of a row that are each found dead or alive.
const rowParts = 32

// levels are the statistics of some of the samples in a row, or in a recording.
type levels struct {
	count, clipped float64
	sum, squares   complex128 // of z and of z²
	power          float64    // the sum of |z|²
	peak           float64    // the largest I or Q
	dead           uint32     // a bit for each part of a row in which the samples never change
}

// measure takes in one frame of a row.
func (l *levels) measure(frame []complex64, index int, row uint32) {
	const looks, rail, corner = 64, 126.4 / 128, 1.03
	stride := len(frame) / looks
	// A fixed phase would alias some carriers onto 0 Hz.
	phase := int((row*rowFrames+uint32(index))*2654435761>>16) % stride
	var sumI, sumQ, ii, qq, iq, peak float64
	for at := range looks {
		z := frame[at*stride+(phase+at*at)&(stride-1)]
		i, q := float64(real(z)), float64(imag(z))
		sumI, sumQ, ii, qq, iq = sumI+i, sumQ+q, ii+i*i, qq+q*q, iq+i*q
		if size := i*i + q*q; size > peak*peak || size > corner {
			larger := max(math.Abs(i), math.Abs(q))
			peak = max(peak, larger)
			// A clean signal at full scale touches the rails too, but never leaves the unit circle.
			if larger > rail && size > corner {
				l.clipped++
			}
		}
	}
	l.add(&levels{count: looks, sum: complex(sumI, sumQ), squares: complex(ii-qq, 2*iq), power: ii + qq, peak: peak})

	const parts = rowParts / rowFrames
	for part, size := 0, len(frame)/parts; part < parts; part++ {
		if constant(frame[part*size:][:size]) {
			l.dead |= 1 << (index*parts + part)
		}
	}
}

func constant(samples []complex64) bool {
	for _, x := range samples {
		if x != samples[0] {
			return false
		}
	}
	return true
}

func (l *levels) add(more *levels) {
	l.count, l.clipped, l.power = l.count+more.count, l.clipped+more.clipped, l.power+more.power
	l.sum, l.squares, l.peak = l.sum+more.sum, l.squares+more.squares, max(l.peak, more.peak)
}

func (l *levels) dc() complex128 { return l.sum / complex(max(l.count, 1), 0) }

// lopsidedness is 0 if I and Q are equal in power and unrelated, and 1 if they lie on a line.
func (l *levels) lopsidedness() float64 {
	dc := l.dc()
	varying := l.power - real(l.sum*cmplx.Conj(dc))
	if !(varying > 1e-9*l.power) {
		return 0
	}
	return min(1, cmplx.Abs(l.squares-l.sum*dc)/varying)
}

// gaps counts the holes in a recording.
type gaps struct {
	count          int
	seconds, first float64

	alive         bool    // there has been a signal
	since, length float64 // of the dead samples in hand
}

func (g *gaps) add(at, seconds float64) {
	if g.count++; g.count == 1 {
		g.first = at
	}
	g.seconds += seconds
}

// follow takes a row's dead parts. Silence at either end of a recording is no gap.
func (g *gaps) follow(dead uint32, at, rowTime float64) {
	const shortest = 0.9e-3
	if dead == 0 && g.length == 0 {
		g.alive = true
		return
	}
	for part := range rowParts {
		if dead>>part&1 == 0 {
			if g.alive && g.length > shortest {
				g.add(g.since, g.length)
			}
			g.alive, g.length = true, 0
			continue
		}
		if g.length == 0 {
			g.since = at + float64(part)*rowTime/rowParts
		}
		g.length += rowTime / rowParts
	}
}
