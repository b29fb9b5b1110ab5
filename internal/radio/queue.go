package radio

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/roamsdr/roam/internal/radio/device"
)

// A Block is a run of whole samples, in the Format of the radio's Tuning.
type Block struct {
	Samples []byte
	// Index is the number of the first sample. It counts missing samples too, so it keeps time.
	Index uint64
	// Time is when the last sample reached the program.
	Time time.Time
	// Hole, if not zero, is why Missing samples are absent just before this block.
	// Their number is exact for an overrun, and otherwise by the clock.
	Hole    Hole
	Missing uint64
	// OwnSignal says that the radio in Config.Beside was transmitting.
	OwnSignal bool
}

// Hole is a set of reasons for missing samples.
type Hole uint8

// The reasons.
const (
	Overrun     Hole = 1 << iota // Read fell behind
	Reopened                     // the radio was down
	Transmitted                  // it was sending
)

func (h Hole) String() string {
	var names []string
	for i, name := range []string{"overrun", "reopened", "transmitted"} {
		if h&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, "+")
}

const (
	// queueTime is how far Read may fall behind. It adds no delay while Read keeps up.
	queueTime     = time.Second
	minQueueBytes = 1 << 20 // four of rtl_tcp's lumps
	maxBlocks     = 1024
	maxSpare      = 8
)

// A queue carries blocks from a driver's thread, which must never wait, to Read.
type queue struct {
	tuning Tuning
	limit  int           // bytes
	blocks chan Block    // never closed
	room   chan struct{} // signalled by take
	ended  chan struct{}
	closed chan struct{}
	lent   []byte // the block that Read last returned

	mu      sync.Mutex
	bytes   int
	spare   [][]byte
	next    uint64    // the index of the next sample
	last    time.Time // when the last samples came
	hole    Hole      // not yet reported
	missing uint64
	paused  bool // the next hole is to be measured by the clock
	meter   meter
	err     error

	samples, lost, overruns uint64
}

func newQueue(t Tuning) *queue {
	return &queue{
		tuning: t, limit: max(minQueueBytes, int(t.Rate*queueTime.Seconds())*t.Format.Size()),
		blocks: make(chan Block, maxBlocks), room: make(chan struct{}, 1),
		ended: make(chan struct{}), closed: make(chan struct{}),
	}
}

// put copies samples in, or counts them as lost if there is no room.
func (q *queue) put(samples []byte, ownSignal bool) {
	n, now := len(samples)/q.tuning.Format.Size(), time.Now()
	if n == 0 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.paused {
		away := now.Sub(q.last) - device.Span(n, q.tuning.Rate)
		q.skip(uint64(max(0, away.Seconds()*q.tuning.Rate)))
	}
	q.last, q.paused = now, false
	q.samples += uint64(n)
	if !ownSignal {
		q.meter.add(q.tuning.Format, samples)
	}
	if !q.fits(len(samples)) {
		if q.hole&Overrun == 0 {
			q.overruns++
		}
		q.hole |= Overrun
		q.skip(uint64(n))
		return
	}
	var buffer []byte
	if last := len(q.spare) - 1; last >= 0 {
		buffer, q.spare = q.spare[last], q.spare[:last]
	}
	q.blocks <- Block{append(buffer, samples...), q.next, now, q.hole, q.missing, ownSignal}
	q.bytes += len(samples)
	q.next += uint64(n)
	q.hole, q.missing = 0, 0
}

func (q *queue) fits(size int) bool {
	return len(q.blocks) == 0 || len(q.blocks) < maxBlocks && q.bytes+size <= q.limit
}

func (q *queue) skip(n uint64) {
	q.next += n
	q.missing += n
	q.lost += n
}

// waitForRoom is for a file, which can wait where a radio cannot.
func (q *queue) waitForRoom(ctx context.Context, size int) {
	for ctx.Err() == nil {
		q.mu.Lock()
		fits := q.fits(size) && len(q.blocks) < maxSpare/2
		q.mu.Unlock()
		if fits {
			return
		}
		select {
		case <-q.room:
		case <-ctx.Done():
		}
	}
}

// pause notes that the samples have stopped for a while.
func (q *queue) pause(why Hole) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.samples > 0 {
		q.hole, q.paused = q.hole|why, true
	}
}

// end makes take return err once the queue is empty.
func (q *queue) end(err error) {
	q.err = err
	close(q.ended)
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	select {
	case <-q.closed:
	default:
		close(q.closed)
	}
}

func (q *queue) take(ctx context.Context) (b Block, err error) {
	select {
	case <-q.closed:
		return b, ErrClosed
	default:
	}
	if err := ctx.Err(); err != nil {
		return b, err
	}
	select {
	case b = <-q.blocks:
	case <-q.ended:
		if len(q.blocks) == 0 {
			return b, q.err
		}
		b = <-q.blocks
	case <-q.closed:
		return b, ErrClosed
	case <-ctx.Done():
		return b, ctx.Err()
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lent != nil && len(q.spare) < maxSpare {
		q.spare = append(q.spare, q.lent[:0])
	}
	q.lent, q.bytes = b.Samples, q.bytes-len(b.Samples)
	select {
	case q.room <- struct{}{}:
	default:
	}
	return b, nil
}

func (q *queue) count(s *Stats) {
	q.mu.Lock()
	defer q.mu.Unlock()
	s.Samples, s.Missing, s.Overruns = q.samples, q.lost, q.overruns
}

// received returns the number of samples that have come, dropped or not.
func (q *queue) received() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.samples
}

// measure returns the levels since it was last called.
func (q *queue) measure() meter {
	q.mu.Lock()
	defer q.mu.Unlock()
	m := q.meter
	q.meter = meter{}
	return m
}
