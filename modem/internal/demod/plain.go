package demod

import (
	"slices"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/modem/internal/air"
)

// A plain packet has only a CRC-16, which passes one badly damaged packet in
// 65,536. So the CRC is asked only about readings that the soft bits already
// make likely: with these odds against them at most, in nats (1 in 55).
const plainOdds = 4

const (
	// A glance is trusted if no more than so many bits are this faint.
	faintBits, faintSoft = 3, sliceScale / 8
	// The weakest few bits are tried the other way, one or two at a time.
	suspects = 6
)

func (d *Decoder) plainPacket(layout air.Layout) []byte {
	d.data = pack(append(d.data[:0], air.Sync...), d.soft, layout.Unwhitened)
	return d.data
}

func (d *Decoder) plainAtAGlance(layout air.Layout) []byte {
	faint := 0
	for _, s := range d.soft {
		if uint8(s+faintSoft) <= 2*faintSoft {
			faint++
		}
	}
	if faint <= faintBits && roamen.Intact(d.plainPacket(layout)) {
		return d.data
	}
	return nil
}

type suspect struct {
	bit  int
	odds float32 // against its being wrong
}

// plainCoherently finishes a plain burst that d.coherent has begun on.
func (d *Decoder) plainCoherently(layout air.Layout) []byte {
	c := &d.coherent
	c.remodel()
	c.retime()
	c.improve()
	d.soft = c.softBits(d.soft)

	weakest := make([]suspect, 0, suspects+1)
	allowance := float32(plainOdds)
	for i, s := range d.soft {
		odds := abs(float32(s)) / softPerNat
		allowance -= softplus(-odds) // the chance that this bit is right
		at := len(weakest)
		for at > 0 && weakest[at-1].odds > odds {
			at--
		}
		if at < suspects {
			weakest = slices.Insert(weakest, at, suspect{i, odds})
			weakest = weakest[:min(len(weakest), suspects)]
		}
	}
	if packet := d.plainPacket(layout); mend(packet, weakest, allowance, 2) {
		return packet
	}
	return nil
}

// mend flips up to so many suspects, within an allowance of odds, until the CRC holds.
func mend(packet []byte, weakest []suspect, allowance float32, flips int) bool {
	if !(allowance >= 0) {
		return false
	}
	if roamen.Intact(packet) {
		return true
	}
	for i := 0; i < len(weakest) && flips > 0; i++ {
		at, mask := len(air.Sync)+weakest[i].bit/8, byte(0x80)>>(weakest[i].bit%8)
		packet[at] ^= mask
		if mend(packet, weakest[i+1:], allowance-weakest[i].odds, flips-1) {
			return true
		}
		packet[at] ^= mask
	}
	return false
}
