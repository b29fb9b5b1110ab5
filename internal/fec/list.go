package fec

// MaxPaths is the most paths that List tries.
const MaxPaths = 1 << 12

// List offers accept the likeliest data, then the next likeliest, and so on,
// until accept returns true or it has refused `paths` of them, MaxPaths at most.
// The first is what Decode gives. List returns dst with the accepted data
// appended, or dst alone if there is none, and the number of calls to accept,
// which must not keep its argument or use d.
//
// Every path tried is one more chance for a checksum to pass wrong data.
func (d *Decoder) List(dst []byte, soft []int8, paths int, accept func(data []byte) bool) (data []byte, tried int, ok bool) {
	steps := stepsIn(soft)
	if paths < 1 {
		return dst, 0, false
	}
	d.rows = resize(d.rows, steps)
	m := terminal()
	for from := 0; from < steps; from += blockSteps {
		to := min(from+blockSteps, steps)
		forwardMargins(d.rows[from:to], &m, soft[2*from:2*to])
	}
	l := &d.list
	l.start(d.rows, min(paths, MaxPaths))
	for tried = 1; ; tried++ {
		if data = l.data[:steps/8]; accept(data) {
			return append(dst, data...), tried, true
		}
		if !l.next() {
			return dst, tried, false
		}
	}
}

// A path, read from the end of the frame, follows its parent as far as one step
// at which it takes the branch that lost, and takes the winners from there on.
// That turn costs the step's margin. Every path but the best has one parent,
// which is no worse than itself, so trying the cheapest child of the paths tried
// so far gives all of them in order: the tree-trellis algorithm.
type path struct {
	turn
	parent pathID
	link   pathID // the next in its bucket of the queue

	// After its turn a path soon rejoins the best one. Once it has been tried,
	// the bytes of that detour, from this byte to that of the turn, are in
	// pathList.detours at this offset.
	firstByte, offset int32
}

// A turn is a losing branch.
type turn struct {
	step  int32
	loss  int16 // how far the path that takes it falls short of the best
	state uint8 // where the branch comes from
}

// pathList yields a frame's paths in order of likelihood.
type pathList struct {
	margins   []metrics
	queue     pathQueue
	data      []byte // the present path, and a byte for the six zero bits
	best      []byte // the same for the best path
	bestTurns []turn // the turns off the best path, cheapest first
	detours   []byte
}

// start leaves the best path in l.data, and prepares to yield `paths` in all.
func (l *pathList) start(margins []metrics, paths int) {
	l.margins = margins
	l.queue.reset(paths)
	l.data = resize(l.data, len(margins)/8+1)
	l.best, l.detours = l.best[:0], l.detours[:0]
	l.trace(bestPath, turn{step: int32(len(margins))})
	l.best = append(l.best, l.data...)
	l.bestTurns = l.queue.appendTurns(l.bestTurns[:0])
}

// next leaves the next path in l.data, unless there are no more.
func (l *pathList) next() bool {
	id, ok := l.queue.pop()
	if !ok {
		return false
	}
	p := &l.queue.paths[id]
	turnByte := p.step / 8
	l.restore(p.parent, turnByte)
	rejoined := l.trace(id, p.turn)
	p.firstByte, p.offset = rejoined/8, int32(len(l.detours))
	l.detours = append(l.detours, l.data[p.firstByte:turnByte+1]...)

	// From there on it has the best path's turns, and only the cheap ones matter.
	for _, t := range l.bestTurns {
		if t.loss += p.loss; t.loss >= l.queue.limit {
			break
		}
		if t.step < rejoined {
			l.queue.push(id, t)
		}
	}
	return true
}

// restore sets l.data to a path that has been tried, except that the bytes
// before `from` are the best path's.
func (l *pathList) restore(id pathID, from int32) {
	copy(l.data, l.best)
	for id != bestPath {
		p := &l.queue.paths[id]
		from = max(from, p.firstByte)
		to := p.step/8 + 1
		copy(l.data[from:to], l.detours[p.offset+from-p.firstByte:])
		id, from = p.parent, to
	}
}

// trace follows the winning branches back from a path's turn, writes their bits
// to l.data and queues the turns off them. It stops at the first whole byte at
// which it has rejoined the best path, and returns that step.
func (l *pathList) trace(id pathID, from turn) int32 {
	step, state := uint(from.step), uint(from.state)
	octet := uint(l.data[step/8] << (step % 8)) // the bits from step on, left-aligned
	for step > 0 {
		if step%8 == 0 && id != bestPath && state == uint(l.best[step/8-1])%states {
			break
		}
		first := (step - 1) &^ 7
		rows := l.margins[first:step]
		for i := len(rows) - 1; i >= 0; i-- {
			octet = octet>>1 | state&1<<7
			margin := rows[i][state%states]
			sign := margin >> 15
			state = state>>1 | uint(sign)&butterflies
			if loss := from.loss + (margin ^ sign - sign); loss < l.queue.limit {
				l.queue.push(id, turn{int32(first) + int32(i), loss, uint8(state ^ butterflies)})
			}
		}
		step = first
		l.data[step/8] = byte(octet)
	}
	return int32(step)
}
