// Package fair decides which waiting packet goes next.
//
// A RoamEN emergency goes before everything. The rest of RoamEN, in strict order
// of priority, shares the airtime equally with OEPB, whose five classes divide
// their half by weight.
package fair

import (
	"slices"
	"time"
)

// Class is a queue. Within each protocol the classes are in order of importance.
type Class uint8

// The classes.
const (
	Emergency Class = iota
	Urgent
	Normal
	Routine

	SOS
	Evac
	Alert
	Auth
	Info

	classes
)

const (
	// Overload is the depth of the OEPB classes from which Info is refused.
	Overload = 64
	// Limit is the most packets of each protocol that may wait.
	Limit = 256
)

// Weights are the shares of SOS, Evac, Alert, Auth and Info, in percent.
type Weights [classes - SOS]int

var usual = Weights{50, 30, 15, 3, 2}

// Queue holds the packets that wait for one transmitter. The zero value is empty.
type Queue[T comparable] struct {
	// Override, unless zero, replaces the usual weights during an overload.
	Override Weights
	// Ahead, if set, picks out the packets that go before the rest of their line.
	Ahead func(T) bool

	// Each class has a line for neighbours and a second for strangers, so that a
	// flood from invented senders neither delays nor displaces a neighbour.
	lines      [2 * classes][]T
	depth      [2]int // of RoamEN and of OEPB
	overloaded bool

	// Airtime used, over the weight. Whoever has used least goes next.
	sides   [2]time.Duration
	used    [classes - SOS]time.Duration
	current time.Duration // what the class last served had used
}

func (c Class) side() int {
	if c >= SOS {
		return 1
	}
	return 0
}

// Len returns the number of packets waiting.
func (q *Queue[T]) Len() int { return q.depth[0] + q.depth[1] }

// Push adds item. If there is no room it returns the packet that lost its place,
// which is the newest of the least important, and may be item itself.
func (q *Queue[T]) Push(item T, c Class, stranger bool) (lost T) {
	line, side := 2*int(c), c.side()
	if stranger {
		line++
	}
	if c == Info && q.depth[side] >= Overload {
		return item
	}
	if q.depth[side] >= Limit {
		worst := [2]int{2*int(SOS) - 1, 2*int(classes) - 1}[side] // its protocol's last line
		for worst > line && len(q.lines[worst]) == 0 {
			worst--
		}
		if worst == line {
			return item
		}
		last := len(q.lines[worst]) - 1
		lost, q.lines[worst][last] = q.lines[worst][last], lost
		q.lines[worst] = q.lines[worst][:last]
		q.depth[side]--
	}
	// Idle time earns no credit.
	if q.depth[side] == 0 {
		q.sides[side] = max(q.sides[0], q.sides[1])
	}
	if c >= SOS {
		q.used[c-SOS] = max(q.used[c-SOS], q.current)
	}
	at := len(q.lines[line])
	for q.Ahead != nil && at > 0 && q.Ahead(item) && !q.Ahead(q.lines[line][at-1]) {
		at--
	}
	q.lines[line] = slices.Insert(q.lines[line], at, item)
	q.depth[side]++
	q.overloaded = q.overloaded || q.depth[1] > Overload
	return lost
}

// Peek returns the packet whose turn it is, or the zero value.
func (q *Queue[T]) Peek() (item T) {
	if q.Len() == 0 {
		return item
	}
	return q.lines[q.next()][0]
}

// Pop removes the packet that Peek returns, and charges its class with the
// airtime that it took, which is zero if it was not sent after all.
func (q *Queue[T]) Pop(airtime time.Duration) {
	line := q.next()
	c := Class(line / 2)
	clear(q.lines[line][:1])
	q.lines[line] = q.lines[line][1:]
	q.depth[c.side()]--
	if c != Emergency {
		q.sides[c.side()] += airtime
	}
	if c >= SOS {
		q.current = q.used[c-SOS]
		q.used[c-SOS] += airtime / time.Duration(q.weights()[c-SOS])
	}
	q.overloaded = q.overloaded && q.depth[1] > Overload/2
}

func (q *Queue[T]) weights() Weights {
	if q.overloaded && q.Override != (Weights{}) {
		return q.Override
	}
	return usual
}

// next returns the line whose turn it is. The queue must not be empty.
func (q *Queue[T]) next() int {
	best := -1
	for line := range q.lines {
		if len(q.lines[line]) == 0 {
			continue
		}
		switch c := Class(line / 2); {
		case c == Emergency, c < SOS && (q.depth[1] == 0 || q.sides[0] < q.sides[1]):
			return line
		case c >= SOS && (best < 0 || q.used[c-SOS] < q.used[best/2-int(SOS)]):
			best = line
		}
	}
	return best
}
