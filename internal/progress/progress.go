// Package progress shows how far long work has come, on a terminal only.
package progress

import (
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	patience = 500 * time.Millisecond // quicker work shows no bar
	refresh  = 100 * time.Millisecond
	steps    = 1000
)

// A Bar is a progress bar. It is safe for concurrent use, and starts no goroutine.
type Bar struct {
	out   io.Writer // nil unless it is a terminal
	label string

	mu      sync.Mutex
	due     time.Time                // of the next drawing
	bar     *progressbar.ProgressBar // nil until the first
	visible bool
	midLine bool // other output has left a line unfinished
	closed  bool
}

// New returns a bar that draws on out if that is a terminal, and otherwise does nothing.
func New(out io.Writer, label string) *Bar {
	if !isTerminal(out) {
		out = nil
	}
	return &Bar{out: out, label: label, due: time.Now().Add(patience)}
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
}

// Set reports that done of total units of work are finished. It is cheap enough
// to call for every block. Without a positive total there is no bar.
func (b *Bar) Set(done, total int64) {
	if b.out == nil || total <= 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	if b.closed || b.midLine || now.Before(b.due) {
		return
	}
	b.due = now.Add(refresh)
	if b.bar == nil {
		b.bar = progressbar.NewOptions(steps,
			progressbar.OptionSetWriter(b.out),
			progressbar.OptionSetDescription(b.label),
			progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(true))
	}
	// A full bar would finish itself and stay on the screen.
	_ = b.bar.Set(min(steps-1, int(steps*float64(done)/float64(total)))) // a bar that cannot be drawn is no loss
	b.visible = true
}

// Above wraps w so that what is written to it does not mingle with the bar.
// If the two are not both on a terminal it returns w itself.
func (b *Bar) Above(w io.Writer) io.Writer {
	if b.out == nil || !isTerminal(w) {
		return w
	}
	return above{b, w}
}

type above struct {
	bar *Bar
	w   io.Writer
}

func (a above) Write(p []byte) (int, error) {
	a.bar.mu.Lock()
	defer a.bar.mu.Unlock()
	a.bar.erase()
	if len(p) > 0 {
		a.bar.midLine = p[len(p)-1] != '\n'
	}
	return a.w.Write(p)
}

// Close removes the bar from the screen for good.
func (b *Bar) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.erase()
	b.closed = true
}

func (b *Bar) erase() {
	if b.visible {
		_ = b.bar.Clear() // as in Set
		b.visible = false
	}
}
