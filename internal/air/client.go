package air

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/radio/device"
)

const (
	blockTime = 10 * time.Millisecond
	// maxLag is how far a starved process may fall behind before samples are dropped.
	maxLag = time.Second
	// clockCreep lets the two clocks drift apart by this much each tick.
	clockCreep = 200 * time.Microsecond
)

// A Client is a node's half-duplex radio on an air. It is a device.Transmitter.
type Client struct {
	conn     net.Conn
	settings device.Settings
	epoch    time.Time // of sample 0
	closing  chan struct{}
	workers  sync.WaitGroup

	mu      sync.Mutex
	antenna antenna
	sink    device.Sink   // nil while deaf
	skew    time.Duration // our clock less the air's, by the quickest message
	drops   uint64
	err     error
}

// Join connects to the air at s.Address.
func Join(ctx context.Context, s device.Settings) (*Client, error) {
	conn, err := (&net.Dialer{Timeout: patience}).DialContext(ctx, "tcp", s.Address)
	if err != nil {
		return nil, fmt.Errorf("%w: %w; start it with \"roam air --listen %s\"", device.ErrNotFound, err, s.Address)
	}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	noise() // before the clock starts
	welcome, err := greet(conn, s.Name)
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("%w; check that \"roam air\" is what listens there", err)
	}
	c := &Client{conn: conn, settings: s, epoch: time.Now(), skew: -welcome.time, closing: make(chan struct{})}
	c.antenna = antenna{
		rate: s.Rate, centre: device.Dial(s.Centre, s.PPM) * (1 + welcome.ppm/1e6), ppm: welcome.ppm,
		rng: rand.New(rand.NewPCG(rand.Uint64(), 0)),
	}
	c.workers.Go(c.listen)
	c.workers.Go(c.pace)
	return c, nil
}

func greet(conn net.Conn, name string) (header, error) {
	_ = conn.SetDeadline(time.Now().Add(patience)) // fails only if closed, and then so does the write
	if _, err := conn.Write(textMessage(kindHello, magic+name)); err != nil {
		return header{}, err
	}
	kind, body, err := readMessage(conn, maxText)
	switch {
	case err != nil:
		return header{}, fmt.Errorf("no welcome: %w", err)
	case kind == kindRefusal:
		return header{}, fmt.Errorf("the air refused: %q", body)
	case kind != kindWelcome:
		return header{}, errProtocol
	}
	welcome, _, err := parseHeader(body)
	return welcome, err
}

// listen takes what the air sends until the connection ends.
func (c *Client) listen() {
	var err error
	for err == nil {
		_ = c.conn.SetReadDeadline(time.Now().Add(patience))
		err = c.receive(c.conn)
	}
	if errors.Is(err, io.EOF) {
		err = errors.New("it closed the connection")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.err = fmt.Errorf("lost the virtual air: %w", err)
}

func (c *Client) receive(r io.Reader) error {
	kind, body, err := readMessage(r, maxBody)
	if err != nil {
		return err
	}
	h, samples, err := parseHeader(body)
	if err != nil {
		return err
	}
	now := time.Since(c.epoch)
	c.mu.Lock()
	defer c.mu.Unlock()
	switch kind {
	case kindTick:
		c.skew = min(c.skew+clockCreep, now-h.time)
	case kindBurst:
		if start := h.time + c.skew; start > now+2*maxAhead || !c.antenna.add(c.position(max(start, 0)), h, samples) {
			c.drops++
		}
	default:
		return errProtocol
	}
	return nil
}

func (c *Client) position(t time.Duration) int64 { return int64(t.Seconds() * c.settings.Rate) }

// pace makes samples as time passes.
func (c *Client) pace() {
	ticks := time.NewTicker(blockTime)
	defer ticks.Stop()
	for {
		select {
		case <-c.closing:
			return
		case <-ticks.C:
			c.mu.Lock()
			c.catchUp()
			c.mu.Unlock()
		}
	}
}

// catchUp gives the sink everything up to now.
func (c *Client) catchUp() {
	if c.sink == nil || c.err != nil {
		return
	}
	a, now := &c.antenna, c.position(time.Since(c.epoch))
	if now-a.position > c.position(maxLag) {
		a.skipTo(now - c.position(blockTime))
		c.drops++
	}
	for a.position < now {
		c.sink(a.render(int(min(now-a.position, c.position(2*blockTime), noiseSamples/4))))
	}
}

// Gains is empty: no burst is loud enough to clip.
func (*Client) Gains() []float64 { return nil }

// SetGain does nothing.
func (*Client) SetGain(float64) error { return nil }

// Start begins receiving, from the very end of the last burst sent.
func (c *Client) Start(sink device.Sink) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sink = sink
	return nil
}

// Stop ends receiving.
func (c *Client) Stop() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.catchUp()
	c.sink = nil
	return c.err
}

// Send puts a burst on the air and waits until it is over. A burst once begun
// is heard whole, even if ctx ends the wait.
func (c *Client) Send(ctx context.Context, freq float64, burst []complex64) error {
	h := header{freq: device.Dial(freq, c.settings.PPM), level: float64(fullPowerDBm - device.MaxTxGain + c.settings.TxGain)}
	message := dsp.CS16.Encode(h.message(kindBurst, sampleSize*len(burst)), burst)
	end := time.Now().Add(device.Span(len(burst), device.BurstRate))
	_ = c.conn.SetWriteDeadline(time.Now().Add(patience))
	if _, err := c.conn.Write(message); err != nil {
		return fmt.Errorf("lost the virtual air: %w", err)
	}
	var err error
	select {
	case <-time.After(time.Until(end)):
	case <-ctx.Done():
		end, err = time.Now(), ctx.Err()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.antenna.skipTo(c.position(end.Sub(c.epoch)))
	return err
}

// Check reports a lost connection, and samples or bursts that there was no time or room for.
func (c *Client) Check() (drops uint64, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	drops, c.drops = c.drops, 0
	return drops, c.err
}

// Close leaves the air.
func (c *Client) Close() error {
	close(c.closing)
	err := c.conn.Close()
	c.workers.Wait()
	return err
}
