package inspect

import (
	"math"
	"slices"
)

const (
	rarity      = 5.3  // standard deviations, which noise passes in one cell of 17 million
	worthALook  = 1.5  // times the floor, in the mean of a page
	faintCell   = 2.0  // times the floor, for a cell whose page stands out as a whole
	stripBins   = 8    // in which the strongest cell casts a shadow
	nearShadow  = 0.01 // of a cell's power, under which its neighbours are taken for its skirt
	farShadow   = 3e-5 // the same, anywhere in the band
	shadowSlope = 0.3  // dB a kilohertz, from the one to the other
	maxIslands  = 512
)

// A finder gathers the cells that stand over the floor, and that belong to no
// burst which the receiver reported, into islands.
type finder struct {
	*stretch
	floor   *floor
	ledger  *ledger
	account *recording

	row        int64 // the next
	open       []*island
	thresholds [pageRows + 1]float32 // over the floor, for the mean of so many rows

	taken    []uint8 // for each bin, a bit for each row of the page that a reported burst covers
	wasClear []bool  // for each bin, whether some page of the epoch had no such row
	looks    []int   // the bins of the page that are worth a look
	shadows  [pageRows][]float32
	cells    [pageRows][]cell

	steadyShadow []float32 // that the floor itself casts
}

type cell struct {
	bin    int
	power  float32 // over the floor
	excess float32 // the same, in units of the floor
	strong bool    // it stands out by itself
}

func newFinder(s *stretch, floor *floor, l *ledger, account *recording) *finder {
	f := &finder{stretch: s, floor: floor, ledger: l, account: account, taken: make([]uint8, s.bins), wasClear: make([]bool, s.bins)}
	f.steadyShadow = make([]float32, s.bins/stripBins)
	for r := range pageRows {
		f.thresholds[r+1] = float32(noiseQuantile((r+1)*rowFrames, rarity))
		f.shadows[r] = make([]float32, s.bins/stripBins)
	}
	return f
}

// search takes an epoch.
func (f *finder) search(pages []*page) {
	clear(f.wasClear)
	clear(f.steadyShadow)
	for b, x := range f.floor.level {
		f.steadyShadow[b/stripBins] = larger(f.steadyShadow[b/stripBins], x*nearShadow)
	}
	from := f.row
	for _, p := range pages {
		if empty := f.markTaken(p); p.whole() {
			f.account.heardNoise = f.account.heardNoise || empty
			for b, rows := range f.taken {
				if rows == 0 {
					f.wasClear[b] = true
				}
			}
		}
		f.pickCells(p)
		for r := range p.rows {
			f.addRow(f.cells[r], p, r)
		}
	}
	seconds := float64(f.row-from) * f.rowTime()
	f.floor.steady(f.wasClear, func(i Interferer) { f.account.addInterferer(i, f.timeOf(from), seconds) })
	if f.floor.count > 0 {
		f.account.addNoise(f.floor.typical()*float64(f.bins), len(pages))
	}
}

// markTaken reports whether the page is empty of reported bursts.
func (f *finder) markTaken(p *page) (empty bool) {
	const guard = 2e3
	empty = true
	clear(f.taken)
	start, rowTime := f.timeOf(p.first), f.rowTime()
	for _, b := range f.ledger.reported {
		first, last := (b.Time-start)/rowTime, (b.end()-start)/rowTime
		if last < 0 || first >= pageRows {
			continue
		}
		rows := uint8(0xff) << int(max(first, 0)) & (uint8(0xff) >> (pageRows - 1 - int(min(last, pageRows-1))))
		half := fourToneWidth/2 + guard
		if b.decoded() {
			half = b.Width()/2 + guard
		}
		empty = false
		for bin, high := f.binOf(b.offset-half), f.binOf(b.offset+half); bin <= high; bin++ {
			f.taken[bin] |= rows
		}
	}
	return empty
}

