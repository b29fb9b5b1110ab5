package blackbox

// chunkSize is a whole number of samples in every format.
const chunkSize = 128 << 10

// A ring holds the latest bytes of a stream. It is made of chunks so that a part
// can be lent to a slow disk without being copied, and without holding up the stream.
type ring struct {
	limit  int // chunks
	chunks []chunk
	end    int64 // bytes ever written
}

type chunk struct {
	data []byte
	lent bool // so its memory is never used again
}

func newRing(size int64) ring { return ring{limit: int(size/chunkSize) + 2} }

func (r *ring) write(p []byte) {
	for len(p) > 0 {
		if r.end%chunkSize == 0 {
			r.addChunk()
		}
		last := &r.chunks[len(r.chunks)-1]
		n := min(len(p), chunkSize-len(last.data))
		last.data, p = append(last.data, p[:n]...), p[n:]
		r.end += int64(n)
	}
}

func (r *ring) addChunk() {
	var data []byte
	if len(r.chunks) == r.limit {
		if oldest := r.chunks[0]; !oldest.lent {
			data = oldest.data[:0]
		}
		r.chunks = r.chunks[:copy(r.chunks, r.chunks[1:])]
	}
	if data == nil {
		data = make([]byte, 0, chunkSize)
	}
	r.chunks = append(r.chunks, chunk{data: data})
}

// lend returns what is held from the position from onwards, and where that starts. It never changes.
func (r *ring) lend(from int64) (pieces [][]byte, start int64) {
	start = r.end
	first := len(r.chunks)
	for ; first > 0 && start > from; first-- {
		start -= int64(len(r.chunks[first-1].data))
	}
	for i := first; i < len(r.chunks); i++ {
		r.chunks[i].lent = true
		pieces = append(pieces, r.chunks[i].data)
	}
	if len(pieces) > 0 && start < from {
		pieces[0], start = pieces[0][from-start:], from
	}
	return pieces, start
}
