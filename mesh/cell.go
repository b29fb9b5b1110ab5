package mesh

import (
	"time"

	"github.com/roamsdr/roam/mesh/internal/cell"
)

const (
	// A channel's cost is in decibels: the SNR of the strongest cell that claims it,
	// plus what its load is worth.
	freeCost          = -10
	adjacentRejection = 35
	costOfFullLoad    = 100
	worthMoving       = 10

	// Moving strands any portable that misses the notices, so it must be rare.
	settlingTime = time.Minute
	moveInterval = 10 * time.Minute
)

// moveNotices are the times at which a cell that has moved says so on its old downlink.
var moveNotices = [...]time.Duration{0, time.Second, 4 * time.Second, 12 * time.Second}

type ownCell struct {
	downlink, uplink Channel // the first of its uplinks
	mayMove          time.Duration
	clashes          int           // rounds for which a better downlink has been on offer
	callingInUse     time.Duration // until when portables are known to be on the calling channel
}

func (n *Node) serves() bool { return n.config.Radio == WholeBand && !n.config.NoBeacons }

func (n *Node) startCell() {
	n.cell.downlink = Calling
	if n.serves() {
		n.cell.downlink = n.config.Downlinks[n.rng.IntN(len(n.config.Downlinks))]
		n.cell.uplink = uplinkBlock(n.rng.IntN(cell.UplinkBlocks))
		n.unsaved.cell = true
	}
}

func uplinkBlock(i int) Channel { return Channel(cell.FirstUplink + i*cell.BlockSize) }

func (n *Node) uplinks() []Channel {
	if !n.serves() {
		return []Channel{Calling}
	}
	uplinks := make([]Channel, cell.BlockSize)
	for i := range uplinks {
		uplinks[i] = n.cell.uplink + Channel(i)
	}
	return uplinks
}

func (n *Node) blockLoad(first Channel) (load float64) {
	for ch := first; ch < first+cell.BlockSize; ch++ {
		load += n.meter(ch).Load(n.now) / cell.BlockSize
	}
	return load
}

// tendCell moves the cell to quieter channels, if there are any.
func (n *Node) tendCell() {
	if !n.serves() {
		return
	}
	n.tendDownlink()
	// One block is tried at a time, or all the cells would rush to the same one.
	other := uplinkBlock(n.rng.IntN(cell.UplinkBlocks))
	if n.blockLoad(n.cell.uplink) > 2*n.blockLoad(other)+0.1 {
		n.cell.uplink = other
	}
}

func (n *Node) tendDownlink() {
	c := &n.cell
	costs, rival := n.downlinkCosts()
	best := c.downlink
	for _, i := range n.rng.Perm(len(n.config.Downlinks)) { // neighbours must not all pick the same
		if ch := n.config.Downlinks[i]; costs[ch] < costs[best] {
			best = ch
		}
	}
	if costs[c.downlink]-costs[best] < worthMoving || n.now < c.mayMove {
		c.clashes = 0
		return
	}
	// Of two that clash the higher ID moves, unless it seems not to have noticed.
	if c.clashes++; rival > n.config.ID && c.clashes < 3 {
		return
	}
	old := c.downlink
	c.downlink, c.clashes = best, 0
	if n.now > settlingTime {
		c.mayMove = n.now + moveInterval
	}
	n.unsaved.cell, n.stirred = true, true
	n.note(Event{Kind: CellMoved, Link: Link{Channel: best}})
	for _, wait := range moveNotices {
		n.hold(wait, ID{}, func() { n.enqueue(n.beaconJob(Radio, Plain).on(old)) })
	}
}

// downlinkCosts also returns the cell that does most to spoil the present downlink, or 0.
func (n *Node) downlinkCosts() (costs [Channels]float64, rival uint16) {
	for ch := range costs {
		costs[ch] = freeCost
	}
	for _, nb := range n.neighbours.peers {
		if !nb.Has(cell.Serves) {
			continue
		}
		snr := nb.snr
		if nb.Transport != Radio { // too far to hear, but a portable between us might
			snr = freeCost / 2
		}
		for ch := max(int(nb.Downlink)-1, 0); ch <= min(int(nb.Downlink)+1, Channels-1); ch++ {
			cost := snr
			if ch != int(nb.Downlink) {
				cost -= adjacentRejection
			}
			if cost > costs[ch] {
				if costs[ch] = cost; Channel(ch) == n.cell.downlink {
					rival = nb.Node
				}
			}
		}
	}
	for ch := range costs {
		costs[ch] += costOfFullLoad * n.meter(Channel(ch)).Load(n.now)
	}
	return costs, rival
}