func (f *finder) pickCells(p *page) {
	level := f.floor.level[:len(p.mean)]
	f.looks = f.looks[:0]
	for b, x := range p.mean {
		if x > worthALook*level[b] {
			f.looks = append(f.looks, b)
		}
	}
	for r := range f.cells {
		f.cells[r] = f.cells[r][:0]
	}
	// Most pages hold only noise and reported bursts, and end here.
	unit := [pageRows]float32{1, 1, 1, 1, 1, 1, 1, 1}
	if !slices.ContainsFunc(f.looks, func(b int) bool { strong, faint := f.test(p, b, &unit, false); return strong|faint != 0 }) {
		return
	}
	var gains [pageRows]float32
	for r, row := range p.rows {
		gains[r] = f.gain(row)
		f.castShadows(f.shadows[r], row)
	}
	for _, b := range f.looks {
		strong, faint := f.test(p, b, &gains, true)
		for r := 0; (strong|faint)>>r != 0; r++ {
			if (strong|faint)>>r&1 != 0 {
				under := level[b] * gains[r]
				over := p.rows[r][b] - under
				f.cells[r] = append(f.cells[r], cell{bin: b, power: over, excess: over / under, strong: strong>>r&1 != 0})
			}
		}
	}
}

// test returns a bit for each row in which a bin stands out by itself, and for each in which it does so only with the other rows.
func (f *finder) test(p *page, b int, gains *[pageRows]float32, shaded bool) (strong, faint uint8) {
	if f.taken[b] == 0xff {
		return 0, 0
	}
	var sum float32
	n, unit := 0, 1/f.floor.level[b]
	for r, row := range p.rows {
		if f.taken[b]>>r&1 != 0 || shaded && row[b] < f.shadows[r][b/stripBins] {
			continue
		}
		x := row[b] * unit / gains[r]
		if x > f.thresholds[1] {
			strong |= 1 << r
			continue
		}
		if sum, n = sum+x, n+1; x > faintCell {
			faint |= 1 << r
		}
	}
	if n == 0 || sum < float32(n)*f.thresholds[n] {
		faint = 0
	}
	return strong, faint
}

// gain returns how far an impulse, clipping or a change of gain has lifted the whole of a row.
func (f *finder) gain(row []float32) float32 {
	const lowerQuartile, chance = 0.63, 1.25
	var some [32]float32
	for i := range some {
		b := f.bins/8 + i*(f.bins*3/4)/len(some)
		some[i] = row[b] / f.floor.level[b]
	}
	slices.Sort(some[:])
	if gain := some[len(some)/4] / lowerQuartile; gain > chance {
		return gain * chance
	}
	return 1
}

// castShadows sets the power, in each strip, under which a cell may be the splatter of a stronger one.
func (f *finder) castShadows(shadow, row []float32) {
	copy(shadow, f.steadyShadow)
	top := slices.Max(shadow) / nearShadow
	for _, b := range f.looks {
		if x := row[b] * nearShadow; x > shadow[b/stripBins] {
			shadow[b/stripBins], top = x, max(top, row[b])
		}
	}
	decay := float32(math.Pow(10, -shadowSlope/10*stripBins*f.binWidth()/1e3))
	far, last := top*farShadow, len(shadow)-1
	up, down := far, far
	for i := range shadow {
		up, down = larger(larger(up*decay, far), shadow[i]), larger(larger(down*decay, far), shadow[last-i])
		shadow[i], shadow[last-i] = up, larger(down, shadow[last-i])
	}
}

// larger is max for powers, without its care for NaN.
func larger(a, b float32) float32 {
	return math.Float32frombits(max(math.Float32bits(a), math.Float32bits(b)))
}

