// Package access has what a transmitter must know before it sends: how much of
// its hour it has used, and how busy each channel is.
package access

import (
	"math/rand/v2"
	"time"
)

const (
	// Slots is the longest back-off.
	Slots = 16
	slot  = 20 * time.Millisecond

	// An entry sums the bursts that start within entrySpan, and is kept for an hour
	// from the latest time at which one of them can end.
	entrySpan = 10 * time.Second
	entryLife = time.Hour + entrySpan + 10*time.Second
)

// Backoff draws a wait of one to slots slots.
func Backoff(rng *rand.Rand, slots int) time.Duration {
	return time.Duration(1+rng.IntN(slots)) * slot
}

// Ledger adds up a transmitter's airtime over the last hour, erring on the high
// side. The zero value is empty.
type Ledger struct {
	entries []Entry
	total   time.Duration
}

// Entry is the airtime of a few seconds.
type Entry struct {
	At      time.Duration `json:"at_ns"`
	Airtime time.Duration `json:"airtime_ns"`
}

// Used returns the airtime of the last hour.
func (l *Ledger) Used(now time.Duration) time.Duration {
	for len(l.entries) > 0 && now-l.entries[0].At >= entryLife {
		l.total -= l.entries[0].Airtime
		l.entries = l.entries[1:]
	}
	return l.total
}

// Charge records a burst that starts now.
func (l *Ledger) Charge(now, airtime time.Duration) {
	if n := len(l.entries); n == 0 || now-l.entries[n-1].At >= entrySpan {
		l.entries = append(l.entries, Entry{At: now})
	}
	l.entries[len(l.entries)-1].Airtime += airtime
	l.total += airtime
}

// Entries returns the entries, oldest first, with their times counted from now.
func (l *Ledger) Entries(now time.Duration) []Entry {
	l.Used(now)
	entries := make([]Entry, len(l.entries))
	for i, e := range l.entries {
		entries[i] = Entry{e.At - now, e.Airtime}
	}
	return entries
}
