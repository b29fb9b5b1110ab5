// Package gateway reads a MeshSOS gateway on a serial port: one JSON message to a line.
package gateway

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"go.bug.st/serial"

	"github.com/roamsdr/roam/frame/meshsos"
)

const (
	// maxLine leaves room for a message spelt with spaces and escapes, which goes on the air compact.
	maxLine = 4 * meshsos.MaxSize

	firstRetry = 100 * time.Millisecond
	lastRetry  = 10 * time.Second
)

// Config describes a port.
type Config struct {
	Port string
	Baud int
}

// Stats counts what has come from the port.
type Stats struct {
	Messages  uint64
	Malformed uint64 // lines that began as JSON, or were too long or cut off
	Chatter   uint64 // other lines, such as a board prints when it starts
	Losses    uint64 // times that the port failed once open
}

// A Gateway is a supervised port. It never writes to it.
type Gateway struct {
	config Config
	log    *slog.Logger

	mu    sync.Mutex
	stats Stats
	fault error
}

// New returns a gateway that is down until it is Run.
func New(config Config, log *slog.Logger) *Gateway {
	return &Gateway{config: config, log: log.With("port", config.Port), fault: errors.New("the port is not open yet")}
}

// Run gives take each message as a packet for the air, until ctx ends. A port that
// is absent or unplugged is tried again with back-off.
func (g *Gateway) Run(ctx context.Context, take func(packet []byte)) {
	for wait, reported := firstRetry, ""; ; wait = min(2*wait, lastRetry) {
		began := time.Now()
		err := g.serve(ctx, take)
		if ctx.Err() != nil {
			return
		}
		g.update(func() { g.fault = err })
		if time.Since(began) > lastRetry {
			wait, reported = firstRetry, ""
		}
		if err.Error() != reported {
			reported = err.Error()
			g.log.Warn("the gateway is down", "error", err)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}

// serve opens the port and reads it until it fails.
func (g *Gateway) serve(ctx context.Context, take func([]byte)) error {
	port, err := serial.Open(g.config.Port, &serial.Mode{BaudRate: g.config.Baud})
	if err != nil {
		return fmt.Errorf("open %s: %w; %s", g.config.Port, err, remedy(err))
	}
	defer port.Close()
	defer context.AfterFunc(ctx, func() { port.Close() })()
	g.update(func() { g.fault = nil })
	g.log.Info("the gateway is open", "baud", g.config.Baud)
	err = g.read(port, take)
	if ctx.Err() == nil {
		g.update(func() { g.stats.Losses++ })
	}
	return fmt.Errorf("read %s: %w; check its cable", g.config.Port, err)
}

func remedy(err error) string {
	if failure := (*serial.PortError)(nil); errors.As(err, &failure) {
		switch failure.Code() {
		case serial.PermissionDenied:
			return "add the node's user to the group dialout"
		case serial.PortBusy:
			return "close the program that has it, which may be ModemManager"
		}
	}
	return "plug it in, or correct gateway.port and gateway.baud"
}

// read takes lines until r fails.
func (g *Gateway) read(r io.Reader, take func([]byte)) error {
	lines := bufio.NewReaderSize(r, maxLine)
	for overlong := false; ; {
		line, err := lines.ReadSlice('\n')
		switch full := errors.Is(err, bufio.ErrBufferFull); {
		case overlong: // the rest of a line that is counted already
			overlong = full
		case full:
			overlong = true
			g.update(func() { g.stats.Malformed++ })
		default:
			g.parse(line, take)
		}
		if err != nil && !overlong {
			return err
		}
	}
}

func (g *Gateway) parse(line []byte, take func([]byte)) {
	// A reset leaves stray bytes on the wire, just before whatever is printed next.
	line = bytes.TrimFunc(line, func(r rune) bool { return r <= ' ' || r > '~' })
	if len(line) == 0 {
		return
	}
	if line[0] != '{' {
		g.update(func() { g.stats.Chatter++ })
		return
	}
	packet, err := compact(line)
	if err != nil {
		g.update(func() { g.stats.Malformed++ })
		g.log.Debug("the gateway sent a malformed message", "bytes", len(line)) // the error could quote its text
		return
	}
	take(packet)
	g.update(func() { g.stats.Messages++ })
}

func (g *Gateway) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
}

// Status returns the counts so far, and why the port is down if it is.
func (g *Gateway) Status() (Stats, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.stats, g.fault
}

// compact checks a message and takes out its white space. Keys that this version does not know stay.
func compact(line []byte) ([]byte, error) {
	var packet bytes.Buffer
	if err := json.Compact(&packet, line); err != nil {
		return nil, err
	}
	_, err := meshsos.Parse(packet.Bytes())
	return packet.Bytes(), err
}
