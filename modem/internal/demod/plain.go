package demod

import (
	"math"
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

// orPadded reads d.soft as it is, and failing that as a packet whose padding runs to its end.
// Unwhitened padding is one tone, with no edges for the clock to follow, so
// by its end the last few bits may have been taken from the tail or beyond.
func (d *Decoder) orPadded(layout air.Layout, read func(*Decoder, air.Layout) []byte) []byte {
	// The clock cannot slip by a symbol in less padding, nor by a byte in the longest.
	const leastPadding, slip = 256, 8
	packet, last := read(d, layout), len(d.soft)-slip
	if packet != nil || !layout.Unwhitened || last < leastPadding || slices.Max(d.soft[last-leastPadding:last]) > faintSoft {
		return packet
	}
	for i := range d.soft[last:] {
		d.soft[last+i] = -math.MaxInt8
	}
	return read(d, layout)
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
	return d.orPadded(layout, (*Decoder).plainMended)
}

// plainMended returns the likeliest reading of d.soft whose CRC holds, if it is likely enough.
func (d *Decoder) plainMended(layout air.Layout) []byte {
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
