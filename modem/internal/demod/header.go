package demod

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/internal/fec"
	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/kernel"
)

// HeadSymbols is how much of a burst ReadHead needs: to the end of a plain packet's length.
const HeadSymbols = air.LeadSymbols + 8*plainHead

const (
	plainHead = 14 // bytes after the sync word

	// A header is beyond doubt if this share of the soft bits' weight agrees with it.
	sureAgreement = 0.9
	// Otherwise the likeliest few are kept. In nats against random bits, each must
	// have headerOdds, have burstOdds with its lead, and be within headerSpread of the best.
	headerOdds, burstOdds, headerSpread = -4, 15, 5
	mostHeaders                         = 3
	// What a header beyond doubt is worth.
	sureOdds = 30
	// A plain packet cannot be read below this ratio of power to noise, and is clear above the other.
	faintPlain, clearPlain = 2.5, 25
)

// Head is what the symbols after a lead say.
type Head struct {
	// Layouts are what the burst may be, likeliest first: usually one thing, or nothing.
	Layouts []air.Layout
	// Reserved reports a sound header of an unknown kind.
	Reserved bool
	// Odds is the evidence that they add to the lead's, in nats.
	Odds float32
}

// ReadHead reads the start of a burst. The layouts are appended to dst.
func (d *Decoder) ReadHead(dst []air.Layout, x Signal, lead Lead) Head {
	y := d.symbols(HeadSymbols)
	d.match(y, x, lead.Track)
	d.soft = resize(d.soft, HeadSymbols-air.LeadSymbols)
	kernel.SliceTwo(d.soft, y[air.LeadSymbols:HeadSymbols], sliceScale/(lead.Power+lead.Noise))

	if layout, ok := d.clearHeader(); ok && layout.Known() {
		return Head{Layouts: append(dst, layout), Odds: sureOdds}
	} else if ok {
		return Head{Layouts: dst, Reserved: true, Odds: sureOdds}
	}
	if _, errors := plainVersion(d.soft); errors == 0 && lead.Power > clearPlain*lead.Noise {
		return Head{Layouts: d.plainLayouts(dst)}
	} else if errors <= 2 && lead.Power > faintPlain*lead.Noise {
		d.twoTones(x, lead, HeadSymbols)
		dst = d.plainLayouts(dst)
	}
	d.twoTones(x, lead, air.LeadSymbols+air.HeaderSymbols)
	return d.likelyHeaders(dst, max(headerOdds, burstOdds-lead.Odds))
}

// twoTones reads the start of a burst coherently, as two tones, into d.soft.
func (d *Decoder) twoTones(x Signal, lead Lead, symbols int) {
	c := &d.coherent
	c.begin(x, lead, lead.Track, air.Lead[:], symbols, false)
	c.improve()
	c.improve()
	d.soft = c.softBits(d.soft)
}

// clearHeader decodes the header in d.soft, if there is no doubt about it.
func (d *Decoder) clearHeader() (air.Layout, bool) {
	coded := d.deinterleave(d.soft[:air.HeaderSymbols], 0)
	d.data = d.fec.Decode(d.data[:0], coded)
	layout, ok := air.ParseHeader([3]byte(d.data))
	if !ok {
		return layout, false
	}
	var agreed, total int
	d.bits = fec.Encode(d.bits[:0], d.data)
	for i, bit := range d.bits {
		agreed += int(coded[i]) * (2*int(bit) - 1)
		total += max(int(coded[i]), -int(coded[i]))
	}
	return layout, float64(agreed) > sureAgreement*float64(total)
}

// The headers are numbered by their length, plus 1024 for FSK4. Each bit on the
// air is then a parity of that number's bits, since both the CRC and the code are linear.
const headerCount = 2 * (air.MaxFrame + 1)

func numberedHeader(number int) air.Layout {
	return air.Layout{Mode: air.FSK2 + air.Mode(number/(air.MaxFrame+1)), Bytes: number & air.MaxFrame}
}

type parity struct {
	of   uint16
	flip byte
}

var headerParities = sync.OnceValue(func() (parities [air.HeaderSymbols]parity) {
	base := numberedHeader(0).HeaderBits()
	for mask := 1; mask < headerCount; mask *= 2 {
		for i, bit := range numberedHeader(mask).HeaderBits() {
			parities[i] = parity{parities[i].of | uint16(mask)*uint16(bit^base[i]), base[i]}
		}
	}
	return parities
})

// headerLevels appends the symbols of a layout's header.
func headerLevels(dst []int8, layout air.Layout) []int8 {
	number := uint16(layout.Bytes + int(layout.Mode-air.FSK2)*(air.MaxFrame+1))
	for _, p := range headerParities() {
		dst = append(dst, 2*int8(bits.OnesCount16(p.of&number)&1^int(p.flip))-1)
	}
	return dst
}

// likelyHeaders weighs every valid header against d.soft at once, by a
// Walsh-Hadamard transform. That spends the CRC-8 and the reserved values on
// correcting errors; the body's CRC-32 is what guards the result.
func (d *Decoder) likelyHeaders(dst []air.Layout, leastOdds float32) Head {
	var match [headerCount]int16
	odds := -float32(math.Log(headerCount))
	for i, p := range headerParities() {
		match[p.of] += int16(d.soft[i]) * (2*int16(p.flip) - 1)
		size := abs(float32(d.soft[i])) / softPerNat
		odds += math.Ln2 - softplus(-size) - size/2
	}
	kernel.Hadamard(match[:])
	match[0], match[air.MaxFrame+1] = math.MinInt16, math.MinInt16 // no frame is empty

	best := slices.Max(match[:])
	oddsOf := func(match int16) float32 { return odds + float32(match)/(2*softPerNat) }
	head := Head{Layouts: dst, Odds: max(oddsOf(best), 0)}
	leastOdds = max(leastOdds, oddsOf(best)-headerSpread)
	for n := 0; n < mostHeaders && oddsOf(best) >= leastOdds; n++ {
		number := slices.Index(match[:], best)
		head.Layouts = append(head.Layouts, numberedHeader(number))
		match[number] = math.MinInt16
		best = slices.Max(match[:])
	}
	return head
}

// plainVersion finds whether the version byte is nearer to being whitened or not, and how near.
func plainVersion(soft []int8) (unwhitened bool, errors int) {
	const version = 1
	var first [1]byte
	errors = bits.OnesCount8(pack(first[:0], soft[:8], true)[0] ^ version)
	return errors < 4, min(errors, 8-errors) // the whitening starts with eight ones
}

// plainLayouts appends a layout for each byte order in which d.soft has a possible length.
func (d *Decoder) plainLayouts(dst []air.Layout) []air.Layout {
	unwhitened, errors := plainVersion(d.soft)
	if errors > 1 {
		return dst
	}
	d.data = pack(d.data[:0], d.soft[:8*plainHead], unwhitened)
	high, low := int(d.data[plainHead-2]), int(d.data[plainHead-1])
	for _, payload := range [...]int{high<<8 | low, low<<8 | high} {
		layout := air.Layout{Mode: air.Plain, Bytes: roamen.HeaderSize + payload, Unwhitened: unwhitened}
		if payload <= roamen.MaxPayload && !slices.Contains(dst, layout) {
			dst = append(dst, layout)
		}
	}
	return dst
}
