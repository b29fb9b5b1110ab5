package store

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/roamsdr/roam/internal/api/wire"
	"github.com/roamsdr/roam/mesh"
)

const (
	writePatience = time.Second
	closePatience = 5 * time.Second
	retryInterval = 2 * time.Second
	pruneInterval = time.Minute
	// lazyDelay gathers history into fewer commits, to spare an SD card.
	lazyDelay = 100 * time.Millisecond

	maxBacklogBytes = 16 << 20
	maxBacklogSteps = 16 << 10
	maxNeighbours   = 16 << 10
)

var errStuck = errors.New("the disk does not answer")

// work is what goes into one transaction.
type work struct {
	records    map[string][]byte // bounded by the mesh; nil deletes
	entries    []*entry
	bytes      int // of the entries
	steps      []wire.Step
	neighbours map[[2]int]wire.Neighbour

	urgent bool          // a caller waits
	tried  chan struct{} // closed after its first attempt
	err    error         // of that attempt
}

func newWork() *work {
	return &work{records: map[string][]byte{}, neighbours: map[[2]int]wire.Neighbour{}, tried: make(chan struct{})}
}

func (w *work) empty() bool {
	return len(w.records)+len(w.entries)+len(w.steps)+len(w.neighbours) == 0
}

// absorb adds later work to w, and counts what the bounds then push out.
func (w *work) absorb(later *work, stats *Stats) {
	maps.Copy(w.records, later.records)
	if len(w.neighbours) < maxNeighbours {
		maps.Copy(w.neighbours, later.neighbours)
	}
	for _, e := range later.entries {
		w.entries, w.bytes = append(w.entries, e), w.bytes+e.size()
	}
	for w.bytes > maxBacklogBytes {
		w.bytes -= w.entries[0].size()
		w.entries[0], w.entries = nil, w.entries[1:]
		stats.LostMessages++
	}
	for _, step := range later.steps {
		// The second half is kept for steps that change a message's state.
		if _, changes := effects[step.Event]; len(w.steps) < maxBacklogSteps/2 || changes && len(w.steps) < maxBacklogSteps {
			w.steps = append(w.steps, step)
		} else {
			stats.LostSteps++
		}
	}
}

// Write stores a batch in one transaction, and keeps none of its memory. A message
// that is stored already is not stored again.
//
// If the batch has messages or records, Write returns when they are on the disk, or
// with [ErrDegraded]: after a second, or at once if the last write failed. The store
// then holds the batch and tries again by itself. After a nil error, the messages
// and records of all earlier batches are on the disk too.
func (s *Store) Write(b *Batch) error {
	w, news := b.work()

	s.mu.Lock()
	durable := len(w.records)+len(w.entries) > 0 || s.pending.urgent || s.flight != nil && s.flight.urgent
	for _, step := range news {
		s.publish(News{Kind: NewsNetwork, Step: &step})
	}
	queued, trouble := s.pending, s.trouble
	queued.absorb(w, &s.stats)
	queued.urgent = queued.urgent || durable
	s.follow(w.steps)
	if trouble != nil {
		s.announce(w.entries)
	}
	s.mu.Unlock()

	if durable || !w.empty() {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
	if trouble != nil || !durable {
		return trouble
	}
	patience := time.NewTimer(writePatience)
	defer patience.Stop()
	select {
	case <-queued.tried:
	case <-patience.C:
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-queued.tried: // under the lock, so that a success is never marked as trouble
		return queued.err
	default:
		s.degrade(errStuck)
		return s.trouble
	}
}

// work converts the batch, and sets apart the news of the network, which is not stored.
func (b *Batch) work() (w *work, news []wire.Step) {
	if b.Date.IsZero() {
		dated := *b
		dated.Date, b = time.Now(), &dated
	}
	w = newWork()
	w.entries = b.entries()
	for _, r := range b.Records {
		w.records[r.Key] = slices.Clone(r.Value)
	}
	for _, e := range b.Events {
		switch {
		case e.Kind >= mesh.NeighbourUp:
			news = append(news, b.stepOf(e))
		case e.ID != mesh.ID{}:
			w.steps = append(w.steps, b.stepOf(e))
		}
	}
	for _, n := range b.Neighbours {
		w.neighbours[[2]int{int(n.ID), n.Transport}] = DescribeNeighbour(n, b.Now, b.Date)
	}
	return w, news
}

// degrade notes that writing has failed. The caller holds mu.
func (s *Store) degrade(cause error) {
	if s.trouble == nil {
		s.options.Log.Error("the store cannot write; messages wait in memory", "error", cause)
	}
	s.trouble = fmt.Errorf("%w: %w%s", ErrDegraded, cause, remedy(cause))
	s.announce(s.backlog())
}

// run is the writer.
func (s *Store) run() {
	defer close(s.done)
	defer s.flush(false)
	due := time.NewTimer(0)
	defer due.Stop()
	tick := time.NewTicker(pruneInterval)
	defer tick.Stop()
	armed, failed, prune := true, false, true
	for {
		select {
		case <-s.stop:
			return
		case <-tick.C:
			prune = true
		case <-due.C:
		case <-s.wake:
			s.mu.Lock()
			urgent := s.pending.urgent
			s.mu.Unlock()
			if failed || !urgent {
				if !armed {
					armed = true
					due.Reset(lazyDelay)
				}
				continue
			}
		}
		prune, failed = s.flush(prune)
		switch armed = failed || prune; {
		case failed:
			due.Reset(retryInterval)
		case prune:
			due.Reset(0)
		default:
			due.Stop()
		}
	}
}

// flush writes all that waits and, if asked, prunes a little.
func (s *Store) flush(prune bool) (pruneMore, failed bool) {
	s.mu.Lock()
	taken := s.pending
	s.pending = newWork()
	if s.flight == nil {
		s.flight = taken
	} else {
		s.flight.absorb(taken, &s.stats)
	}
	t := &transaction{work: s.flight, options: s.options, running: s.running(), revision: s.revision, messages: s.stats.Messages}
	s.mu.Unlock()

	var err error
	if prune || !t.empty() {
		err = t.commit(s.writer, prune)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	defer close(taken.tried)
	if err != nil {
		s.stats.FailedWrites++
		s.degrade(err)
		taken.err = s.trouble
		return prune, true
	}
	if s.trouble != nil {
		s.options.Log.Info("the store writes again")
	}
	s.flight, s.trouble, s.revision = nil, nil, t.revision
	s.stats.Messages, s.stats.Pruned = t.messages, s.stats.Pruned+t.pruned
	if t.bytesUsed > 0 {
		s.stats.Bytes = t.bytesUsed
	}
	for _, n := range t.news {
		if e := t.added[n.Message.ID]; e != nil && !e.announced {
			n.Kind = NewsMessage
		}
		s.publish(n)
	}
	return t.pruneMore, false
}
