package fec

// maxLoss bounds the loss of the first MaxPaths paths: that many differ from the
// best in 12 neighbouring data bits only, and so in at most 36 coded bits.
const maxLoss = 2 * (12 + memory) * 128

// A pathID is an index into pathQueue.paths.
type pathID uint16

// bestPath is never in the queue, so it also marks the end of a bucket.
const bestPath pathID = 0

// pathQueue holds the paths that wait to be tried, in a bucket for each loss.
// Those tried and those waiting together number no more than are wanted: past
// that, a new path takes the place of the worst. No path may be pushed that is
// better than the last one popped.
type pathQueue struct {
	paths       []path
	wanted      int
	limit       int16 // only a path that loses less than this is worth pushing
	least, most int16 // the buckets outside this range are empty
	buckets     [maxLoss + 1]pathID
}

// reset empties the queue. The best path counts as one of those wanted.
func (q *pathQueue) reset(wanted int) {
	clear(q.buckets[:q.most+1])
	q.paths = resize(q.paths, wanted)[:1] // never moves after this, so pointers into it last
	q.wanted, q.least, q.most, q.limit = wanted, 0, 0, maxLoss+1
	if wanted == 1 {
		q.limit = 0
	}
}

// push adds a path, whose loss must be under q.limit.
func (q *pathQueue) push(parent pathID, t turn) {
	id := pathID(len(q.paths))
	if len(q.paths) < q.wanted {
		q.paths = q.paths[:id+1]
		q.most = max(q.most, t.loss)
	} else {
		id = q.take(q.most)
	}
	p := &q.paths[id]
	p.turn, p.parent, p.link = t, parent, q.buckets[t.loss]
	q.buckets[t.loss] = id
	if len(q.paths) == q.wanted {
		for q.buckets[q.most] == bestPath {
			q.most--
		}
		q.limit = q.most
	}
}

// pop removes the path with the least loss, if any waits.
func (q *pathQueue) pop() (pathID, bool) {
	for ; q.least <= q.most; q.least++ {
		if q.buckets[q.least] != bestPath {
			return q.take(q.least), true
		}
	}
	return bestPath, false
}

func (q *pathQueue) take(loss int16) pathID {
	id := q.buckets[loss]
	q.buckets[loss] = q.paths[id].link
	return id
}

// appendTurns appends the turns of the waiting paths to dst, cheapest first.
func (q *pathQueue) appendTurns(dst []turn) []turn {
	for _, id := range q.buckets[:q.most+1] {
		for ; id != bestPath; id = q.paths[id].link {
			dst = append(dst, q.paths[id].turn)
		}
	}
	return dst
}
