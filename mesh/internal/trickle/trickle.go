// Package trickle times the repeats of one message on one transport: RFC 6206,
// with an end.
package trickle

import (
	"math/rand/v2"
	"time"
)

// Constants shape a run. They are described with mesh.Trickle.
type Constants struct {
	Imin, Imax time.Duration
	K          int
	Intervals  int
	Sends      int
	Eager      bool
}

// Run is the state of one message. Each interval has one turn, at which the
// message is sent unless K copies have been heard in that interval.
type Run struct {
	Constants
	// Turn is the time of the next turn.
	Turn time.Duration

	start, length time.Duration // of the interval that Turn is in
	turns, sent   int
	copies        int // heard since start
	copiesAtTurn  int // heard since the start of the last turn's interval
}

// Start begins a run. An originator's first turn is at once.
func Start(c Constants, now time.Duration, originator bool, rng *rand.Rand) Run {
	r := Run{Constants: c, Turn: now, start: now, length: c.Imin}
	if !originator {
		r.Turn += time.Duration(rng.Int64N(int64(c.Imin) + 1))
	}
	return r
}

// Hear counts a copy from another node.
func (r *Run) Hear(now time.Duration) {
	r.copiesAtTurn++
	if now >= r.start {
		r.copies++
	}
}

// TakeTurn is called at Turn, and moves on to the next interval.
func (r *Run) TakeTurn(now time.Duration, rng *rand.Rand) {
	r.turns++
	r.copiesAtTurn, r.copies = r.copies, 0
	if r.Eager {
		r.start = now
	} else {
		r.start = max(r.start+r.length, now) // a late caller gets no rush of turns
	}
	r.length = min(2*r.length, r.Imax)
	r.Turn = r.start + r.length/2 + time.Duration(rng.Int64N(int64(r.length/2)+1))
}

// Redundant reports whether the last turn is suppressed. It counts on after the
// turn, so that a sender who had to wait for the channel can ask again.
func (r *Run) Redundant() bool { return r.copiesAtTurn >= r.K }

// NoteSent counts a transmission.
func (r *Run) NoteSent() { r.sent++ }

// Sent returns the number of transmissions so far.
func (r *Run) Sent() int { return r.sent }

// Over reports whether the run has used up its intervals or its transmissions.
func (r *Run) Over() bool { return r.turns >= r.Intervals || r.sent >= r.Sends }
