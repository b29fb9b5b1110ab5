package node

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/meshsos"
	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/internal/api/wire"
	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/internal/store"
	"github.com/roamsdr/roam/mesh"
	"github.com/roamsdr/roam/modem"
)

const (
	// reportQueue outlasts the store's longest wait on a busy band.
	reportQueue = 1024
	// maxOrders share one transaction.
	maxOrders = 64
	// writeSpacing lets a stream of deliveries share transactions, which on a busy band
	// would cost more than the decoding. A burst or a user never waits for it.
	writeSpacing = 80 * time.Millisecond

	choreInterval     = time.Second
	neighbourInterval = time.Minute
	gatewayOrigin     = "gateway"
)

var (
	errStillSending = errors.New("the last burst has not ended")
	errNotStored    = errors.New("what it acknowledges is not on disk")
)

type order struct {
	store.Order
	answer chan answer
}

type answer struct {
	id  mesh.ID
	err error
}

// A loop drives the mesh. Its own fields belong to one goroutine.
type loop struct {
	*Node
	out     mesh.Output
	batch   store.Batch
	waiting []waiter // for the batch to be stored

	echoes  echoes
	sensed  map[*listener]carriers
	busy    carriers // as the mesh has been told
	sending bool
	done    chan error // of the burst being sent
	sender  sync.WaitGroup

	nextChores, nextNeighbours, nextWrite time.Duration
	health                                map[string]wire.Check // as last logged
}

type waiter struct {
	id     mesh.ID
	answer chan answer
}

func newLoop(n *Node) *loop {
	l := &loop{Node: n, sensed: map[*listener]carriers{}, done: make(chan error, 1), health: map[string]wire.Check{}}
	for _, from := range n.listeners {
		l.sensed[from] = allBusy() // until it has warmed up
	}
	return l
}

func (l *loop) run(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		timer.Reset(l.turn(ctx))
		select {
		case r := <-l.reports:
			l.hear(r)
		case o := <-l.orders:
			l.submit(o)
		case err := <-l.done:
			l.sending = false
			l.finishBurst(err)
		case <-timer.C:
		case <-ctx.Done():
		}
		l.gather()
	}
	close(l.stopped)
	l.sender.Wait()
	if l.sending {
		l.finishBurst(<-l.done)
	}
	l.nextNeighbours = 0
	l.turn(ctx)
}

// gather takes what else is waiting, so that the mesh decides on the latest news and one write serves many.
func (l *loop) gather() {
	for range len(l.reports) {
		l.hear(<-l.reports)
	}
	for range maxOrders {
		select {
		case o := <-l.orders:
			l.submit(o)
		default:
			return
		}
	}
}

// withMesh is the only way to the mesh, which the API reads too.
func (n *Node) withMesh(use func(m *mesh.Node, now time.Duration)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	use(n.mesh, n.now())
}

// turn does what is due, and returns how long there is nothing to do.
func (l *loop) turn(ctx context.Context) time.Duration {
	if l.now() >= l.nextChores {
		l.chores()
	}
	l.withMesh(l.poll)
	next := l.nextChores
	if len(l.waiting)+len(l.out.Transmissions) == 0 && l.now() < l.nextWrite && ctx.Err() == nil {
		next = min(next, l.nextWrite)
	} else {
		stored := l.write()
		for _, t := range l.out.Transmissions {
			l.transmit(ctx, t, stored)
		}
	}
	l.logOutput(ctx)
	l.withMesh(func(m *mesh.Node, now time.Duration) {
		if deadline, ok := m.Deadline(); ok {
			next = min(next, deadline)
		}
		l.lastTurn.Store(int64(now))
	})
	return next - l.now()
}

// write stores the batch, and reports whether all so far is on disk.
func (l *loop) write() bool {
	if len(l.batch.Deliveries) > 0 {
		l.nextWrite = l.now() + writeSpacing
	}
	l.batch.Node = l.config.Mesh.ID
	err := l.store.Write(&l.batch)
	for _, w := range l.waiting {
		w.answer <- answer{w.id, err}
	}
	l.batch, l.waiting = store.Batch{}, l.waiting[:0]
	return err == nil
}

// poll fills the batch with all that must be stored before anything is sent.
func (l *loop) poll(m *mesh.Node, now time.Duration) {
	m.Poll(now, &l.out)
	b := &l.batch
	b.Records = append(b.Records, m.Changes(now)...)
	b.Deliveries, b.Events = append(b.Deliveries, l.out.Deliveries...), append(b.Events, l.out.Events...)
	if len(b.Records)+len(l.out.Transmissions) > 0 { // which also makes Write say whether the disk has caught up
		b.Records = append(b.Records, l.timeRecords()...)
	}
	if now >= l.nextNeighbours {
		l.nextNeighbours, b.Neighbours = now+neighbourInterval, m.Neighbours(now)
	}
	if len(b.Records)+len(b.Deliveries)+len(b.Events)+len(b.Neighbours) > 0 {
		b.Now, b.Date = now, m.Status(now).Date
	}
}

func (l *loop) hear(r report) {
	switch {
	case r.burst.Data == nil:
		l.sensed[r.from] = r.busy
		l.sense()
	case len(l.listeners) > 1 && !l.echoes.fresh(l.now(), r.from, r.burst.Data):
		l.counts.echoes.Add(1)
	default:
		l.withMesh(func(m *mesh.Node, now time.Duration) { m.Hear(now, r.burst.Data, r.link) })
	}
}

