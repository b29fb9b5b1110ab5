package modem

import (
	"slices"
	"sync"

	"github.com/roamsdr/roam/modem/internal/air"
	"github.com/roamsdr/roam/modem/internal/band"
	"github.com/roamsdr/roam/modem/internal/demod"
)

const (
	mostHelpers = 7
	// Helpers transform up to this many blocks ahead of the listener.
	blocksAhead = 16
	// Smaller blocks are not worth passing between cores.
	leastSharedBins = 4096
)

// A job is the reading of one burst's body. It depends on nothing but its own
// fields, so it does not matter who runs it, or when.
type job struct {
	signal  demod.Signal
	lead    demod.Lead
	layout  air.Layout
	allowed demod.Effort
	result  demod.Result

	samples []complex64 // memory for signal
	data    []byte      // and for result.Data

	reception *reception
	due       int64 // the block at which the listener takes the result
	done      bool
}

// A crew shares out the work that needs no order, transforms and jobs, between
// the goroutine that called the receiver and helpers. A helper is started when
// there is enough to do, and ends when there is nothing.
type crew struct {
	filters  *demod.Filters
	caller   hand
	source   *listener // whose blocks are shared
	ahead    int64
	helpFunc func() // c.help, bound once

	mu          sync.Mutex
	progress    sync.Cond // the caller waits here for a helper
	next, limit int64     // the blocks that may be started
	transformed []int64   // the block numbers plus one, in a ring
	queue       []*job
	hardJobs    int // in queue
	helpers     int // running
	most        int
	idle        []*hand
}

// A hand is one goroutine's tools.
type hand struct {
	transformer *band.Transformer
	decoder     *demod.Decoder
}

func (c *crew) init(g band.Geometry, filters *demod.Filters, decoder *demod.Decoder, cores int) {
	c.filters, c.caller.decoder, c.helpFunc, c.progress.L = filters, decoder, c.help, &c.mu
	c.most, c.ahead = min(cores-1, mostHelpers), 1
	if c.most > 0 && g.Bins >= leastSharedBins {
		c.ahead = blocksAhead
	}
	c.transformed = make([]int64, c.ahead)
}

// transform returns once a block's spectrum is ready. The input holds the blocks before end.
func (c *crew) transform(block, end int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.limit = min(block+c.ahead, end)
	if c.limit-c.next > blocksAhead/2 {
		c.enlist()
	}
	for c.transformed[block%c.ahead] != block+1 {
		c.workOrWait()
	}
}

func (c *crew) submit(j *job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	j.done, c.queue = false, append(c.queue, j)
	if j.hard() {
		if c.hardJobs++; c.hardJobs > 1 {
			c.enlist()
		}
	}
}

// hard guesses whether a job is worth starting a helper for.
func (j *job) hard() bool { return j.lead.Power < 5*j.lead.Noise }

// finish returns once a job is done.
func (c *crew) finish(j *job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if at := slices.Index(c.queue, j); at >= 0 {
		c.run(&c.caller, at)
	}
	for !j.done {
		c.workOrWait()
	}
}

// rest returns once every helper has ended.
func (c *crew) rest() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.helpers > 0 {
		c.workOrWait()
	}
}

// The methods below are called with c.mu held, and release it while they work or wait.

func (c *crew) workOrWait() {
	if !c.work(&c.caller) {
		c.progress.Wait()
	}
}

func (c *crew) enlist() {
	if c.helpers < c.most {
		c.helpers++
		go c.helpFunc()
	}
}

func (c *crew) help() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.idle) == 0 {
		c.idle = append(c.idle, &hand{decoder: demod.NewDecoder(c.filters)})
	}
	h := c.idle[len(c.idle)-1]
	c.idle = c.idle[:len(c.idle)-1]
	for c.work(h) {
		c.progress.Signal()
	}
	c.idle = append(c.idle, h)
	c.helpers--
	c.progress.Signal()
}

// work does one thing, if there is any. A helper takes jobs first, since they are
// due sooner than the far blocks; the caller is usually waiting for a block.
func (c *crew) work(h *hand) bool {
	switch {
	case len(c.queue) > 0 && (h != &c.caller || c.next >= c.limit):
		c.run(h, 0)
	case c.next < c.limit:
		block := c.next
		c.next++
		c.mu.Unlock()
		c.source.transform(h, block)
		c.mu.Lock()
		c.transformed[block%c.ahead] = block + 1
	default:
		return false
	}
	return true
}

func (c *crew) run(h *hand, at int) {
	j := c.queue[at]
	c.queue = slices.Delete(c.queue, at, at+1)
	if j.hard() {
		c.hardJobs--
	}
	c.mu.Unlock()
	if j.result = h.decoder.Decode(j.signal, j.lead, j.layout, j.allowed); j.result.Data != nil {
		j.data = append(j.data[:0], j.result.Data...)
		j.result.Data = j.data
	}
	c.mu.Lock()
	j.done = true
}
