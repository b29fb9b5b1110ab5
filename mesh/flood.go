package mesh

import (
	"cmp"
	"slices"
	"time"

	"github.com/roamsdr/roam/mesh/internal/agenda"
	"github.com/roamsdr/roam/mesh/internal/trickle"
)

const (
	maxRuns = 512
	radioK  = 2
)

// run is one message's Trickle on one transport.
type run struct {
	trickle.Run
	timer     agenda.Timer
	parcel    *parcel
	memo      *memo
	transport int
	queued    bool // a turn is waiting for the transport
}

func (t Trickle) constants() trickle.Constants {
	imin := cmp.Or(t.Imin, 50*time.Millisecond)
	return trickle.Constants{
		Imin: imin, Imax: cmp.Or(t.Imax, max(imin, time.Second)), K: cmp.Or(t.K, 3),
		Intervals: cmp.Or(t.Intervals, maxIntervals), Sends: cmp.Or(t.Sends, maxSends), Eager: t.Eager,
	}
}

func (n *Node) constants(transport int, p *parcel) trickle.Constants {
	var t Trickle
	if transport == Radio { // OEPB's 50 ms is less than one packet
		imin := 2 * n.airtime(n.floodMode(false), p)
		t = Trickle{Imin: imin, Imax: 16 * imin}
	} else {
		t = n.port(transport).Trickle
	}
	c := t.constants()
	if transport == Radio {
		c.K = radioK
	}
	// With fewer than K neighbours nothing would ever be suppressed.
	if peers := n.peerSummary().count[transport]; peers > 0 && t.K == 0 {
		c.K = min(c.K, peers)
	}
	return c
}

// flood passes a message on to everyone, by every transport.
func (n *Node) flood(m *memo, p *parcel, from *arrival) {
	m.forwarded = true
	n.endRuns(m)
	for transport := range 1 + len(n.ports) {
		switch {
		case !n.usable(transport):
		case n.backbone(transport):
			if from.own || from.Transport != transport {
				n.enqueue(&job{parcel: p, transport: transport})
			}
		case n.runs == maxRuns:
			n.enqueue(n.floodJob(p, transport, false))
		default:
			r := &run{Run: trickle.Start(n.constants(transport, p), n.now, from.own, n.rng), parcel: p, memo: m, transport: transport}
			r.timer.Fire = func() { n.takeTurn(r) }
			n.agenda.Set(&r.timer, r.Turn)
			m.runs = append(m.runs, r)
			n.runs++
		}
	}
}

// noteCopy counts a repeat towards suppression. A plain one does not count: it
// reaches fewer nodes than ours would.
func (n *Node) noteCopy(m *memo, a *arrival) {
	for _, r := range m.runs {
		if r.transport == a.Transport && !a.plain() {
			r.Hear(n.now)
		}
	}
}

func (n *Node) takeTurn(r *run) {
	r.TakeTurn(n.now, n.rng)
	if r.Over() {
		n.endRun(r)
	} else {
		n.agenda.Set(&r.timer, r.Turn)
	}
	first := r.memo.own && r.Sent() == 0 // which nothing may suppress
	wanted := func() bool {
		if first || !r.Redundant() {
			return true
		}
		n.counters.TrickleSuppressed++
		return false
	}
	if r.queued {
		return
	}
	if !wanted() {
		n.drop(Suppressed, r.parcel.id, Link{Transport: r.transport})
		return
	}
	j := n.floodJob(r.parcel, r.transport, r.Sent() == r.Sends-1)
	j.prompt = first && !j.away
	j.wanted = wanted
	j.done = func(sent bool) {
		r.queued = false
		if !sent {
			return
		}
		n.counters.TrickleSent++
		if r.NoteSent(); r.Over() {
			n.endRun(r)
		}
	}
	r.queued = true
	n.enqueue(j)
}

func (n *Node) floodJob(p *parcel, transport int, last bool) *job {
	j := &job{parcel: p, transport: transport}
	if transport == Radio {
		j.mode = n.floodMode(last)
		if n.peerSummary().callingOnly {
			j.on(Calling)
		}
	}
	return j
}

// floodMode is 4fsk while enough neighbours hear it well. The weak ones then get
// the last send, which suppression leaves to happen only where few others repeat.
func (n *Node) floodMode(last bool) Mode {
	if peers := n.peerSummary(); peers.weak > 0 && (last || peers.count[Radio]-peers.weak <= radioK) {
		return FSK2
	}
	return FSK4
}

func (n *Node) endRun(r *run) {
	if i := slices.Index(r.memo.runs, r); i >= 0 {
		r.memo.runs = slices.Delete(r.memo.runs, i, i+1)
		n.agenda.Stop(&r.timer)
		n.runs--
	}
}

func (n *Node) endRuns(m *memo) {
	for len(m.runs) > 0 {
		n.endRun(m.runs[0])
	}
}