func (f *finder) addRow(cells []cell, p *page, r int) {
	reach := int(1.1*baud/f.binWidth()) + 1
	for len(cells) > 0 {
		n := 1
		for n < len(cells) && cells[n].bin-cells[n-1].bin <= reach {
			n++
		}
		if a := f.islandAt(cells[0].bin-reach, cells[n-1].bin+reach); a != nil {
			a.add(f.row, cells[:n])
		}
		cells = cells[n:]
	}
	for _, a := range f.open {
		if a.last < f.row && a.isFaint() {
			f.prolong(a, p.rows[r], r)
		}
		if a.last == f.row {
			f.takeShape(a, p.rows[r], r)
		}
	}
	f.row++
	f.open = slices.DeleteFunc(f.open, func(a *island) bool {
		endless := float64(f.row-a.first)*f.rowTime() > longestBurst
		over := endless || f.row-a.last > a.patience()
		if over {
			f.close(a, endless)
		}
		return over
	})
}

// prolong keeps a faint island going through a row in which no cell stands out,
// but a channel's width of them does, as in the body of a weak 4fsk burst.
func (f *finder) prolong(a *island, row []float32, r int) {
	const begun, raised, lapse = 12, 1.27, 3
	if a.evidence < begun || f.row-a.last > lapse {
		return
	}
	middle, reach := (a.low+a.high())/2, int(1.8*baud/f.binWidth())
	low, high := max(0, middle-reach), min(f.bins, middle+reach)
	var sum float32
	for b := low; b < high; b++ {
		if f.taken[b]>>r&1 != 0 || row[b] > 20*f.floor.level[b] {
			return
		}
		sum += row[b] / f.floor.level[b]
	}
	if mean := float64(sum/f.gain(row)) / float64(high-low); mean > raised {
		a.last, a.evidence = f.row, a.evidence+(mean-1)*float64(high-low)/rowFrames
	}
}

// takeShape adds a row to an island's shape, which unlike its profile has the cells under the threshold too.
func (f *finder) takeShape(a *island, row []float32, r int) {
	if a.shape.rows == nil {
		reach, top := int(6*baud/f.binWidth()), a.top()
		a.shape.low = max(0, top-reach)
		bins := min(f.bins, top+reach) - a.shape.low
		a.shape.power, a.shape.rows = make([]float64, bins), make([]int, bins)
	}
	for i := range a.shape.rows {
		if b := a.shape.low + i; f.taken[b]>>r&1 == 0 {
			under := f.floor.noise[b]
			if f.floor.level[b] > 2*under {
				under = f.floor.level[b]
			}
			a.shape.power[i] += float64(max(row[b]-under, -f.floor.noise[b]))
			a.shape.rows[i]++
		}
	}
}

// islandAt joins the open islands between two bins into one, or starts one.
func (f *finder) islandAt(low, high int) *island {
	var home *island
	f.open = slices.DeleteFunc(f.open, func(a *island) bool {
		switch {
		case a.low > high || a.high() < low:
			return false
		case home == nil:
			home = a
			return false
		}
		home.absorb(a)
		return true
	})
	if home == nil && len(f.open) == maxIslands {
		f.account.unsearched++
	} else if home == nil {
		home = &island{first: f.row, last: f.row, firstStrong: math.MaxInt64}
		f.open = append(f.open, home)
	}
	return home
}

// close makes a burst of an island, unless it is noise or a steady signal.
func (f *finder) close(a *island, endless bool) {
	const leastEvidence, longestBlip, longestAtEdge = 40, 1.0, 0.2
	if a.evidence < leastEvidence {
		return
	}
	b, carrier := a.burst(f.floor)
	atEdge := a.first == 0 || a.last >= f.row-2
	if endless || carrier && (b.Duration > longestBlip || atEdge && b.Duration > longestAtEdge) {
		if carrier {
			b.width = 0
		}
		f.account.addInterferer(Interferer{Freq: f.centre + b.offset, Width: b.width, SNR: b.SNR}, b.Time, b.Duration)
		return
	}
	f.ledger.found = append(f.ledger.found, b)
}

// horizon returns the time before which no more bursts will be found to start.
func (f *finder) horizon() float64 {
	row := f.row
	for _, a := range f.open {
		row = min(row, a.first)
	}
	return f.timeOf(row)
}

func (f *finder) finish() {
	for _, a := range f.open {
		f.close(a, false)
	}
	f.open = nil
}
