package access

import "time"

const (
	window = 15 * time.Second
	// Steady is longer than any burst. A carrier that lasts so long is
	// interference, and waiting will not help.
	Steady = 4 * time.Second
)

// Meter follows one channel. The zero value is clear and has always been.
type Meter struct {
	busy  bool
	since time.Duration // when busy last changed

	// Carrier sense and decoding each miss what the other finds, so both are
	// summed, in this window and the one before, and the larger is believed.
	sensed, decoded [2]time.Duration
	start           time.Duration // of this window
	upTo            time.Duration // how far the sums reach
}

// Sense records that a carrier has come or gone.
func (m *Meter) Sense(now time.Duration, busy bool) {
	m.advance(now)
	if busy != m.busy {
		m.busy, m.since = busy, now
	}
}

// Busy reports whether there is a carrier, and since when.
func (m *Meter) Busy() (busy bool, since time.Duration) { return m.busy, m.since }

// Decoded records a burst that was heard.
func (m *Meter) Decoded(now, airtime time.Duration) {
	m.advance(now)
	m.decoded[0] += airtime
}

// Load returns the share of the last 15 to 30 seconds for which the channel was in use.
func (m *Meter) Load(now time.Duration) float64 {
	m.advance(now)
	used := max(m.sensed[0]+m.sensed[1], m.decoded[0]+m.decoded[1])
	return min(1, float64(used)/float64(window+now-m.start))
}

func (m *Meter) advance(now time.Duration) {
	if idle := (now - m.start) / window; idle > 2 { // older windows would be overwritten anyway
		m.start += (idle - 2) * window
		m.upTo = m.start
	}
	for {
		end := min(now, m.start+window)
		if m.busy {
			m.sensed[0] += end - m.upTo
		}
		if m.upTo = end; end < m.start+window {
			return
		}
		m.start = end
		m.sensed, m.decoded = [2]time.Duration{1: m.sensed[0]}, [2]time.Duration{1: m.decoded[0]}
	}
}
