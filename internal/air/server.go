// Package air is a virtual air, on which whole networks run through the real
// modem on one machine, in real time.
//
// Only bursts cross the wire, as narrow baseband with a frequency. The Server
// passes each to the nodes in range with its strength there, and every Client
// mixes what it is sent into noise at its own rate and centre. So an idle air
// costs next to nothing, and no node waits for another.
package air

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/roamsdr/roam/internal/radio/device"
)

// DefaultAddr is where an air listens unless told otherwise.
const DefaultAddr = "127.0.0.1:4330"

const (
	maxNodes = 256
	// A node that has this much waiting for it misses further bursts.
	maxQueued      = 256
	maxQueuedBytes = 2 * maxBody
	// maxAhead is how far into the future a node's bursts may queue behind each other.
	maxAhead = device.MaxBurst
	// faintest is the Es/N0 below which a burst is not worth mixing in.
	faintest = -10
	nameless = "(no name)"
)

// Config describes an air. In the zero value everyone hears everyone, and nothing is logged.
type Config struct {
	Topology Topology
	Log      *slog.Logger
}

// Stats counts what an air has carried.
type Stats struct {
	Nodes   int    // joined now
	Joins   uint64 // ever
	Refused uint64 // connections beyond the limit, or that broke the protocol
	Bursts  uint64
	// Delivered and Dropped count a burst once for each node in range. It is
	// dropped if that node is not reading.
	Delivered, Dropped uint64
	// Hasty counts bursts discarded because their sender was far ahead of real time.
	Hasty uint64
}

// A Server is a running air.
type Server struct {
	topology Topology
	log      *slog.Logger
	listener net.Listener
	start    time.Time
	closing  chan struct{}
	workers  sync.WaitGroup

	mu    sync.Mutex
	nodes map[*node]bool // true once it has been welcomed
	stats Stats
}

type node struct {
	conn      net.Conn
	name      string
	busyUntil time.Duration // the end of its last burst
	queue     chan delivery
	queued    atomic.Int64 // bytes
}

// delivery is a burst on its way to one node. The samples are shared.
type delivery struct {
	header
	samples []byte
}

// ListenAddr checks an address, and makes it loopback if it has no host.
func ListenAddr(addr string) (string, error) {
	host, port, err := net.SplitHostPort(strings.TrimPrefix(addr, "air://"))
	if _, notPort := strconv.ParseUint(port, 10, 16); err != nil || notPort != nil {
		return "", fmt.Errorf("%q is not an address; write HOST:PORT, such as %s", addr, DefaultAddr)
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

// Listen starts an air at addr, which ListenAddr reads. Port 0 picks a free one.
func Listen(addr string, cfg Config) (*Server, error) {
	addr, err := ListenAddr(addr)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("start the virtual air: %w; give a free port on this machine, or port 0 for any", err)
	}
	s := &Server{
		topology: cfg.Topology, log: cfg.Log, listener: listener,
		start: time.Now(), closing: make(chan struct{}), nodes: map[*node]bool{},
	}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	s.workers.Go(s.accept)
	return s, nil
}

// URL returns the radio URL by which nodes join.
func (s *Server) URL() string { return "air://" + s.listener.Addr().String() }

// Loopback reports whether only this machine can join.
func (s *Server) Loopback() bool { return s.listener.Addr().(*net.TCPAddr).IP.IsLoopback() }

// Stats returns the counts so far.
func (s *Server) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// Close disconnects every node and waits for the air's goroutines.
func (s *Server) Close() error {
	s.mu.Lock()
	if s.listener.Close() == nil {
		close(s.closing)
	}
	for n := range s.nodes {
		n.conn.Close()
	}
	s.mu.Unlock()
	s.workers.Wait()
	return nil
}

func (s *Server) accept() {
	for {
		conn, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // out of descriptors, most likely
			time.Sleep(100 * time.Millisecond)
			continue
		}
		n := &node{conn: conn, queue: make(chan delivery, maxQueued)}
		if err := s.admit(n); err != nil {
			s.refuse(n, err)
			conn.Close()
			continue
		}
		s.workers.Go(func() { s.serve(n) })
	}
}