// sense tells the mesh of each carrier that has come or gone. A radio whose samples have stopped senses none.
func (l *loop) sense() {
	var busy carriers
	for from, sensed := range l.sensed {
		if from.radio.Health() == nil {
			for ch := range busy {
				busy[ch] = busy[ch] || sensed[ch]
			}
		}
	}
	l.withMesh(func(m *mesh.Node, now time.Duration) {
		for ch := range busy {
			if busy[ch] != l.busy[ch] {
				m.Sense(now, mesh.Channel(ch), busy[ch])
			}
		}
	})
	l.busy = busy
}

func (l *loop) submit(o order) {
	var a answer
	l.withMesh(func(m *mesh.Node, now time.Duration) { a.id, a.err = l.batch.Submit(m, now, o.Order) })
	if a.err == nil {
		l.waiting = append(l.waiting, waiter{a.id, o.answer})
		return
	}
	// A gateway cannot be told to try again, so what cannot be passed on is at least shown here.
	if m, err := meshsos.Parse(o.Packet); err == nil && o.Origin == gatewayOrigin && !errors.Is(a.err, mesh.ErrDuplicate) {
		l.batch.Deliveries = append(l.batch.Deliveries, mesh.Delivery{ID: mesh.ID(m.Key()), Protocol: frame.MeshSOS, Packet: o.Packet})
	}
	o.answer <- a
}

// transmit starts a burst. While the store is failing the node relays as ever, but
// acknowledges nothing: the sender would take a message for safe that a crash could lose.
func (l *loop) transmit(ctx context.Context, t mesh.Transmission, stored bool) {
	burst, err := modem.NewModulator(modem.Mode(t.Mode), t.Data, radio.BurstRate, 0)
	switch {
	case l.sending:
		err = errStillSending
	case !stored && acknowledges(t, l.config.Mesh.ID):
		err = errNotStored
		l.counts.withheldAcks.Add(1)
	}
	if err != nil {
		l.finishBurst(err)
		return
	}
	first := l.listeners[0]
	if len(l.listeners) > 1 {
		l.echoes.sent(l.now()+t.Airtime, first, t.Data)
	}
	l.sending = true
	l.sender.Go(func() { l.done <- first.radio.Transmit(ctx, t.Channel.Hertz(), burst) })
}

func (l *loop) finishBurst(err error) {
	if err != nil {
		l.log.Debug("a burst was not sent", "error", err)
	}
	l.withMesh(func(m *mesh.Node, now time.Duration) { m.Done(now, err) })
}

// acknowledges reports whether a burst is this node's word that it has a message or a whole file.
func acknowledges(t mesh.Transmission, self uint16) bool {
	packet := t.Data
	if t.Mode != mesh.Plain {
		link, _ := frame.ParseLink(t.Data) // if that fails, so does the next
		packet = link.Packet
	}
	p, err := roamen.Parse(packet)
	if err != nil || p.Source != self {
		return false
	}
	want, isWant := p.Body().(roamen.FileWant)
	return p.Type == roamen.TypeAck || isWant && want.Count == 0
}

// chores are what no event prompts.
func (l *loop) chores() {
	l.nextChores = l.now() + choreInterval
	l.withMesh(func(m *mesh.Node, now time.Duration) {
		date, step := l.calendar.read(now)
		if step != 0 {
			l.counts.clockSteps.Add(1)
			l.log.Warn("the system's date has stepped", "by", step.Round(time.Second).String())
		}
		if l.calendar.set {
			m.SetClock(now, date)
		}
	})
	l.sense()
	for _, c := range l.checks() {
		last, known := l.health[c.Name]
		switch l.health[c.Name] = c; {
		case c.Name == "gateway", l.now() < choreInterval: // it logs for itself, or may be only starting
			delete(l.health, c.Name)
		case c.Level != wire.OK && c.Level != last.Level:
			l.log.Warn("unhealthy", "check", c.Name, "detail", c.Detail)
		case c.Level == wire.OK && known && last.Level != wire.OK:
			l.log.Info("healthy again", "check", c.Name)
		}
	}
}

// logOutput names messages by their IDs, and never by what they say.
func (l *loop) logOutput(ctx context.Context) {
	for _, d := range l.out.Deliveries {
		if d.ID != (mesh.ID{}) {
			l.log.Info("delivered", "id", d.ID.String(), "protocol", d.Protocol.String(), "via", d.Sender, "snr_db", int(d.Link.SNR))
		}
	}
	for _, e := range l.out.Events {
		if level := eventLevel(e.Kind); l.log.Enabled(ctx, level) {
			l.log.Log(ctx, level, e.Kind.String(), eventAttrs(e)...)
		}
	}
}

func eventLevel(kind mesh.EventKind) slog.Level {
	switch kind {
	case mesh.Failed, mesh.DuplicateID, mesh.DenyListFull, mesh.KeyOld:
		return slog.LevelWarn
	case mesh.Acknowledged, mesh.Cancelled, mesh.NeighbourUp, mesh.NeighbourOff, mesh.CellMoved:
		return slog.LevelInfo
	}
	return slog.LevelDebug
}

func eventAttrs(e mesh.Event) (attrs []any) {
	if e.ID != (mesh.ID{}) {
		attrs = append(attrs, "id", e.ID.String())
	}
	if e.Peer != 0 {
		attrs = append(attrs, "peer", e.Peer)
	}
	if e.Reason != 0 {
		attrs = append(attrs, "reason", e.Reason.String())
	}
	if e.Link.Mode != 0 {
		attrs = append(attrs, "mode", e.Link.Mode.String())
	}
	if e.Link.Mode != 0 || e.Kind == mesh.CellMoved {
		attrs = append(attrs, "channel", int(e.Link.Channel))
	}
	return attrs
}
