package modem

import "github.com/roamsdr/roam/modem/internal/demod"

// Work is counted in the cost of one symbol at demod.Coherent.
const (
	utmostCost     = 5
	secondLookCost = 6
	doggedCost     = 3
	// Enough for every burst on a few channels, or the first step for a full band.
	workPerSecond = 600_000
	// What may be saved up: the longest burst at the utmost effort, several times.
	mostWork = 400_000
)

// A budget rations the work that weak bursts get. It is refilled by the signal's
// time, not the clock's, so that a replay sheds just what the live run shed.
type budget struct {
	left, perBlock int
}

func (b *budget) init(blockSeconds float64) {
	*b = budget{left: mostWork, perBlock: int(workPerSecond * blockSeconds)}
}

func (b *budget) refill() { b.left = min(b.left+b.perBlock, mostWork) }

// allow returns the effort that a burst may have, and reserves it. The first step
// gains the most for its cost, so part of the budget is kept for that alone.
func (b *budget) allow(symbols int) demod.Effort {
	effort := demod.Glance
	switch {
	case b.left-cost(demod.Utmost, symbols) >= mostWork/4:
		effort = demod.Utmost
	case b.left >= cost(demod.Coherent, symbols):
		effort = demod.Coherent
	}
	b.left -= cost(effort, symbols)
	return effort
}

// settle gives back what a burst was allowed and did not need.
func (b *budget) settle(symbols int, allowed, used demod.Effort) {
	b.left += cost(allowed, symbols) - cost(used, symbols)
}

// allowExtra reports whether work that is less urgent than that first step may be done, and spends it.
func (b *budget) allowExtra(work int) bool {
	if b.left-work < mostWork/4 {
		return false
	}
	b.left -= work
	return true
}

func cost(effort demod.Effort, symbols int) int {
	return symbols * [...]int{demod.Glance: 0, demod.Coherent: 1, demod.Utmost: utmostCost}[effort]
}