func (s *Server) admit(n *node) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.closing:
		return errors.New("it is shutting down")
	default:
	}
	if len(s.nodes) == maxNodes {
		return fmt.Errorf("it is full, with %d nodes", maxNodes)
	}
	s.nodes[n] = false
	return nil
}

func (s *Server) refuse(n *node, reason error) {
	s.mu.Lock()
	s.stats.Refused++
	s.mu.Unlock()
	// A fresh socket has room for this, and a failure changes nothing.
	_, _ = n.conn.Write(textMessage(kindRefusal, fmt.Sprintf("%.*s", maxText/4, reason)))
}

// serve owns a node from its hello to its leaving.
func (s *Server) serve(n *node) {
	defer s.leave(n)
	_ = n.conn.SetReadDeadline(time.Now().Add(patience)) // fails only if closed, and then so does the read
	name, err := readHello(n.conn)
	if err != nil {
		s.refuse(n, err)
		return
	}
	_ = n.conn.SetReadDeadline(time.Time{})
	s.join(n, name)
	for err == nil {
		err = s.relayNext(n, n.conn)
	}
	if errors.Is(err, errProtocol) {
		s.mu.Lock()
		s.stats.Refused++
		s.mu.Unlock()
	}
	s.log.Info("left", "node", cmp.Or(name, nameless))
}

func (s *Server) join(n *node, name string) {
	s.mu.Lock()
	n.name, s.nodes[n] = name, true
	s.stats.Nodes++
	s.stats.Joins++
	s.mu.Unlock()
	s.workers.Go(func() { s.feed(n) })
	name = cmp.Or(name, nameless)
	if len(s.topology.mapped) > 0 && !s.topology.mapped[name] {
		s.log.Info("joined outside the topology, and so in range of all", "node", name)
		return
	}
	s.log.Info("joined", "node", name)
}

func (s *Server) leave(n *node) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.nodes[n] {
		s.stats.Nodes--
	}
	delete(s.nodes, n)
	close(n.queue) // senders hold the lock
	n.conn.Close()
}

// relayNext reads one burst from a node and queues it for all in range.
func (s *Server) relayNext(from *node, r io.Reader) error {
	kind, body, err := readMessage(r, maxBody)
	if err != nil {
		return err
	}
	sent, samples, err := parseHeader(body)
	if err != nil || kind != kindBurst {
		return errProtocol
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// Bursts that the socket has bunched together must not collide with each other.
	now := time.Since(s.start)
	heard := header{time: max(now, from.busyUntil), ppm: s.topology.ppm[from.name]}
	if heard.time-now > maxAhead {
		s.stats.Hasty++
		return nil
	}
	from.busyUntil = heard.time + device.Span(len(samples)/sampleSize, device.BurstRate)
	heard.freq = min(sent.freq, 9e9) * (1 + heard.ppm/1e6)
	s.stats.Bursts++
	for to, welcomed := range s.nodes {
		if !welcomed || to == from {
			continue
		}
		heard.level = min(sent.level, fullPowerDBm) - s.topology.between(from.name, to.name) - noiseDBm
		switch {
		case heard.level < faintest:
		case len(to.queue) == maxQueued || to.queued.Load()+int64(len(samples)) > int64(maxQueuedBytes):
			s.stats.Dropped++
		default:
			to.queued.Add(int64(len(samples)))
			to.queue <- delivery{heard, samples}
			s.stats.Delivered++
		}
	}
	return nil
}

// feed writes to a node until it leaves or stops reading.
func (s *Server) feed(n *node) {
	defer n.conn.Close()
	ticks := time.NewTicker(tickEvery)
	defer ticks.Stop()
	next := net.Buffers{header{time: time.Since(s.start), ppm: s.topology.ppm[n.name]}.message(kindWelcome, 0)}
	for {
		_ = n.conn.SetWriteDeadline(time.Now().Add(patience))
		if _, err := next.WriteTo(n.conn); err != nil {
			return
		}
		select {
		case d, open := <-n.queue:
			if !open {
				return
			}
			n.queued.Add(-int64(len(d.samples)))
			next = net.Buffers{d.message(kindBurst, len(d.samples)), d.samples}
		case <-ticks.C:
			next = net.Buffers{header{time: time.Since(s.start)}.message(kindTick, 0)}
		}
	}
}
