package node

import (
	"time"

	"github.com/roamsdr/roam/internal/config"
)

// minStep is the least change of the date, against the monotonic clock, that somebody must have made.
const minStep = 2 * time.Second

// A calendar decides whether the system's date is to be believed. Nothing is timed by it.
type calendar struct {
	policy config.Clock
	// date and synchronised ask the system. Tests replace them.
	date         func() time.Time
	synchronised func() bool

	started time.Time // the date at which the node's time was zero, by the last reading
	set     bool
}

func newCalendar(policy config.Clock) calendar {
	return calendar{policy: policy, date: func() time.Time { return time.Now().Round(0) }, synchronised: synchronised}
}

// read returns the date, and how far it has stepped since the last reading.
// A step is NTP's, a GPS receiver's or an operator's doing, so it sets the clock.
func (c *calendar) read(now time.Duration) (date time.Time, step time.Duration) {
	date = c.date()
	started := date.Add(-now)
	if moved := started.Sub(c.started); !c.started.IsZero() && moved.Abs() >= minStep {
		step = moved
	}
	c.started = started
	c.set = c.believed() || c.policy == config.ClockAuto && step != 0
	return date, step
}

func (c *calendar) believed() bool {
	return c.set || c.policy == config.ClockSystem || c.policy == config.ClockAuto && c.synchronised()
}

// downtime is the least time for which a node has been off, given how long its
// machine had been up when it last saved and how long it has now. The date
// could claim months that never passed, and so empty the duty-cycle ledger.
func downtime(upThen, upNow time.Duration) time.Duration {
	if upNow < upThen { // it has rebooted
		return upNow
	}
	return upNow - upThen
}
